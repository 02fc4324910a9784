"""What the fitted models see: a policy's assumptions, and the lab score that the study chooses."""

import pytest

from elasdsl.models.load import load_models
from elasdsl.registry.problems import DataError
from tests.simulation import builder as b

PEOPLE = b.candidate("a", b.LEIDEN), b.donor("dcd", b.LEIDEN, 1, graft_dcd=1), b.donor("other", b.LEIDEN, 2)


def odds(probability):
    return probability / (1 - probability)


def test_assumptions_multiply_the_odds_and_the_hazard_where_they_apply():
    policy = b.reform("""amend assumptions {
        acceptance_odds = if donor.dcd then 1.5 else 1
        failure_rate = if donor.dcd and candidate.country == Netherlands then 0.8 else 1
    }""")
    (dcd, other), (dcd_assumed, other_assumed) = b.match_lists(*PEOPLE), b.match_lists(*PEOPLE, policy=policy)
    for column in ("p_center", "p_candidate"):
        assert odds(dcd_assumed[column][0]) == pytest.approx(1.5 * odds(dcd[column][0]), rel=1e-3)
    assert dcd_assumed["survival_1y"][0] == pytest.approx(dcd["survival_1y"][0] ** 0.8, abs=1e-5)
    assert other_assumed.equals(other)


def test_at_a_rate_of_0_no_graft_fails():
    got = b.simulate(*PEOPLE, policy=b.reform("amend assumptions { failure_rate = 0 }")).transplants()
    assert list(got["survival_1y"]) == [1]
    assert got["failure_date"].isna().all()


def test_a_factor_of_1_leaves_the_models_as_they_are(baseline):
    neutral = b.reform("amend assumptions { acceptance_odds = 1, failure_rate = 1 }")
    assert load_models().terms(neutral) == load_models().terms(baseline)


@pytest.mark.parametrize(
    ("value", "named"),
    [("1 - donor.age / 10 years", "is -4"), ("candidate.sodium / 140", "candidate.sodium")],
)
def test_a_negative_or_missing_factor_stops_the_run(value, named):
    with pytest.raises(DataError) as caught:
        b.simulate(*PEOPLE, policy=b.reform(f"amend assumptions {{ failure_rate = {value} }}"))
    (problem,) = caught.value.problems
    assert "assumptions.failure_rate" in problem.message
    assert named in problem.message


def test_odds_are_idle_where_every_offer_is_accepted():
    study = b.simulation(*PEOPLE, policy=b.reform("amend assumptions { acceptance_odds = 2 }"))
    assert any(
        "assumptions.acceptance_odds" in problem.message for problem in study.cohorts[0].inputs.problems
    )


def test_models_that_read_unos_meld_do_not_see_another_scale(baseline):
    rescaled = b.reform("replace let lab_meld = inherited / 2")
    as_fitted = load_models().terms(baseline)
    assert load_models().terms(rescaled)["failure_scale"] is not as_fitted["failure_scale"]
    for name in ("failure_scale", "candidate_accepts", "center_chooses"):
        assert load_models(read="unos_meld").terms(rescaled)[name] is as_fitted[name]
