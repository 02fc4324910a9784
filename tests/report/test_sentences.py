from types import SimpleNamespace

import numpy as np

from elasdsl.measures.arms import Arm
from elasdsl.measures.comparison import Comparison, comparison_table
from elasdsl.measures.run_measures import Slicing
from elasdsl.report.sentences import answer, how_sure
from tests.measures.test_statistics import runs_of
from tests.simulation import builder as b

LOST = "died_or_removed_not_recovered"


def compared(changes, runs=20, end="2020-01-01", where=None, reform="", exceptions="policy"):
    """`changes` has each measure's baseline, its difference, and how far that swings from run to run."""
    swings = np.resize([1, -1], runs)
    before = {name: np.full(runs, base) for name, (base, _, _) in changes.items()}
    after = {name: base + shift + swing * swings for name, (base, shift, swing) in changes.items()}
    table = comparison_table({"old": runs_of(**before), "new": runs_of(**after)})
    manifest = {
        "period": {"start": "2016-01-01", "end": end},
        "synthetic": True,
        "status_files": ["patstat1.csv"],
        "settings": {"exceptions": exceptions},
    }
    arms = (Arm("old", "Today", b.reform()), Arm("new", "Tomorrow", b.reform(reform)))
    return Comparison("", arms, Slicing(where=where), (SimpleNamespace(runs=runs, manifest=manifest),), table)


def said(*arguments, **options):
    comparison = compared(*arguments, **options)
    return answer(comparison, comparison.arms[1])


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
    (caution,) = compared({"died": (9, 0, 0)}, reform=reform, exceptions="recorded").cautions()
    assert "the setting `exceptions` is `recorded`" in caution


def test_two_scores_are_compared_on_one_scale():
    changes = {"mean_lab_meld": (20, -5, 1), "mean_unos_meld": (20, 0, 1)}
    assert compared(changes).headlines() == ["mean_lab_meld"]
    assert compared(changes, reform="replace let lab_meld = inherited - 5").headlines() == ["mean_unos_meld"]
