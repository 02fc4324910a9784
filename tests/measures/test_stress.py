import numpy as np
import pandas as pd
import pytest
from attrs import evolve

from elasdsl.measures.paired import paired
from elasdsl.measures.stress import in_other_cohorts
from elasdsl.report.verdicts import verdicts
from elasdsl.simulation.scenarios import Scenario
from tests.report.test_sentences import compared


def predicted(between, noise=8, trials=3000):
    """For effects with this SD between cohorts: the intervals from one, and the true effects in another."""
    random = np.random.default_rng(1)
    own, fresh = random.normal(0, between, (2, trials))
    runs = own + random.normal(0, noise, (50, trials))
    cohorts = np.repeat(own + random.normal(0, between, (35, trials)), 5, axis=0)
    return in_other_cohorts(
        paired(0 * runs, runs), cohorts + random.normal(0, noise, cohorts.shape), 5
    ), fresh


@pytest.mark.parametrize("between", [4, 8, 30])
def test_the_interval_covers_the_effect_in_another_cohort(between):
    found, fresh = predicted(between)
    assert ((found["low"] < fresh) & (fresh < found["high"])).mean() == pytest.approx(0.95, abs=0.015)
    assert (found["sd_between_cohorts"] ** 2).mean() == pytest.approx(between**2, rel=0.03)


@pytest.mark.parametrize("between", [1, 2, 3])
def test_a_spread_that_the_noise_hides_is_still_covered(between):
    found, fresh = predicted(between)
    assert ((found["low"] < fresh) & (fresh < found["high"])).mean() > 0.93


def test_noise_does_not_pass_for_spread_between_cohorts():
    found, _ = predicted(between=0)
    assert found["sd_between_cohorts"].median() < 0.5


def test_a_run_without_a_value_takes_no_part():
    differences = np.array([[1, 3, 11, 13, np.nan, np.nan, 7, np.nan]]).T
    effects = pd.DataFrame({"difference": [5.0], "low": [4.0], "high": [6.0]})
    (row,) = in_other_cohorts(effects, differences, 2).itertuples()
    assert (row.runs, row.sd_between_cohorts**2) == pytest.approx((5, 25 - 2 * (1 / 2 + 1 / 2 + 1) / 3))


FALL, RISE, DOUBT, NOTHING, UNKNOWN = (-9, -1), (1, 9), (-9, 1), (0, 0), (np.nan, np.nan)


def said(change, intervals, runs=20):
    comparison = compared({"died": (100, *change)}, runs)
    stress = pd.DataFrame(intervals, columns=["low", "high"]).assign(policy="new", measure="died")
    comparison = evolve(
        comparison, scenarios=tuple(Scenario(it, it) for it in ("rain", "snow", "fog")), stress=stress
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
    assert said(change, intervals) == [f"Deaths on the list: {verdict}"]


def test_too_few_runs_give_no_verdict():
    assert said((-5, 1), [FALL] * 3, runs=4) == []
