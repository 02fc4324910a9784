"""A candidate's acceptance is fitted beside the answers in rescue, on made-up offers whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from elasdsl.models.fit.formulas import read_formulas
from elasdsl.models.fit.methods import Logistic

CANDIDATES, MOST_OFFERS = 2000, 12
STANDARD, DEVIATION = (-1, 0.8), 1.2


def offers(in_rescue):
    """Return offers to each candidate until the first acceptance.

    `in_rescue` are that phase's coefficients.
    """
    rng = np.random.default_rng(1)
    shape = (CANDIDATES, MOST_OFFERS)
    x, auxiliary = rng.normal(size=shape), rng.random(shape) < 0.6
    predictor = np.where(auxiliary, in_rescue[0] + in_rescue[1] * x, STANDARD[0] + STANDARD[1] * x)
    event = rng.random(shape) < expit(predictor + rng.normal(0, DEVIATION, (CANDIDATES, 1)))
    made = event.cumsum(axis=1) - event == 0
    columns = {"x": x[made], "auxiliary": auxiliary[made], "event": event[made]}
    return pd.DataFrame(columns).assign(registration=np.nonzero(made)[0], donor=0, site=0)


@pytest.fixture(scope="module")
def fit(baseline):
    method = Logistic("adult_elective", read_formulas(baseline))

    def estimates(rows):
        solution, others = method.fit(np.column_stack([np.ones(len(rows)), rows["x"]]), rows, np.zeros(2))
        return solution, others.values["adult_elective_sd_registration"]

    return estimates


@pytest.mark.parametrize("in_rescue", [STANDARD, (-0.5, -0.8)])
def test_standard_allocation_is_recovered_whether_or_not_rescue_is_like_it(fit, in_rescue):
    solution, deviation = fit(offers(in_rescue))
    assert solution.values[:2] == pytest.approx(STANDARD, abs=0.12)
    assert deviation == pytest.approx(DEVIATION, abs=0.15)


def test_without_the_refusals_in_rescue_candidates_seem_less_willing(fit):
    rows = offers(STANDARD)
    without, _ = fit(rows[~rows["auxiliary"]])
    assert without.values[0] < STANDARD[0] - 0.2
    # Many registries record only who accepted in rescue. That must do no further harm.
    only_acceptances, _ = fit(rows[~rows["auxiliary"] | rows["event"]])
    assert only_acceptances.values[:2] == pytest.approx(without.values, abs=0.03)
