import numpy as np
import pandas as pd
import pytest
from attrs import evolve

from elasdsl.report.cautions import about_comparison
from elasdsl.report.sentences import how_sure, verdicts, what_changes
from elasdsl.simulation.scenarios import Scenario
from tests.report.comparisons import compared

LOST = "died_or_removed_not_recovered"


def said(*arguments, **options):
    comparison = compared(*arguments, **options)
    return what_changes(comparison, comparison.arms[1])


def test_the_answer_says_how_much_a_year_and_how_surely():
    changes = {
        "died": (1600, -40, 8),
        LOST: (2400, -2, 20),
        "transplants": (6400, 8, 2),
        "imported": (800, 0, 0),
    }
    assert said(changes) == [
        "Deaths on the list fall by 10.0 a year (95% interval 9.0 to 11.0), from 400. "
        "Deaths and dropouts show no clear change from 600 a year (95% interval −2.9 to +1.9). "
        "Transplants rise only slightly, by 2.0 a year (95% interval 1.8 to 2.2), from 1,600."
    ]


def test_the_answer_names_who_gains_and_who_loses():
    changes = {
        f"{LOST}[recorded_exception_group=HCC]": (200, 20, 1),
        f"{LOST}[recorded_exception_group=none]": (2000, -24, 1),
        "transplants[recorded_exception_group=HCC]": (1200, -40, 1),
        "transplants[country=Belgium]": (1000, 60, 1),
        "transplants[country=Germany]": (3000, -6, 1),
        # More transplants do not make up for more deaths.
        f"{LOST}[sex=female]": (900, 8, 1),
        "transplants[sex=female]": (2000, 80, 1),
        "transplants[sex=male]": (4000, 1, 9),
        "transplants[exception_group=HCC]": (1200, -1200, 1),
    }
    assert said(changes) == [
        "Those without a recorded exception gain: 6.0 fewer deaths or dropouts a year. "
        "Candidates in Belgium also gain: 15.0 more transplants.",
        "Those with a recorded exception for HCC lose: 5.0 more deaths or dropouts and 10.0 fewer "
        "transplants a year. Female candidates also lose: "
        "2.0 more deaths or dropouts and 20.0 more transplants.",
    ]


def test_few_runs_give_no_verdict_and_a_short_period_is_not_scaled_up():
    changes = {"died": (50, -9, 1), "transplants": (70, 0, 0)}
    assert said(changes, runs=4, end="2016-04-01") == [
        "Deaths on the list differ by −9.0 in the period, from 50.0. Transplants stay at 70.0 in the period."
    ]
    caveat = how_sure(compared(changes, runs=4, where="urgent"))
    assert all(part in caveat for part in ("too few", "this selection: urgent", "“Today”", "synthetic"))


def test_a_clear_difference_matters_only_if_it_is_large():
    changes = {
        "died": (1600, -10, 1),
        "transplants": (6400, 100, 1),
        "discards": (2, 4, 1),
        "mean_lab_meld": (20, 1.5, 0.1),
        "removed": (100, 30, 300),
    }
    table = compared(changes).table.set_index("measure")
    assert table["clear"].sum() == 4
    assert set(table.index[table["matters"] == 1]) == {"died", "mean_lab_meld"}


def test_a_reform_of_replayed_exceptions_names_the_setting():
    reform = "amend exceptions where name == hcc { step = 1% }"
    (caution,) = about_comparison(compared({"died": (9, 0, 0)}, reform=reform, exceptions="recorded"))
    assert "the setting `exceptions` is `recorded`" in caution


def test_two_scores_are_compared_on_one_scale():
    changes = {"mean_lab_meld": (20, -5, 1), "mean_unos_meld": (20, 0, 1)}
    assert compared(changes).headlines() == ["mean_lab_meld"]
    assert compared(changes, reform="replace let lab_meld = inherited - 5").headlines() == ["mean_unos_meld"]


FALL, RISE, DOUBT, NOTHING, UNKNOWN = (-9, -1), (1, 9), (-9, 1), (0, 0), (np.nan, np.nan)


def verdicts_on(change, intervals, runs=20):
    comparison = compared({"died": (100, *change)}, runs)
    stress = pd.DataFrame(intervals, columns=["low", "high"]).assign(
        policy="new", measure="died", difference=0
    )
    comparison = evolve(
        comparison, scenarios=tuple(Scenario(name, name) for name in ("rain", "snow", "fog")), stress=stress
    )
    return verdicts(comparison, comparison.arms[1], ["died"])


@pytest.mark.parametrize(
    ("change", "intervals", "verdict"),
    [
        ((-5, 1), [FALL] * 3, "the fall holds in every scenario."),
        (
            (5, 1),
            [RISE, DOUBT, UNKNOWN],
            "the rise is uncertain with snow and with fog. In the other scenarios it holds.",
        ),
        ((-5, 1), [RISE, DOUBT, FALL], "the fall turns into a rise with rain. It is uncertain with snow."),
        ((-5, 1), [DOUBT] * 3, "the fall is uncertain in every scenario."),
        ((0, 1), [DOUBT] * 3, "no clear change in any scenario."),
        (
            (0, 1),
            [FALL, DOUBT, RISE],
            "no clear change in the main comparison, but a rise with fog, and a fall with rain.",
        ),
        ((0, 0), [NOTHING] * 3, "no change in any scenario."),
    ],
)
def test_a_sentence_says_whether_the_effect_holds(change, intervals, verdict):
    assert verdicts_on(change, intervals) == [f"Deaths on the list: {verdict}"]


def test_too_few_runs_give_no_verdict():
    assert verdicts_on((-5, 1), [FALL] * 3, runs=4) == []
