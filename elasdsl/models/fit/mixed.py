"""Logistic regression with crossed random effects, by expectation propagation (Minka, 2001).

Many donors and candidates have only one or two offers. Laplace's approximation, which is the usual method,
then makes the standard deviations far too small. This method comes close to sampling from the posterior, but
draws no random numbers.

For each effect with many levels, a normal curve stands in for each row's likelihood. The curves are adjusted
until they give each row the same mean and variance as its true likelihood would. All other coefficients are
taken at their mode. The standard deviations allow for the uncertainty of those, as restricted maximum
likelihood does.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.special import expit, logit

from elas_engine.interface import Floats
from elasdsl.models.fit.estimators import NoSolutionError, Solution, inverse, logistic

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)  # These integrate over a standard normal.
_FEW_LEVELS = 100  # An effect with no more levels than this is solved together with the fixed effects.
_FIRST_DEVIATION, _LEAST_DEVIATION = 0.5, 1e-3
_STEP = 0.7  # Each round goes only this share of the way, since whole steps can overshoot.
_LONGEST_STEP = 2  # This is in log odds, for columns of about the size 1.
_TOLERANCE = 2e-4  # The search ends when no coefficient or standard deviation moves more in a round.
_MOST_ROUNDS = 3000
_NUDGE = 0.05  # A standard deviation is moved this far to measure the curvature of the likelihood.


@frozen(eq=False)
class RandomEffect:
    """A set of coefficients that come from one normal distribution around 0."""

    design: Any  # This has a column for each coefficient. For a set of levels, it is their `indicators`.
    deviation: float | None = None  # If this is None, the standard deviation is estimated.


def mixed_logistic(x: Floats, event: Floats, precision: Floats, effects: Sequence[RandomEffect]) -> Solution:
    """Fit a logistic regression with crossed random effects, and return its solution.

    The first column of `x` is the intercept.
    """
    if not effects:
        return logistic(x, event, precision)
    search, count = _Search(x, event, precision, effects), x.shape[1]
    estimated = [state for state in search.states if state.effect.deviation is None]
    search.settle(estimated)
    values, covariance = search.values[:count], search.covariance[:count, :count]
    errors = dict(zip(estimated, search.deviation_errors(estimated), strict=True))
    return Solution(
        values,
        covariance,
        deviations=[state.deviation for state in search.states],
        deviation_errors=[errors.get(state, nan) for state in search.states],
    )


def averaged_likelihood(mean: Any, variance: Any, event: Any) -> tuple[Any, Any, Any]:
    """Return the likelihood of an answer whose log odds are normal, with this mean and variance.

    The gradient and the curvature of its logarithm by the mean follow. All can be numbers or arrays.
    """
    spread, sign = np.sqrt(variance), 2 * event - 1
    at_nodes = expit(sign * (mean + np.multiply.outer(_NODES, spread))) + np.finfo(float).tiny
    total = _WEIGHTS @ at_nodes
    shift = (_WEIGHTS * _NODES) @ at_nodes / total
    narrowed = (_WEIGHTS * _NODES**2) @ at_nodes / total - shift**2
    return total / _WEIGHTS.sum(), shift / spread, np.maximum(1 - narrowed, 0) / variance


class _EffectState(ABC):
    """What the search has found so far about one random effect."""

    def __init__(self, effect: RandomEffect) -> None:
        self.effect, self.deviation = effect, effect.deviation or _FIRST_DEVIATION

    @abstractmethod
    def posterior(self, values: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance of the effect's coefficients, given those of the joint ones."""


class _JointEffect(_EffectState):
    """An effect that is solved together with the fixed effects. Centres are hard to tell from countries."""

    def __init__(self, effect: RandomEffect, first_column: int) -> None:
        super().__init__(effect)
        self.columns = slice(first_column, first_column + effect.design.shape[1])

    def posterior(self, values: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        return values[self.columns], np.diag(covariance)[self.columns]


class _SeparateEffect(_EffectState):
    """An effect with many levels, each of which is solved by itself.

    Where a level has the value v, the curve of each of its rows is exp(slope * v - weight * v^2 / 2).
    """

    def __init__(self, effect: RandomEffect) -> None:
        super().__init__(effect)
        self.levels = effect.design.indices
        self._weight, self._slope = np.zeros((2, len(self.levels)))
        # For each level and each joint coefficient, this is how far the level falls if the coefficient rises.
        self.response = np.zeros((effect.design.shape[1], 1))  # It widens at its first change.

    def posterior(self, values: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        precision, slope = self._totals()
        return slope / precision, 1 / precision + np.sum(self.response @ covariance * self.response, axis=1)

    def given_other_rows(self) -> tuple[Floats, Floats]:
        """Return the mean and variance of each row's level, as the other rows alone tell it."""
        precision, slope = self._totals()
        variance = 1 / (precision[self.levels] - self._weight)
        return (slope[self.levels] - self._slope) * variance, variance

    def adjust(self, gradient: Floats, curvature: Floats) -> None:
        """Move the curves towards the true likelihoods, of which these are the derivatives."""
        mean, variance = self.given_other_rows()
        remaining = 1 - curvature * variance
        self._weight += _STEP * (curvature / remaining - self._weight)
        self._slope += _STEP * ((gradient + curvature * mean) / remaining - self._slope)

    def _totals(self) -> tuple[Floats, Floats]:
        weight, slope = np.bincount(self.levels, self._weight), np.bincount(self.levels, self._slope)
        return np.asarray(self.deviation**-2 + weight), np.asarray(slope)


class _Search:
    """The state of a fit. The *joint* coefficients are the fixed effects, and then those of _JointEffects."""

    values: Floats
    covariance: Floats

    def __init__(self, x: Floats, event: Floats, precision: Floats, effects: Sequence[RandomEffect]) -> None:
        self.states: list[_EffectState] = []
        for effect in effects:
            if sparse.issparse(effect.design) and effect.design.shape[1] > _FEW_LEVELS:
                self.states.append(_SeparateEffect(effect))
            else:
                self.states.append(_JointEffect(effect, first_column=x.shape[1]))
                x = np.hstack([x, sparse.csr_array(effect.design).toarray()])
        self._separate = [state for state in self.states if isinstance(state, _SeparateEffect)]
        self._x, self._event, self._fixed_precision = x, event, precision
        self.values = np.zeros(x.shape[1])
        self.values[0] = logit(event.mean())

    def settle(self, estimated: Sequence[_EffectState] = ()) -> None:
        """Search until nothing moves, the deviations of these effects included, or raise NoSolutionError."""
        before = np.array([np.inf])
        for _ in range(_MOST_ROUNDS):
            for separate in self._separate:
                gradient, curvature, _ = self._derivatives()
                separate.adjust(gradient, curvature)
            self._move_joint_coefficients()
            for state in estimated:
                # This is MacKay's rule (1992), which converges faster than expectation-maximisation.
                squares, determined = self._sums(state)
                variance = squares / max(determined, np.finfo(float).eps)
                state.deviation = max(np.sqrt(variance), _LEAST_DEVIATION)
            now = np.append(self.values, [state.deviation for state in estimated])
            if np.abs(now - before).max() < _TOLERANCE:
                return
            before = now
        raise NoSolutionError

    def deviation_errors(self, estimated: Sequence[_EffectState]) -> Floats:
        """Return the standard errors of the estimated deviations, or NaN if the likelihood is too flat."""
        if not estimated:
            return np.zeros(0)
        at_maximum = self._deviation_gradients(estimated)
        information = np.zeros((len(estimated), len(estimated)))
        for row, nudged in zip(information, estimated, strict=True):
            deviation = nudged.deviation
            nudged.deviation = deviation + _NUDGE
            row[:] = (at_maximum - self._deviation_gradients(estimated)) / _NUDGE
            nudged.deviation = deviation
        try:
            return np.sqrt(np.diag(inverse((information + information.T) / 2)))
        except NoSolutionError:
            return np.full(len(estimated), nan)

    def _deviation_gradients(self, states: Sequence[_EffectState]) -> Floats:
        """Return the derivative of the log-likelihood by each of these effects' standard deviations."""
        self.settle()
        squares, determined = np.transpose([self._sums(state) for state in states])
        deviations = np.array([state.deviation for state in states])
        return np.asarray((squares / deviations**2 - determined) / deviations)

    def _sums(self, state: _EffectState) -> tuple[float, float]:
        """Return the sum of squares of an effect's coefficients, and how many of them the data determine."""
        mean, variance = state.posterior(self.values, self.covariance)
        return np.sum(mean**2), np.sum(1 - variance / state.deviation**2)

    def _derivatives(self) -> tuple[Floats, Floats, Floats]:
        """Return each row's gradient and curvature of the log-likelihood, and its predictor's variance."""
        mean, variance = self._x @ self.values, np.full(len(self._x), _LEAST_DEVIATION**2)
        for state in self._separate:
            level_mean, level_variance = state.given_other_rows()
            mean, variance = mean + level_mean, variance + level_variance
        _, gradient, curvature = averaged_likelihood(mean, variance, self._event)
        return gradient, curvature, variance

    def _move_joint_coefficients(self) -> None:
        """Take a step of Newton's method, and renew the covariance."""
        precision = np.pad(self._fixed_precision, (0, len(self.values) - len(self._fixed_precision)))
        for state in self.states:
            if isinstance(state, _JointEffect):
                precision[state.columns] = state.deviation**-2
        gradient, curvature, variance = self._derivatives()
        weights = curvature / (1 - curvature * variance)
        hessian = _gram(self._x, weights) + np.diag(precision)
        step = inverse(hessian) @ (gradient @ self._x - precision * self.values)
        # Where events are rare, a first step can overshoot so far that the search never comes back.
        self.values = self.values + step * _STEP / max(np.abs(step).max() / _LONGEST_STEP, 1)
        self.covariance = inverse(self._information(weights) + np.diag(precision))

    def _information(self, weights: Floats) -> Floats:
        """Return what the rows tell about the joint coefficients, when the separate effects are unknown too.

        Each call takes one more step towards the solution of the mixed-model equations.
        """
        unexplained = self._x - sum(state.response[state.levels] for state in self._separate)
        for state in self._separate:
            weighted = state.effect.design.T @ sparse.diags(weights)
            precision = state.deviation**-2 + np.bincount(state.levels, weights)
            change = (weighted @ unexplained - state.response * state.deviation**-2) / precision[:, None]
            state.response = state.response + change
            unexplained -= change[state.levels]
        by_levels = sum(state.response.T @ state.response / state.deviation**2 for state in self._separate)
        return _gram(unexplained, weights) + by_levels


def _gram(x: Floats, weights: Floats) -> Floats:
    """Return the weighted sums of the products of each two columns."""
    scaled = x * np.sqrt(weights)[:, None]
    return scaled.T @ scaled
