"""`earlier` gives a value about the candidate as it was some time ago."""

import pytest

from elasdsl.language.parameters import parameters_of, varied
from elasdsl.registry.problems import DataError
from tests.simulation import builder as b
from tests.simulation.test_grants import scores

BEFORE = "replace let match_meld = round(earlier(lab_meld, 30 days)) otherwise 0"


def test_the_value_is_missing_before_the_listing_and_then_follows_each_change():
    days = (29.99, 30, 69.99, 70, 74.99, 75, 500)
    assert scores(BEFORE, days, b.lab(40, 20), b.lab(45, 15)) == [0, 10, 10, 20, 20, 15, 15]


def test_it_can_look_back_at_itself_and_at_a_word():
    text = """let was_inactive = earlier(candidate.status, 5 days) == NT
    replace let match_meld = 1 * earlier(was_inactive, 10 days) otherwise 2"""
    assert scores(text, (14, 15, 35, 37), b.urgency(20, "NT"), b.urgency(22, "T")) == [2, 0, 1, 0]


def test_a_score_that_looks_back_counts_for_the_waiting_time():
    text = "replace let lab_points = max(lab_meld, earlier(lab_meld, 30 days) otherwise 0)"
    history = b.lab(40, 20), b.lab(45, 15)
    assert scores(text, (50, 72, 80), *history) == [15, 20, 15]
    assert scores(text, (72, 80), *history, column="waiting_days") == [2, 40]


def test_a_grant_can_look_back():
    text = "grant hcc when lab_meld - earlier(lab_meld, 30 days) > 4"
    assert scores(text, (39, 40, 69, 70), b.lab(40, 15), column="exception") == ["none", "hcc", "hcc", "none"]


def test_the_duration_can_be_varied_without_compiling_again():
    policy = b.reform("let lag = 30 days\n" + BEFORE.replace("30 days", "lag"))
    person = b.candidate("a", b.BERLIN, b.lab(40, 20), meld=10, listed=0)
    (simulator,) = b.simulation(
        person, b.donor("d", day=50), policy=varied(policy, {"lag": "1 day"})
    ).simulators
    found = []
    for lag in ("5 days", "20 days", "60 days", "0 days"):
        tables = simulator.run(parameters_of(varied(policy, {"lag": lag})), seed=1, number=1)
        found += b.rows_of(tables.transplants(), "match_meld")
    assert found == [20, 10, 0, 20]


@pytest.mark.parametrize("term", ["match_meld", "lab_points"])
def test_a_missing_earlier_value_stops_the_run_with_a_remedy(term):
    policy = b.reform(f"replace let {term} = earlier(lab_meld, 30 days)")
    with pytest.raises(DataError) as caught:
        b.simulate(b.candidate("a", listed=0), b.candidate("b", listed=0), b.donor("d"), policy=policy)
    (problem,) = caught.value.problems
    assert "earlier(…) otherwise" in problem.hint


def test_a_policy_without_it_has_no_look_backs():
    assert len(b.simulation(b.candidate("a"), b.donor("d")).program.code.look_backs) == 0
