"""Cumulative incidence, the median wait and life-years."""

import numpy as np
import pandas as pd
import pytest

from elasdsl import paths
from elasdsl.measures import formulas, survival
from elasdsl.measures.rows import ResultRows
from elasdsl.measures.summary import summarize
from tests.measures.runs import measured, simulated
from tests.measures.test_statistics import runs_of
from tests.simulation import builder as b

MAYO = paths.RULES.parent.parent / "shared" / "real-data"
EVENTS = {"ltx": "transplanted", "death": "died", "withdraw": "removed", "censored": "waiting"}
DAY = np.timedelta64(1, "D")
END = np.datetime64("2020-01-01", "s")


@pytest.fixture
def mayo():
    """A real waiting list. Listing dates are set so that its censoring falls at the end."""
    if not MAYO.is_dir():
        pytest.skip("needs the Mayo waiting list and R's values on it")
    recorded = pd.read_csv(MAYO / "transplant.csv")
    frame = pd.DataFrame({"blood_group": recorded["abo"], "outcome": recorded["event"].map(EVENTS)})
    frame["listing_date"] = END - recorded["futime"].to_numpy() * DAY
    frame["exit_date"] = np.where(recorded["event"] == "censored", np.datetime64("NaT", "s"), END)
    return ResultRows(frame.assign(_days=recorded["futime"], _last=True, removal_reason=None), END)


def in_group(formula, rows, blood_group):
    groups = rows.groups(() if blood_group == "all" else ("blood_group",))
    return formula(rows, groups)[0 if blood_group == "all" else groups.levels[0].index(blood_group)]


def test_incidence_agrees_with_r(mayo):
    for row in pd.read_csv(MAYO / "transplant_cumulative_incidence.csv").itertuples():
        formula = formulas.percent_by(row.day, survival.leaving, survival.EXITS.index(EVENTS[row.event]))
        # R carries the last value on when nobody is followed any more. We give none.
        expected = 100 * row.cumulative_incidence if row.at_risk else np.nan
        assert in_group(formula, mayo, row.blood_group) == pytest.approx(expected, nan_ok=True)


def test_rates_agree_with_r(mayo):
    for row in pd.read_csv(MAYO / "transplant_rates.csv").itertuples():
        assert in_group(formulas.rate(EVENTS[row.event]), mayo, row.blood_group) == pytest.approx(
            row.per_100_years
        )


def test_the_area_under_a_curve_agrees_with_r(mayo):
    states = pd.read_csv(MAYO / "transplant_time_in_state.csv")
    for row in states.query("state == 'waiting' and blood_group != 'AB'").itertuples():
        leaving = {"_followed_until": np.full(len(mayo), END), "_dead": ~mayo["outcome"].among("waiting")}
        rows = mayo.take(np.arange(len(mayo)), leaving | {"simulated": np.zeros(len(mayo), bool)})
        found = in_group(formulas.mean_life_years(730), rows, row.blood_group)
        assert found * b.YEAR == pytest.approx(row.mean_days_of_730)


def test_exits_compete_and_only_new_listings_count():
    run = simulated(
        b.candidate("old", group="B", listed=-10, leaves=(5, "D")),
        b.candidate("dies", group="B", listed=0, leaves=(30, "D")),
        b.candidate("censored", group="B", listed=b.END - 50),
        b.candidate("first", listed=0, meld=30),
        b.candidate("second", listed=0),
        b.candidate("removed", group="B", listed=100, leaves=(465, "R")),
        *b.donors_on(90, 200),
    )
    found = measured(run)
    # After the death, 4/5 are left, and after the censoring three people share that.
    assert found["listings"] == 5
    assert [found[f"percent_{name}_90d"] for name in survival.EXITS] == pytest.approx([80 / 3, 20, 0])
    assert [found[f"percent_{name}_1y"] for name in survival.EXITS] == pytest.approx([160 / 3, 20, 80 / 3])
    assert found["median_wait_days"] == 200
    assert found["median_wait_days[blood_group=A]"] == 90
    assert np.isnan(found["median_wait_days[blood_group=B]"])
    assert np.isnan(measured(run, where='listing_date > "2018-01-01"')["percent_died_90d"])
    assert found.curves["percent_transplanted"][-1] == found["percent_transplanted_3y"]


def test_from_listing_a_candidate_stays_in_the_group_of_that_day():
    worsens = b.candidate("worsens", b.BERLIN, b.lab(20, 35), listed=0, meld=15, leaves=(30, "D"))
    found = measured(simulated(worsens, b.donor("d", group="B")), by="lab_meld")
    assert found["percent_died_90d[lab_meld=11-20]"] == 100
    assert "percent_died_90d[lab_meld=31+]" not in found.names


def test_a_median_wait_that_one_run_lacks_has_no_mean():
    assert summarize(runs_of(died=[1, 1], median_wait_days=[900, np.nan]))["measure"].tolist() == ["died"]


def test_life_years_follow_a_person_through_relistings_and_removals():
    def dates(*days):
        return np.array([END + (day - 2000) * DAY if day is not None else "NaT" for day in days], END.dtype)

    rows = [
        ("dies", "died", None, 0, 100),
        ("unfit", "removed", "Unfit", 0, 50),
        ("recovers", "removed", "Recovered", 0, 10),
        ("moves away", "removed", "Other", 0, 20),
        ("fails", "transplanted", None, 0, 10),
        ("lasts", "transplanted", None, 0, 10),
        ("thrice", "transplanted", None, 0, 10),
        ("thrice+", "transplanted", None, 30, 35),
        ("thrice++", "died", None, 290, 300),
    ]
    ids, outcomes, reasons, listed, left = zip(*rows, strict=True)
    people = pd.DataFrame({"registration_id": ids, "outcome": outcomes, "removal_reason": reasons})
    people = people.assign(
        listing_date=dates(*listed), exit_date=dates(*left), simulated=["+" in id_ for id_ in ids]
    )
    grafts = pd.DataFrame({"registration_id": ids[4:8], "failure_date": dates(200, 2500, 40, 310)})
    lives = ResultRows(people.assign(**survival.lives(ResultRows(people, END), ResultRows(grafts, END))), END)
    each = (100 + 50 + 365 + 200 + 365 + 300) / 6 / b.YEAR
    assert formulas.mean_life_years(365)(lives, lives.groups(())) == pytest.approx([each])
    assert formulas.life_years(365)(lives, lives.groups(())) == pytest.approx([7 * each])
