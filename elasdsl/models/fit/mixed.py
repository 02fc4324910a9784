"""Logistic regression with crossed random effects, by expectation propagation (Minka, 2001).

Many donors and candidates have only one or two offers. Laplace's approximation, which is the usual method,
then makes the standard deviations far too small. This method comes close to sampling from the posterior, but
draws no random numbers.

The linear predictor is a sum of parts. For each part, a normal curve stands in for each row's likelihood.
The parts take turns to adjust their curves, until these give each row the same mean and variance as its
true likelihood would. The fixed effects are integrated out too, as in restricted maximum likelihood.
Once the standard deviations are found, a second search takes the fixed effects at their mode.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit, logit

from elas_engine.interface import Floats
from elasdsl.models.fit.estimators import NoSolutionError, Solution, inverse, logistic

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)  # These integrate over a standard normal.
_FEW_LEVELS = 100  # An effect with no more levels than this is solved together with the fixed effects.
_FIRST_DEVIATION, _LEAST_DEVIATION = 0.5, 1e-3
_STEP = 0.7  # A curve moves only this share of the way in each round, since whole steps can overshoot.
_TOLERANCE = 2e-4  # The search ends when no coefficient or standard deviation moves more in a round.
_MOST_ROUNDS = 3000
_NUDGE = 0.05  # A standard deviation is moved this far to measure the curvature of the likelihood.


@frozen(eq=False)
class RandomEffect:
    """A set of coefficients that come from one normal distribution around 0."""

    design: Any  # This has a column for each coefficient. For a set of levels, it is their `indicators`.
    deviation: float | None = None  # If this is None, the standard deviation is estimated.


@frozen(eq=False)
class _Normals:
    """Normal distributions, one for each row or for each coefficient."""

    mean: Floats
    variance: Floats


class _Part(ABC):
    """A part of the linear predictor, with the curves that stand in for the rows' likelihoods.

    Where the part has the value v, a row's curve is exp(slope * v - weight * v^2 / 2).
    """

    design: Any
    coefficients: _Normals
    given_other_rows: _Normals  # For each row, this is the part's value as the other rows alone tell it.

    def __init__(self, prior_precision: Floats, weight: Floats, slope: Floats) -> None:
        self.prior_precision, self.weight, self.slope = prior_precision, weight, slope
        self._refresh()

    def adjust(self, gradient: Floats, curvature: Floats) -> None:
        """Move the curves towards the true likelihoods, of which these are the derivatives."""
        known = self.given_other_rows
        remaining = 1 - curvature * known.variance
        self.weight = self.weight + _STEP * (curvature / remaining - self.weight)
        self.slope = self.slope + _STEP * ((gradient + curvature * known.mean) / remaining - self.slope)
        self._refresh()

    def _refresh(self) -> None:
        self.coefficients, rows = self._solve()
        remaining = 1 - self.weight * rows.variance
        self.given_other_rows = _Normals(
            (rows.mean - self.slope * rows.variance) / remaining, rows.variance / remaining
        )

    @abstractmethod
    def _solve(self) -> tuple[_Normals, _Normals]:
        """Return the distributions of the coefficients and of the rows' values, given all the curves."""


class _JointPart(_Part):
    """The fixed effects and the random effects with few levels.

    Centres, say, are hard to tell from countries.
    """

    def __init__(self, x: Floats, prior_precision: Floats, event: Floats) -> None:
        self.design = x
        self.at_mode = False  # If true, the coefficients count as known, and are not integrated out.
        # The first curves are those of a model in which every row has the same chance.
        share = event.mean()
        weight = np.full(len(x), share * (1 - share))
        super().__init__(prior_precision, weight, weight * logit(share))

    def _solve(self) -> tuple[_Normals, _Normals]:
        x = self.design
        weighted = x * np.sqrt(self.weight)[:, None]
        covariance = inverse(weighted.T @ weighted + np.diag(self.prior_precision))
        mean = covariance @ (self.slope @ x)
        if self.at_mode:
            variance = np.full(len(x), _LEAST_DEVIATION**2)
        else:
            variance = np.einsum("ij,ij->i", x @ covariance, x)
        return _Normals(mean, np.diag(covariance)), _Normals(x @ mean, variance)


class _SeparatePart(_Part):
    """One random effect with many levels, each of which is solved by itself."""

    def __init__(self, design: Any) -> None:
        self.design, self._levels = design, design.indices
        flat = np.zeros(len(self._levels))
        super().__init__(np.full(design.shape[1], _FIRST_DEVIATION**-2), flat, flat)

    def _solve(self) -> tuple[_Normals, _Normals]:
        levels = self._levels
        variance = 1 / (self.prior_precision + np.bincount(levels, self.weight))
        mean = variance * np.bincount(levels, self.slope)
        return _Normals(mean, variance), _Normals(mean[levels], variance[levels])


@frozen(eq=False)
class _Prior:
    """The prior of one random effect, which covers some of the coefficients of a part."""

    part: _Part
    columns: slice

    @property
    def deviation(self) -> float:
        return float(self.part.prior_precision[self.columns][0] ** -0.5)

    def move_to(self, deviation: float) -> None:
        self.part.prior_precision[self.columns] = max(deviation, _LEAST_DEVIATION) ** -2

    def estimate_deviation(self) -> None:
        """Move the standard deviation towards its likeliest value, by MacKay's rule (1992)."""
        squares, determined = self._sums()
        self.move_to(np.sqrt(squares / max(determined, np.finfo(float).eps)))

    def gradient(self) -> float:
        """Return the derivative of the log-likelihood by the standard deviation."""
        squares, determined = self._sums()
        return (squares / self.deviation**2 - determined) / self.deviation

    def _sums(self) -> tuple[float, float]:
        """Return the coefficients' sum of squares, and how many of them the data determine in effect."""
        mean, variance = self.part.coefficients.mean, self.part.coefficients.variance
        return np.sum(mean[self.columns] ** 2), np.sum(1 - variance[self.columns] / self.deviation**2)


def mixed_logistic(x: Floats, event: Floats, precision: Floats, effects: Sequence[RandomEffect]) -> Solution:
    """Fit a logistic regression with crossed random effects, and return its solution.

    The first column of `x` is the intercept.
    """
    if not effects:
        return logistic(x, event, precision)
    joint, separate, priors = _parts(x, event, precision, effects)
    parts, count = [joint, *separate], x.shape[1]
    estimated = [prior for prior, effect in zip(priors, effects, strict=True) if effect.deviation is None]
    _search(parts, event, estimated)
    errors = dict(zip(estimated, _deviation_errors(parts, event, estimated), strict=True))
    # A simulation takes the coefficients as known. At their means, it would expect too few rare events.
    joint.at_mode = True
    _search(parts, event)
    return Solution(
        values=joint.coefficients.mean[:count],
        covariance=inverse(_information(joint, separate, event))[:count, :count],
        deviations=[prior.deviation for prior in priors],
        deviation_errors=[errors.get(prior, nan) for prior in priors],
    )


def _parts(
    x: Floats, event: Floats, precision: Floats, effects: Sequence[RandomEffect]
) -> tuple[_JointPart, list[_SeparatePart], list[_Prior]]:
    """Return the parts of the predictor, and the prior of each random effect."""
    separate: dict[RandomEffect, _SeparatePart] = {}
    columns = {}
    for effect in effects:
        size = effect.design.shape[1]
        if sparse.issparse(effect.design) and size > _FEW_LEVELS:
            separate[effect] = _SeparatePart(effect.design)
        else:
            columns[effect] = slice(x.shape[1], x.shape[1] + size)
            x = np.hstack([x, sparse.csr_array(effect.design).toarray()])
            precision = np.append(precision, np.full(size, _FIRST_DEVIATION**-2))
    joint = _JointPart(x, precision, event)
    priors = [_Prior(separate.get(effect, joint), columns.get(effect, slice(None))) for effect in effects]
    for prior, effect in zip(priors, effects, strict=True):
        prior.move_to(effect.deviation or _FIRST_DEVIATION)
    return joint, list(separate.values()), priors


def _search(parts: Sequence[_Part], event: Floats, estimated: Sequence[_Prior] = ()) -> None:
    """Adjust the curves, and the deviations of these priors, until they settle, or raise NoSolutionError."""
    before = None
    for _ in range(_MOST_ROUNDS):
        for part in parts:
            _, gradient, curvature = averaged_likelihood(*_given_other_rows(parts), event)
            part.adjust(gradient, curvature)
        for prior in estimated:
            prior.estimate_deviation()
        now = np.append(parts[0].coefficients.mean, [prior.deviation for prior in estimated])
        if before is not None and np.abs(now - before).max() < _TOLERANCE:
            return
        before = now
    raise NoSolutionError


def _deviation_errors(parts: Sequence[_Part], event: Floats, estimated: Sequence[_Prior]) -> Floats:
    """Return the standard errors of the estimated deviations, or NaN if the likelihood is too flat."""
    if not estimated:
        return np.zeros(0)

    def gradients() -> Floats:
        _search(parts, event)
        return np.array([prior.gradient() for prior in estimated])

    at_maximum = gradients()
    information = np.zeros((len(estimated), len(estimated)))
    for row, nudged in zip(information, estimated, strict=True):
        deviation = nudged.deviation
        nudged.move_to(deviation + _NUDGE)
        row[:] = (at_maximum - gradients()) / _NUDGE
        nudged.move_to(deviation)
    try:
        return np.sqrt(np.diag(inverse((information + information.T) / 2)))
    except NoSolutionError:
        return np.full(len(estimated), nan)


def _given_other_rows(parts: Sequence[_Part]) -> tuple[Floats, Floats]:
    """Return the mean and variance of each row's predictor, as the other rows alone tell it."""
    known = [part.given_other_rows for part in parts]
    return np.sum([each.mean for each in known], axis=0), np.sum([each.variance for each in known], axis=0)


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


def _information(joint: _JointPart, separate: Sequence[_SeparatePart], event: Floats) -> Floats:
    """Return the information matrix of the joint part's coefficients, by the mixed-model equations."""
    mean, variance = _given_other_rows([joint, *separate])
    _, _, curvature = averaged_likelihood(mean, variance, event)
    x, weights = joint.design, curvature / (1 - curvature * variance)
    information = (x.T * weights) @ x + np.diag(joint.prior_precision)
    if not separate:
        return np.asarray(information)
    z = sparse.hstack([part.design for part in separate])
    weighted = z.T @ sparse.diags(weights)
    inner = weighted @ z + sparse.diags(np.concatenate([part.prior_precision for part in separate]))
    factors = splu(inner.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    shared = weighted @ x
    return np.asarray(information - shared.T @ factors.solve(shared))
