"""The estimators against R's survival and lme4 on real data, and under separation."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit

from elasdsl import paths
from elasdsl.models.fit import estimators
from elasdsl.models.fit.mixed import RandomEffect, mixed_logistic

REAL = paths.RULES.parent.parent / "shared" / "real-data"
against_r = pytest.mark.skipif(not REAL.is_dir(), reason="the data sets are not part of the project")


def matrix(*columns):
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def effects(*groups):
    return [RandomEffect(estimators.indicators(np.asarray(levels))) for levels in groups]


def errors(solution):
    return np.sqrt(np.diag(solution.covariance))


def assert_as_in_r(model, found):
    r = pd.read_csv(REAL / "fit_reference.csv").query("model == @model").set_index("term")
    coefficients = r.dropna()
    assert found.values == pytest.approx(coefficients["estimate"].to_numpy(), abs=1e-5, rel=1e-6)
    assert errors(found) == pytest.approx(coefficients["se"].to_numpy(), rel=1e-4)
    assert found.log_likelihood == pytest.approx(r.loc["loglik", "estimate"], abs=0.001)


@against_r
def test_logistic_is_rs_glm():
    rows = pd.read_csv(REAL / "transplant.csv").query("not (event == 'censored' and futime < 90)")
    x = matrix(1, rows["sex"] == "f", rows["year"] - 1990, rows["abo"] == "O")
    event = ((rows["event"] == "ltx") & (rows["futime"] <= 90)).to_numpy(float)
    found = estimators.logistic(x, event, np.zeros(4))
    assert_as_in_r("transplant_logistic", found)


@against_r
def test_cox_is_rs_coxph():
    rows = pd.read_csv(REAL / "transplant.csv")
    x, event = matrix(rows["sex"] == "f", rows["year"] - 1990), (rows["event"] == "ltx").to_numpy(float)
    found = estimators.cox(x, rows["futime"].to_numpy(), event, pd.factorize(rows["abo"])[0], np.zeros(2))
    assert_as_in_r("transplant_cox_efron", found)


@against_r
@pytest.mark.parametrize("by_sex", [False, True])
def test_weibull_is_rs_survreg(by_sex):
    rows = pd.read_csv(REAL / "pbcseq.csv").drop_duplicates("id")
    x, days = matrix(1, rows["age"], np.log(rows["bili"]), rows["albumin"]), rows["futime"].to_numpy(float)
    spread_x = matrix(rows["sex"] == "m", rows["sex"] == "f") if by_sex else x[:, :1]
    high = np.where(rows["status"] > 0, days, np.inf)
    found = estimators.weibull(x, spread_x, days, high, np.zeros(5 + by_sex))
    model = "pbc_weibull_spread_by_sex" if by_sex else "pbc_weibull"
    assert_as_in_r(model, found)


@against_r
def test_mixed_logistic_is_near_rs_glmer():
    """With 24 answers from each person, glmer's Laplace approximation is good, but it is not exact.

    Its plain maximum likelihood also makes the SD of the 24 items too small, by a factor of sqrt(23 / 24).
    """
    rows = pd.read_csv(REAL / "verbagg.csv")
    x = matrix(1, rows["anger"], rows["male"])
    found = mixed_logistic(x, rows["yes"].to_numpy(float), np.zeros(3), effects(rows["person"], rows["item"]))
    r = pd.read_csv(REAL / "fit_reference.csv").query("model == 'verbagg_mixed_logistic'").set_index("term")
    assert (abs(found.values - r.dropna()["estimate"]) < 0.05 * r.dropna()["se"]).all()
    assert errors(found) == pytest.approx(r.dropna()["se"].to_numpy(), rel=0.02)
    of_r = r.loc[["sd_person", "sd_item"], "estimate"] * [1, np.sqrt(24 / 23)]
    assert found.deviations == pytest.approx(of_r.to_numpy(), rel=0.015)


def test_mixed_logistic_is_the_exact_maximum_even_with_two_rows_for_each_level():
    rng = np.random.default_rng(4)
    x = rng.normal(size=(1500, 2))
    event = rng.random(x.shape) < expit(-1 + 0.8 * x + rng.normal(size=(1500, 1)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)

    def loss(values):
        predictor = (values[0] + values[1] * x)[:, :, None] + values[2] * nodes
        return -np.log(expit(np.where(event, 1, -1)[:, :, None] * predictor).prod(axis=1) @ weights).sum()

    exact = minimize(loss, [-1, 0.8, 1]).x
    curvature = approx_fprime(exact, lambda values: approx_fprime(values, loss, 1e-4), 1e-4)
    pairs = effects(np.repeat(np.arange(1500), 2))
    found = mixed_logistic(matrix(1, x.ravel()), event.ravel() * 1.0, np.zeros(2), pairs)
    assert [*found.values, *found.deviations] == pytest.approx(exact, abs=0.02)
    assert found.deviation_errors == pytest.approx([np.linalg.inv(curvature)[2, 2] ** 0.5], rel=0.05)


def test_the_penalty_holds_a_level_without_events_and_is_the_same_with_random_effects():
    rng = np.random.default_rng(1)
    rare = np.arange(2000) < 30
    x, precision = matrix(1, rare), np.array([0, 2.5**-2])
    event = (rng.random(2000) < 0.3) * ~rare * 1.0
    plain = estimators.logistic(x, event, precision)
    mixed = mixed_logistic(x, event, precision, effects(np.arange(2000) % 4))
    assert -4 < plain.values[1] < -2
    assert mixed.values == pytest.approx(plain.values, abs=0.05)
    assert errors(mixed)[1] == pytest.approx(errors(plain)[1], rel=0.05)


def test_a_small_group_that_accepts_far_more_often_does_not_throw_the_search_off():
    rng = np.random.default_rng(5)
    willing = np.arange(6000) < 100
    event = rng.random(6000) < np.where(willing, 0.5, 0.003)
    found = mixed_logistic(
        matrix(1, willing), event * 1.0, np.array([0, 2.5**-2]), effects(np.arange(6000) % 4)
    )
    assert expit(found.values.sum()) == pytest.approx(0.5, abs=0.1)


def test_weibull_is_found_from_whole_numbers_and_a_hazard_ratio():
    rng = np.random.default_rng(2)
    ratio, ones = rng.normal(size=5000), np.ones((5000, 1))
    low = np.floor(4 * (rng.exponential(size=5000) / np.exp(ratio)) ** 0.5)
    found = estimators.weibull(
        ones, ones, low.clip(0, 6), np.where(low < 6, low + 1, np.inf), np.zeros(2), ratio
    )
    assert np.exp(found.values) == pytest.approx([4, 0.5], rel=0.03)


def test_a_choice_goes_by_squared_probabilities():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(2000, 5))
    weights = np.column_stack([(1 + np.exp(2 - 0.7 * x)) ** -2, np.full(2000, 0.05)])
    chosen = np.eye(6)[(rng.exponential(size=weights.shape) / weights).argmin(axis=1)][:, :5]
    sets = np.repeat(np.arange(2000), 5)
    found = estimators.choice(matrix(1, x.ravel()), 0, sets, chosen.ravel(), weights[:, 5], np.zeros(2))
    assert found.values == pytest.approx([-2, 0.7], abs=0.07)
