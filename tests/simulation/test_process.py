"""What a policy says of obligations, rescue, splitting and the supply of donors."""

from itertools import pairwise

import pytest

from elasdsl.language.diagnostics import PolicyError
from tests.models.made_up import KEEN, NO, THE_KEEN, YES
from tests.simulation import builder as b
from tests.simulation.builder import (
    ESSEN,
    GHENT,
    ROSTOCK,
    candidate,
    donor,
    donors_on,
    order,
    owes,
    reform,
    rows_of,
    simulate,
)


def test_an_obligation_expires_from_its_start():
    people = (
        candidate("home"),
        candidate("owed", GHENT),
        candidate("urgent", ROSTOCK, status="HU", listed=200),
    )
    debts = owes("Germany", "Belgium", since=-50), owes("Germany", "Belgium", since=-200)
    donors = donor("late", day=50), donor("abroad", GHENT, day=300)
    run = simulate(*people, *debts, *donors, policy=reform("amend obligations { expire = 100 days }"))
    assert order(run.transplants()) == ["home", "urgent"]
    ends = [(b.day_of(end), outcome) for end, outcome in rows_of(run.obligations(), "end_date", "outcome")]
    assert ends == [(-100, "expired"), (50, "expired"), (400, "expired")]


@pytest.mark.parametrize(("withheld", "recipient"), [("yes", "home"), ("no", "owed")])
def test_obligations_in_rescue(withheld, recipient):
    text = f"amend rescue {{ begins = yes }} amend obligations {{ withheld_in_rescue = {withheld} }}"
    people = candidate("home", ESSEN), candidate("owed", GHENT)
    run = simulate(*people, owes("Germany", "Belgium"), donor("d"), policy=reform(text))
    assert order(run.transplants()) == [recipient]


@pytest.mark.parametrize(
    ("waits", "offers"),
    [
        ("", [("urgent", 0), ("near", 1), ("sick", 1)]),
        ("waits_for_urgent = no", [("near", 1), ("urgent", 1), ("sick", 1)]),
    ],
)
def test_an_early_rescue_waits_for_the_urgent_unless_asked(models, waits, offers):
    people = (
        candidate("urgent", GHENT, status="HU"),
        candidate("sick", ESSEN, meld=35, **KEEN),
        candidate("near", ROSTOCK),
    )
    policy = reform(f"amend rescue {{ begins = inherited or donor.marginal {waits} }}")
    run = simulate(*people, donor("d", donor_marginal=1), policy=policy, models=models(candidate=THE_KEEN))
    assert rows_of(run.offers(), "registration_id", "rescue") == offers


@pytest.mark.parametrize(("begins", "standard"), [("offer.refusals >= 2", 2), ("inherited", 3), ("no", 5)])
def test_rescue_begins_when_the_policy_says(models, begins, standard):
    people = [candidate(f"c{n}", ESSEN, meld=30 - n) for n in range(5)]
    policy, folder = reform(f"amend rescue {{ begins = {begins} }}"), models(candidate=NO, rescue_after=3)
    run = simulate(*people, donor("d"), policy=policy, models=folder, unplaced="discard")
    assert rows_of(run.offers(), "rescue") == [0] * standard + [1] * (5 - standard)


def test_a_required_split_needs_no_willing_centre():
    policy = reform("amend splitting { required = donor.age < 40 years }")
    people = [candidate(f"c{n}", ROSTOCK, meld=30 - n) for n in range(3)]
    run = simulate(*people, donor("young", day=1, donor_age=30), donor("old", day=2), policy=policy)
    assert rows_of(run.transplants(), "donor_id", "graft") == [
        ("young", "right_lobe"),
        ("young", "left_lobe"),
        ("old", "whole"),
    ]


def test_splitting_can_be_forbidden(models):
    run = simulate(
        candidate("a"),
        donor("d"),
        policy=reform("amend splitting { allowed = no }"),
        models=models(split=YES),
    )
    assert rows_of(run.transplants(), "split") == [0]


@pytest.mark.parametrize(("refused", "recipient"), [("inherited", "elective"), ("not child", "kid")])
def test_an_urgent_candidate_and_part_of_a_liver(models, refused, recipient):
    people = candidate("kid", status="HU", age=2), candidate("elective")
    policy = reform(f"amend splitting {{ refused_by_urgent = {refused} }}")
    run = simulate(*people, donor("d", graft=b.RIGHT_LOBE), policy=policy, models=models())
    assert order(run.transplants()) == [recipient]


def offered(text, run=1):
    """Return the donors of a run. The only candidate has another blood group, so all are discarded."""
    donors = [*donors_on(*range(1, 401)), donor("belgian", GHENT)]
    return b.simulation(candidate("a", group="O"), *donors, policy=reform(text)).run(run).discards()


@pytest.mark.slow
def test_fewer_and_more_donors_stay_paired():
    ids = [
        set(offered(f"supply {share}% where donor.country == Germany")["donor_id"])
        for share in (0, 50, 80, 100, 130, 250)
    ]
    assert [len(own) - 1 for own in ids] == pytest.approx([0, 200, 320, 400, 520, 1000], abs=30)
    assert all(fewer < more for fewer, more in pairwise(ids))
    assert ids[0] == {"belgian"}
    assert {"d1+1"} < ids[-1]
    assert ids[1] != set(offered("supply 50% where donor.country == Germany", run=2)["donor_id"])


def test_supplies_multiply_and_added_donors_can_differ():
    got = offered(
        "supply 200% where today >= 2016-12-01 { dcd yes }\nsupply 300% where offer.country == Germany"
    )
    assert got["donor_id"].is_unique
    assert (len(got), got["dcd"].sum()) == (1 + 3 * (400 + 66), 3 * 66)


def test_a_supply_that_a_donor_has_no_answer_for():
    policy = reform("supply 50% where donor.sex == male")
    with pytest.raises(PolicyError) as caught:
        simulate(candidate("a"), donor("unsexed", d_sex=None), policy=policy)
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.code == "value"
    assert "unsexed" in diagnostic.message
    assert "`donor.sex`" in diagnostic.hint


@pytest.mark.slow
def test_a_study_without_any_donor_left(run, reform_file, tmp_path):
    data = b.write_folder(tmp_path / "data", candidate("a"), *donors_on(1, 400))
    status, shown, _ = run(
        "compare", "eurotransplant_2016", reform_file("supply 0%"), "--data", data, "--runs", 2, "--jobs", 1
    )
    assert status == 0
    assert "Transplants" in shown
