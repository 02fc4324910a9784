"""Penalised maximum likelihood. `precision` is that of each coefficient's prior, and 0 for none."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy as anp
import gpboost
import numpy as np
import pandas as pd
from attrs import frozen
from autograd import hessian, value_and_grad
from autograd.extend import defvjp, primitive
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import splu
from scipy.special import expit

from elas_engine.interface import Floats, Ints

_PRIOR_PAIRS = 4  # with more, the prior that they make is nearer to normal
_STEEPEST = 1e-2  # slope of the log-likelihood at which a search may stop

gpboost.register_logger(_quiet := logging.Logger("gpboost", logging.CRITICAL))


class NoSolutionError(Exception):
    """The search did not converge."""


@frozen(eq=False)
class Solution:
    values: Floats
    covariance: Floats
    log_likelihood: float  # without the penalty
    deviations: Sequence[float] = ()  # the standard deviations of random effects

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def logistic(x: Floats, event: Floats, precision: Floats) -> Solution:
    def log_likelihood(values: Any) -> Any:
        predictor = anp.dot(x, values)
        return anp.sum(event * predictor - anp.logaddexp(0, predictor))

    return _maximum(log_likelihood, precision, np.zeros(x.shape[1]))


def mixed_logistic(
    x: Floats, event: Floats, groups: Sequence[Ints], precision: Floats, deviations: Sequence[float] = ()
) -> Solution:
    """With crossed random intercepts, by Laplace's approximation. The first column is the intercept.

    `deviations` are those of the random intercepts, if they are not to be estimated.
    gpboost has no penalty, so the prior enters as further rows (Greenland and Mansournia's augmentation).
    Those have no random effects, and a column of their own that cancels the intercept.
    """
    if not groups:
        return logistic(x, event, precision)
    prior = np.diag(np.sqrt(precision / _PRIOR_PAIRS))[precision > 0]
    prior = np.repeat(np.vstack([prior, -prior]), 2 * _PRIOR_PAIRS, axis=0)
    prior[:, 0] = 1
    real = np.arange(len(x) + len(prior)) < len(x)
    model = gpboost.GPModel(
        likelihood="bernoulli_logit",
        group_data=np.pad(np.column_stack(groups), ((0, len(prior)), (0, 0)), "edge"),
        group_rand_coef_data=np.tile(real[:, None].astype(float), len(groups)),
        ind_effect_group_rand_coef=list(range(1, len(groups) + 1)),
        drop_intercept_group_rand_effect=[True] * len(groups),
        matrix_inversion_method="cholesky",  # the other is random, and no quicker at this size
        num_parallel_threads=1,
    )
    rows = np.column_stack([np.vstack([x, prior]), *([~real] if len(prior) else [])])
    options: dict[str, Any] = {"delta_rel_conv": 1e-8}
    if deviations:
        options |= {
            "init_cov_pars": np.square(deviations),
            "estimate_cov_par_index": np.zeros(len(groups), int),
        }
    try:
        model.fit(np.append(event, np.arange(len(prior)) % 2), rows, params=options)
    except gpboost.basic.GPBoostError as error:
        raise NoSolutionError from error
    values = np.ravel(model.get_coef(std_err=False))[: x.shape[1]]
    variances = np.ravel(model.get_cov_pars(std_err=False))
    information = _mixed_information(x, event, groups, x @ values, variances) + np.diag(precision)
    shares = expit(prior[:, 1:] @ values[1:])
    of_prior = np.log(shares * (1 - shares)).sum() / 2
    log_likelihood = -model.get_current_neg_log_likelihood() - of_prior
    return Solution(values, _inverse(information), log_likelihood, np.sqrt(variances).tolist())


def _mixed_information(
    x: Floats, event: Floats, groups: Sequence[Ints], fixed: Floats, variances: Floats
) -> Any:
    """By the mixed-model equations. gpboost's numerical Hessian takes ten times as long as its fit."""
    z = sparse.hstack([_indicators(it) * np.sqrt(v) for it, v in zip(groups, variances, strict=True)]).tocsc()

    def loss(modes: Floats) -> tuple[float, Floats]:
        predictor = fixed + z @ modes
        value = np.sum(np.logaddexp(0, predictor) - event * predictor) + modes @ modes / 2
        return value, z.T @ (expit(predictor) - event) + modes

    shares = expit(fixed + z @ minimize(loss, np.zeros(z.shape[1]), jac=True, method="L-BFGS-B").x)
    weighted = z.T @ sparse.diags(shares * (1 - shares))
    inner, mixed = (weighted @ z + sparse.eye(z.shape[1])).tocsc(), weighted @ x
    factors = splu(inner, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return (x.T * shares * (1 - shares)) @ x - mixed.T @ factors.solve(mixed)


def weibull(
    x: Floats, spread_x: Floats, low: Floats, high: Floats, precision: Floats, offset: Floats | None = None
) -> Solution:
    """The event lies from `low` to `high`, which may be equal, 0 or infinite. `offset` is a log hazard ratio.

    `x` gives the logarithm of the scale, and `spread_x` that of 1 / shape. Both start with an intercept.
    """
    exact, begun, ended = low == high, low > 0, (high > low) & np.isfinite(high)
    ratio, count = np.zeros(len(x)) if offset is None else offset, x.shape[1]
    log_low, log_high = np.log(np.where(begun, low, 1)), np.log(np.where(ended, high, 1))

    def log_likelihood(values: Any) -> Any:
        scale, log_spread = anp.dot(x, values[:count]), anp.dot(spread_x, values[count:])
        at_low, at_high = ((time - scale) / anp.exp(log_spread) + ratio for time in (log_low, log_high))
        before = begun * anp.exp(at_low)
        within = anp.log(-anp.expm1(before[ended] - anp.exp(at_high[ended])))
        return anp.sum((at_low - log_spread - log_low)[exact]) + anp.sum(within) - anp.sum(before)

    start = np.zeros(len(precision))
    start[0] = np.log((low + ended) @ np.exp(ratio) / (exact | ended).sum())
    return _maximum(log_likelihood, precision, start)


def choice(
    x: Floats, offset: float, sets: Ints, chosen: Floats, others: Floats, precision: Floats
) -> Solution:
    """Each set chooses one row, by the squares of their logistic probabilities, as a simulated centre does.

    `others` is the weight of a set's members who are not among the rows. One of those may have been chosen.
    """
    members = _indicators(sets).T.tocsr()

    def log_likelihood(values: Any) -> Any:
        log_weights = -2 * anp.logaddexp(0, -anp.dot(x, values) - offset)
        return anp.dot(chosen, log_weights) - anp.sum(
            anp.log(_product(members, anp.exp(log_weights)) + others)
        )

    return _maximum(log_likelihood, precision, np.zeros(x.shape[1]))


def cox(x: Floats, time: Floats, event: Floats, strata: Ints, precision: Floats) -> Solution:
    """Stratified, with Efron's rule for ties. Among counts of refusals, Breslow's would dilute effects."""
    if not x.shape[1]:
        return Solution(np.zeros(0), np.zeros((0, 0)), np.nan)
    moments, at = np.unique(np.column_stack([strata, time]), axis=0, return_inverse=True)
    by_moment, own = _indicators(at.ravel()).T.tocsr(), at.ravel()[event == 1]
    at_risk = (moments[:, :1] == moments[:, 0]) & (moments[:, 1:] <= moments[:, 1])
    gone = pd.Series(own).groupby(own).cumcount().to_numpy() / np.bincount(own)[own]

    def log_likelihood(values: Any) -> Any:
        predictor = anp.dot(x, values)
        risk = anp.exp(predictor)
        total, tied = anp.dot(at_risk, _product(by_moment, risk)), _product(by_moment, risk * event)
        return anp.dot(event, predictor) - anp.sum(anp.log(total[own] - gone * tied[own]))

    return _maximum(log_likelihood, precision, np.zeros(x.shape[1]))


def _maximum(log_likelihood: Callable[[Any], Any], precision: Floats, start: Floats) -> Solution:
    def loss(values: Any) -> Any:
        return anp.dot(precision, values**2) / 2 - log_likelihood(values)

    with np.errstate(all="ignore"):  # the search may try values that overflow
        found = minimize(value_and_grad(loss), start, jac=True, method="BFGS", options={"gtol": 1e-5})
    if not np.abs(found.jac).max() < _STEEPEST:
        raise NoSolutionError
    return Solution(found.x, _inverse(hessian(loss)(found.x)), float(log_likelihood(found.x)))


def _inverse(information: Floats) -> Floats:
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0):
        raise NoSolutionError
    return np.asarray(np.linalg.inv(information))


def _indicators(levels: Ints) -> Any:
    codes = np.unique(levels, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


# autograd knows no sparse matrix.
_product = primitive(lambda matrix, vector: matrix @ vector)
defvjp(_product, None, lambda _, matrix, vector: lambda slope: _product(matrix.T, slope))
