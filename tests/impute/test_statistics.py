"""The statistical steps of imputation, against a library or the formula written out."""

import numpy as np
import pandas as pd
import pytest
from attrs import evolve
from scipy.linalg import block_diag
from statsmodels.duration.hazard_regression import PHReg

from elasdsl.impute.cox import fit_cox
from elasdsl.impute.design import design_matrix, natural_spline
from elasdsl.impute.paper import expected_log_survival, kaplan_meier_masses
from elasdsl.impute.pseudo import pseudo_observations
from elasdsl.impute.qls import fit_qls
from elasdsl.impute.weights import fit_weights
from tests.impute.exports import METHOD, export, lab, person, random_people, spells_in, urg
from tests.survival import survival_on

ELECTIVE = METHOD.groups[0]


@pytest.fixture(scope="module")
def weights():
    spells, records = spells_in(export(*random_people(300, seed=1)))
    return fit_weights(spells, records.transplanted, evolve(METHOD, largest_weight=np.inf))


@pytest.fixture(scope="module")
def cox_rows():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(400, 3)) * [1, 10, 0.1] + [0, 50, 0]
    start = rng.uniform(0, 2, 400)
    wait, limit = rng.exponential(np.exp(-(x - [0, 50, 0]) @ [0.7, -0.05, 0])), rng.uniform(0, 2, 400)
    return x, start, start + np.minimum(wait, limit), wait < limit


def test_cox_coefficients_are_those_of_statsmodels(cox_rows):
    x, start, stop, event = cox_rows
    expected = PHReg(stop, x, event, entry=start).fit().params
    assert fit_cox(*cox_rows).coefficients == pytest.approx(expected, abs=1e-4)


def test_cox_baseline_is_breslows_with_ties(cox_rows):
    x, start, stop, event = cox_rows
    start, stop = np.floor(start * 5) / 5, np.ceil(stop * 5) / 5
    cox = fit_cox(x, start, stop, event)
    risk = np.exp(x @ cox.coefficients)
    for day in (0.1, 0.6, 2.5, 9):
        expected = sum(1 / risk[(start < u) & (u <= stop)].sum() for u in stop[event] if u <= day)
        assert cox.baseline(np.array([day]))[0] == pytest.approx(expected)


def test_cox_stays_finite_where_a_covariate_separates_the_events(cox_rows):
    _, start, stop, event = cox_rows
    cox = fit_cox(np.column_stack([event, event, np.ones(400)]), start, stop, event, ridge=1)
    assert 1 < cox.coefficients[0] < 5
    assert cox.coefficients[2] == pytest.approx(0)


def test_splines_span_the_natural_cubics():
    values = np.random.default_rng(1).uniform(0, 10, 200)
    knots = np.quantile(values, [0, 0.3, 0.6, 1])
    cubes = [(np.maximum(values - k, 0) ** 3) / (knots[-1] - k) for k in knots[:-1]]
    textbook = np.column_stack([values, cubes[0] - cubes[2], cubes[1] - cubes[2]])
    ours = np.column_stack([np.ones(200), natural_spline(values, [0, 0.3, 0.6, 1])])
    assert ours.shape == (200, 4)
    assert ours @ np.linalg.lstsq(ours, textbook)[0] == pytest.approx(textbook)


def test_free_text_gives_a_bounded_number_of_columns():
    facts = pd.DataFrame({"disease": pd.Categorical(map(str, range(500)))})
    assert design_matrix(facts, ["disease"], METHOD).shape == (500, METHOD.most_levels - 1)


def weight(weights, who, origin, day):
    """Return exp(∫ A·λ₀·exp(θ'Z)), adding one transplant at a time."""
    spells, cox = weights.spells, weights.models[0]
    own = np.flatnonzero(spells.registration == who)
    active = spells.facts["status"].to_numpy()[own] == "T"
    jumps = np.diff(cox.cumulative) * ((origin < cox.times) & (cox.times <= day))
    within = (spells.start[own, None] < cox.times) & (cox.times <= spells.stop[own, None])
    return np.exp((active * weights.risks[0, own]) @ within @ jumps)


def test_weights_integrate_the_hazard_while_active(weights):
    who, days = np.flatnonzero(weights.spells.end > 20), np.array([0, 7.5, 90])
    expected = [[weight(weights, one, 20, 20 + day) for day in days] for one in who]
    assert weights.after(who, np.full(len(who), 20.0), days) == pytest.approx(np.array(expected))
    assert np.max(expected) > 3
    assert evolve(weights, largest=3).after(who, np.full(len(who), 20.0), days).max() == pytest.approx(3)


def test_expected_transplants_add_up_to_those_recorded(weights):
    spells = weights.spells
    assert weights.hazard(np.arange(300), spells.end).sum() == pytest.approx((~spells.exited).sum())


def test_pseudo_observations_are_the_jackknife_of_the_weighted_curve():
    people = [
        (r, rows[:2] + [lab(4, 21)] + [u for u in rows[2:] if u["tstart"] > 4])
        for r, rows in random_people(70, 2)
        if rows[-1]["tstart"] > 4
    ]
    spells, records = spells_in(export(*people))
    method = evolve(METHOD, first_landmark=4, steps=8, largest_weight=np.inf)
    weights, steps = fit_weights(spells, records.transplanted, method), np.geomspace(0.25, 90, 8)
    everyone, left = np.arange(len(people)), spells.end - 4
    table = np.array([[weight(weights, who, 4, 4 + step) for step in steps] for who in everyone])

    def delta(who):
        survival, total = 1, 0
        for j, (low, high) in enumerate(zip([0, *steps], steps, strict=False)):
            dying = table[who, j] @ (spells.exited[who] & (low < left[who]) & (left[who] <= high))
            fall = survival * dying / (dying + table[who, j] @ (left[who] > high))
            survival, total = survival - fall, total + fall * np.log(np.sqrt(low * high) or high)
        return total + survival * np.log(90)

    n = len(everyone)
    expected = [n * delta(everyone) - (n - 1) * delta(np.delete(everyone, who)) for who in everyone]
    assert pseudo_observations(weights, spells.at(everyone, 4), ELECTIVE, method) == pytest.approx(expected)


def test_without_censoring_a_pseudo_observation_is_the_log_survival_itself():
    ends = np.random.default_rng(1).uniform(2, 200, 100)
    spells, records = spells_in(export(*(person(lab(end / 3, 25), urg(end, "D")) for end in ends)))
    weights = fit_weights(spells, records.transplanted, METHOD)
    found = pseudo_observations(weights, np.arange(200), ELECTIVE, METHOD)
    half_step = np.log(90 / METHOD.first_step) / (METHOD.steps - 1) / 2
    assert found == pytest.approx(
        np.log(np.minimum(ends[spells.registration] - spells.start, 90)), abs=half_step
    )


def markov(gaps, alpha, people, rng):
    day = np.cumsum(gaps, axis=1)
    correlations = [alpha ** abs(days[:, None] - days) for days in day]
    x = np.column_stack([np.ones(day.size), rng.normal(size=day.size)])
    noise = np.concatenate([np.linalg.cholesky(one) @ rng.normal(size=len(one)) for one in correlations])
    return x, x @ [2, -1] + noise, np.repeat(np.arange(people), gaps.shape[1]), day.ravel()


def test_qls_solves_its_estimating_equations():
    rng = np.random.default_rng(1)
    x, y, who, day = markov(rng.uniform(0.5, 6, (60, 5)), 0.8, 60, rng)
    fit = fit_qls(x, y, who, day)
    a, e = fit.first_stage, np.diff(day.reshape(60, 5)).ravel()

    def least_squares(alpha):
        inverse = np.linalg.inv(block_diag(*(alpha ** abs(d[:, None] - d) for d in day.reshape(60, 5))))
        return np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y)

    residuals = (y - x @ least_squares(a)).reshape(60, 5)
    u, v, below = residuals[:, :-1].ravel(), residuals[:, 1:].ravel(), (1 - a ** (2 * e)) ** 2
    first = e * a**e * ((1 + a ** (2 * e)) * u * v - a**e * (u**2 + v**2)) / below
    second = e * (2 * a ** (2 * e - 1) - fit.alpha**e * (a ** (e - 1) + a ** (3 * e - 1))) / below
    assert abs(first.sum()) < 1e-4 * abs(first).sum()
    assert abs(second.sum()) < 1e-6 * abs(second).sum()
    assert fit.coefficients == pytest.approx(least_squares(fit.alpha))


def test_qls_recovers_the_correlation():
    fit = fit_qls(*markov(np.ones((800, 6)), 0.7, 800, np.random.default_rng(2)))
    assert fit.alpha == pytest.approx(2 * fit.first_stage / (1 + fit.first_stage**2))
    assert fit.alpha == pytest.approx(0.7, abs=0.03)
    assert fit.coefficients == pytest.approx([2, -1], abs=0.08)


def test_qls_is_least_squares_where_nothing_is_correlated():
    x, y = np.column_stack([np.ones(4), np.arange(4)]), np.array([1.0, -1, 1, -1])
    for who in (np.arange(4), np.zeros(4, int)):
        assert fit_qls(x, y, who, np.arange(4.0)).coefficients == pytest.approx(np.linalg.lstsq(x, y)[0])


def test_the_sick_get_a_lower_score(weights):
    scores, meld = expected_log_survival(weights, ELECTIVE, METHOD), weights.spells.facts["lab_meld"]
    assert scores[meld >= 30].mean() + 0.3 < scores[meld <= 12].mean() < np.log(90) + 0.2


def test_chances_are_the_falls_of_the_weighted_kaplan_meier_curve():
    rng = np.random.default_rng(3)
    left, constant = rng.integers(1, 130, 50).astype(float), rng.uniform(1, 4, 50)
    exited = rng.random(50) < 0.6
    exits = exited & (left <= 90)
    days = np.append(np.unique(left[exits]), 90)
    masses = kaplan_meier_masses(left, exits, days, np.tile(constant[:, None], len(days)))
    curve = survival_on(days, left, exited, constant)
    assert [1 - masses[exits & (left <= day)].sum() for day in days] == pytest.approx(curve)
    stay = ~exits & (left >= 90)
    assert masses[stay] == pytest.approx(curve[-1] * constant[stay] / constant[stay].sum())
    assert masses.sum() == pytest.approx(1)


def test_chances_follow_weights_that_change():
    left, exits = np.array([10.0, 15, 20, 200, 300]), np.array([True, False, True, False, False])
    weights = np.array([[1, 9, 9], [1, 9, 9], [2, 3, 9], [2, 2, 3], [4, 4, 1.0]])
    masses = kaplan_meier_masses(left, exits, np.array([10.0, 20, 90]), weights)
    assert masses == pytest.approx([0.1, 0, 0.9 * 3 / 9, 0.6 * 3 / 4, 0.6 / 4])
