import numpy as np
import pandas as pd
import pytest

from elasdsl.measures.paired import paired
from elasdsl.measures.stress import in_other_cohorts


def predicted(between, noise=8, trials=3000):
    """Return the intervals from one cohort and the true effects in another, given the SD between them."""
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
