"""Groups that no policy moves, and time that goes to the group of its day."""

import numpy as np
import pandas as pd
import pytest

from elas_engine.columns import DAY
from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.simulation.people import CHANGING
from elasdsl.simulation.settings import Settings
from elasdsl.synth import synthesize
from tests.measures.runs import measured, run_of, simulated
from tests.simulation import builder as b

GERMAN_HCC, GERMAN_NEUROENDOCRINE = 87, 160
UPHEAVAL = """
remove exception hcc
exception tumour "Renamed": NSE { start 30%, step 0% every 80 days, Germany 87 }
replace let lab_meld = inherited / 2
"""


def days(run, group=""):
    return run[f"person_years{group}"] * b.YEAR


@pytest.mark.parametrize("changes", ["", UPHEAVAL])
def test_the_fixed_columns_come_from_the_recorded_history(changes):
    people = b.simulate(
        b.candidate(
            "changes",
            b.BERLIN,
            b.withdrawal(-80, GERMAN_NEUROENDOCRINE),
            b.grant(5, GERMAN_HCC),
            b.grant(50, GERMAN_NEUROENDOCRINE),
            b.lab(60, 30),
            b.urgency(70, "HU"),
            meld=12,
        ),
        b.candidate(
            "imputed",
            b.BERLIN,
            b.lab(5, 25, "SLAB"),
            b.grant(6, GERMAN_HCC, kind="SSE"),
            b.update(7, "SURG", "HU"),
            meld=None,
        ),
        b.candidate("late", b.BERLIN, b.lab(5, dial_biweekly=1), b.lab(9, 10), b.aco(20), meld=None, age=17),
        b.donor("d", group="B"),
        policy=b.reform(changes),
    ).candidates()
    columns = (
        "listing_meld",
        "unos_meld",
        "recorded_exception",
        "recorded_exception_kind",
        "recorded_urgent",
    )
    assert b.rows_of(people, *columns, "listing_dialysis", "dialysis", "listing_age") == [
        (12, 30, "hcc", "SE", 1, 0, 0, 49.72),
        (6, 25, "none", "none", 0, 0, 0, 49.72),
        (19.696, 10, "none", "none", 1, 1, 0, 16.72),
    ]


def test_no_policy_moves_anybody_between_fixed_groups(one_run):
    other = run_of(
        b.Runs(
            b.reform("remove exception hcc\nreplace let lab_meld = inherited / 2"),
            Settings(),
            synthesize(scale=0.05),
        ).run(2)
    )
    before, after = (measured(run, where="not simulated") for run in (one_run, other))
    names = [name for name in before.names if name.startswith("listings[")]
    assert {name[9:].partition("=")[0] for name in names} == set(FIXED_GROUPS)
    assert [after[name] for name in names] == [before[name] for name in names]
    assert after["listings[recorded_exception_group=HCC]"] > 0 == after["active_at_end[exception_group=HCC]"]


def test_a_simulated_relisting_keeps_the_persons_groups(one_run):
    people = one_run[0]["candidates"].set_index("registration_id")
    columns = [column for column in people if column.startswith(("listing_", "recorded_"))]
    again = people.loc[people["simulated"] == 1, columns].drop(columns="listing_date")
    assert len(again) > 5
    assert (
        again.to_numpy().tolist() == people.loc[again.index.str.rstrip("+"), list(again)].to_numpy().tolist()
    )


def test_each_day_goes_to_the_group_of_that_day():
    run = simulated(
        b.candidate(
            "worsens", b.BERLIN, b.lab(-50, 25), b.lab(100, 35), b.urgency(120, "HU"), leaves=(130, "D")
        ),
        b.candidate("grows up", b.BERLIN, age=16 - 200 / b.YEAR, listed=50, leaves=(300, "D")),
        b.donor("d", group="B"),
    )
    by_score = measured(run, by="lab_meld,urgent")
    assert [days(by_score, f"[lab_meld={band}]") for band in ("11-20", "21-30", "31+")] == pytest.approx(
        [250, 100, 30]
    )
    assert by_score["died_per_100_years[lab_meld=21-30]"] == 0
    assert by_score["died_per_100_years[lab_meld=31+][urgent=yes]"] == pytest.approx(100 * b.YEAR / 10)
    assert days(by_score, "[age_group=child]") == pytest.approx(150, abs=1)
    assert by_score["died_per_100_years[age_group=child]"] == 0
    assert days(measured(run, where="not urgent")) == pytest.approx(370)
    assert days(measured(run, where="age > 50.1 years")) == pytest.approx(130 - 0.1 * b.YEAR, abs=1)
    assert days(measured(run, where="age + 1 <= 17")) == pytest.approx(150, abs=1)


def test_those_who_leave_as_they_are_listed_still_count():
    run = simulated(
        b.candidate("at once", listed=5, leaves=(5, "D")), b.candidate("stays"), b.donor("d", group="B")
    )
    found = measured(run, by="status")
    assert found["died_per_100_years"] == pytest.approx(100 * b.YEAR / b.END)
    assert found["percent_died_90d"] == 100


def test_time_by_group_agrees_with_daily_snapshots(tables, one_run):
    window, step = one_run[1], 3
    snapshots = pd.concat(
        map(tables.snapshot, np.arange(window.start + DAY * step / 2, window.end, DAY * step))
    )
    for column in CHANGING:
        commonest = snapshots[column].mode()[0]
        value = f'"{commonest}"' if isinstance(commonest, str) else commonest
        found = days(measured(one_run, where=f"{column} == {value}"))
        assert found == pytest.approx(step * (snapshots[column] == commonest).sum(), rel=0.01), column
    by_age = measured(one_run, by="age")
    assert days(by_age, "[age=55-64]") == pytest.approx(
        step * snapshots["age"].between(55, 65, "left").sum(), rel=0.01
    )
    assert days(by_age) == pytest.approx(one_run[0]["candidates"]["days_at_risk"].sum(), rel=1e-5)


def test_distance_and_flights_go_with_the_hours(one_run):
    rows = one_run[0]["transplants"]
    driven = rows[rows["flown"] == 0]
    assert driven["travel_hours"].to_numpy() == pytest.approx(0.185 + 0.00852 * driven["travel_km"], abs=0.01)
    assert rows.loc[rows["flown"] == 1, "travel_km"].min() >= driven["travel_km"].max()
