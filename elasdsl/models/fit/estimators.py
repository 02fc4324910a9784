"""Estimators by penalised maximum likelihood. They know nothing of livers.

In each, `x` has a row for each observation and a column for each coefficient. The penalty is a normal prior
around 0, and `precision` holds 1 / variance for each coefficient, or 0 for no penalty.
"""

from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
import pandas as pd
from attrs import frozen
from autograd import hessian, value_and_grad
from autograd.extend import defvjp, primitive
from scipy import sparse
from scipy.optimize import minimize

from elas_engine.interface import Floats, Ints

_STEEPEST = 1e-2  # A search has converged if the log-likelihood is flatter than this.


class NoSolutionError(Exception):
    """The search did not converge."""


@frozen(eq=False)
class Solution:
    """The coefficients that an estimator found, and their covariance."""

    values: Floats
    covariance: Floats
    log_likelihood: float = np.nan  # This does not include the penalty.
    deviations: Sequence[float] = ()  # These are the standard deviations of the random effects.
    deviation_errors: Sequence[float] = ()  # Each is NaN if its deviation was not estimated.


def logistic(x: Floats, event: Floats, precision: Floats) -> Solution:
    """Fit a logistic regression, and return its solution."""

    def log_likelihood(values: Any) -> Any:
        predictor = anp.dot(x, values)
        return anp.sum(event * predictor - anp.logaddexp(0, predictor))

    return _maximum(log_likelihood, precision, np.zeros(x.shape[1]))


def weibull(
    x: Floats, spread_x: Floats, low: Floats, high: Floats, precision: Floats, offset: Floats | None = None
) -> Solution:
    """Fit a Weibull regression to times that lie from `low` to `high`, and return its solution.

    The two are equal for an exact time. `low` may be 0, and `high` infinite. `x` gives the logarithm of the
    scale, and `spread_x` that of 1 / shape; both start with an intercept. `offset` is a log hazard ratio.
    """
    exact, has_low, has_high = low == high, low > 0, (high > low) & np.isfinite(high)
    log_ratio = np.zeros(len(x)) if offset is None else offset
    log_low, log_high = np.log(np.where(has_low, low, 1)), np.log(np.where(has_high, high, 1))
    count = x.shape[1]

    def log_likelihood(values: Any) -> Any:
        log_scale, log_spread = anp.dot(x, values[:count]), anp.dot(spread_x, values[count:])
        # These are the logarithms of the cumulative hazard at the two ends.
        at_low = (log_low - log_scale) / anp.exp(log_spread) + log_ratio
        at_high = (log_high - log_scale) / anp.exp(log_spread) + log_ratio
        before = has_low * anp.exp(at_low)
        within = anp.log(-anp.expm1(before[has_high] - anp.exp(at_high[has_high])))
        return anp.sum((at_low - log_spread - log_low)[exact]) + anp.sum(within) - anp.sum(before)

    # The search starts from a constant hazard: the time at risk, divided by the number of events.
    start = np.zeros(len(precision))
    start[0] = np.log((low + has_high) @ np.exp(log_ratio) / (exact | has_high).sum())
    return _maximum(log_likelihood, precision, start)


def choice(
    x: Floats, offset: float, sets: Ints, chosen: Floats, others: Floats, precision: Floats
) -> Solution:
    """Fit a model in which each set chooses one row, by the squares of their logistic probabilities.

    `others` is the weight of a set's members who are not among the rows. One of those may have been chosen.
    """
    members = indicators(sets).T.tocsr()

    def log_likelihood(values: Any) -> Any:
        log_weights = -2 * anp.logaddexp(0, -anp.dot(x, values) - offset)
        totals = _product(members, anp.exp(log_weights)) + others
        return anp.dot(chosen, log_weights) - anp.sum(anp.log(totals))

    return _maximum(log_likelihood, precision, np.zeros(x.shape[1]))


def cox(x: Floats, time: Floats, event: Floats, strata: Ints, precision: Floats) -> Solution:
    """Fit a stratified Cox model with Efron's rule for ties, and return its solution.

    Counts of refusals have so many ties that Breslow's rule would dilute the effects.
    """
    if not x.shape[1]:
        return Solution(np.zeros(0), np.zeros((0, 0)))
    # A moment is a time within a stratum.
    moments, moment_of_row = np.unique(np.column_stack([strata, time]), axis=0, return_inverse=True)
    by_moment = indicators(moment_of_row.ravel()).T.tocsr()
    of_event = moment_of_row.ravel()[event == 1]
    at_risk = (moments[:, :1] == moments[:, 0]) & (moments[:, 1:] <= moments[:, 1])
    # For each event, Efron's rule takes this share of the events at the same moment out of the risk set.
    gone = pd.Series(of_event).groupby(of_event).cumcount().to_numpy() / np.bincount(of_event)[of_event]

    def log_likelihood(values: Any) -> Any:
        predictor = anp.dot(x, values)
        risk = anp.exp(predictor)
        total, tied = anp.dot(at_risk, _product(by_moment, risk)), _product(by_moment, risk * event)
        return anp.dot(event, predictor) - anp.sum(anp.log(total[of_event] - gone * tied[of_event]))

    return _maximum(log_likelihood, precision, np.zeros(x.shape[1]))


def _maximum(log_likelihood: Callable[[Any], Any], precision: Floats, start: Floats) -> Solution:
    """Return the maximum of the penalised likelihood. Raise NoSolutionError if it is not found."""

    def loss(values: Any) -> Any:
        return anp.dot(precision, values**2) / 2 - log_likelihood(values)

    with np.errstate(all="ignore"):  # The search may try values that overflow.
        found = minimize(value_and_grad(loss), start, jac=True, method="BFGS", options={"gtol": 1e-5})
    if not np.abs(found.jac).max() < _STEEPEST:
        raise NoSolutionError
    return Solution(found.x, inverse(hessian(loss)(found.x)), float(log_likelihood(found.x)))


def inverse(information: Floats) -> Floats:
    """Return the covariance for an information matrix. Raise NoSolutionError if there is none."""
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0):
        raise NoSolutionError
    return np.asarray(np.linalg.inv(information))


def indicators(levels: Ints) -> Any:
    """Return a sparse matrix with a column for each level, which is 1 in the rows that have it."""
    codes = np.unique(levels, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


# autograd cannot differentiate a product with a sparse matrix, so this defines one with its derivative.
_product = primitive(lambda matrix, vector: matrix @ vector)
defvjp(_product, None, lambda _, matrix, vector: lambda slope: _product(matrix.T, slope))
