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

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit, logit

from elas_engine.interface import Floats, Ints
from elasdsl.models.fit.estimators import NoSolutionError, Solution, indicators, inverse, logistic

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)  # These integrate over a standard normal.
_FEW_LEVELS = 100  # An effect with no more levels than this is solved together with the fixed effects.
_FIRST_DEVIATION, _LEAST_DEVIATION = 0.5, 1e-3
_STEP = 0.7  # A curve moves only this share of the way in each round, since whole steps can overshoot.
_TOLERANCE = 2e-4  # The search ends when no coefficient or standard deviation moves more in a round.
_MOST_ROUNDS = 3000


@frozen(eq=False)
class _Normals:
    """Normal distributions, one for each row or for each coefficient."""

    mean: Floats
    variance: Floats


class _Part(ABC):
    """A part of the linear predictor, with the curves that stand in for the rows' likelihoods.

    Where the part has the value v, a row's curve is exp(slope * v - weight * v^2 / 2).
    """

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
        self._x = x
        self.at_mode = False  # If true, the coefficients count as known, and are not integrated out.
        # The first curves are those of a model in which every row has the same chance.
        share = event.mean()
        weight = np.full(len(x), share * (1 - share))
        super().__init__(prior_precision, weight, weight * logit(share))

    def _solve(self) -> tuple[_Normals, _Normals]:
        x = self._x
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

    def __init__(self, levels: Ints, deviation: float) -> None:
        self._levels = levels
        flat = np.zeros(len(levels))
        super().__init__(np.full(levels.max() + 1, deviation**-2), flat, flat)

    def _solve(self) -> tuple[_Normals, _Normals]:
        levels = self._levels
        variance = 1 / (self.prior_precision + np.bincount(levels, self.weight))
        mean = variance * np.bincount(levels, self.slope)
        return _Normals(mean, variance), _Normals(mean[levels], variance[levels])


@frozen(eq=False)
class _RandomEffect:
    """The place of one random effect's levels among the coefficients of a part."""

    part: _Part
    columns: slice

    @property
    def deviation(self) -> float:
        return float(self.part.prior_precision[self.columns][0] ** -0.5)

    def estimate_deviation(self) -> None:
        """Move the standard deviation towards its likeliest value, by MacKay's rule (1992)."""
        found, columns = self.part.coefficients, self.columns
        levels_determined = np.sum(1 - found.variance[columns] / self.deviation**2)
        variance = np.sum(found.mean[columns] ** 2) / max(levels_determined, np.finfo(float).eps)
        self.part.prior_precision[columns] = 1 / max(variance, _LEAST_DEVIATION**2)


def mixed_logistic(
    x: Floats,
    event: Floats,
    groups: Sequence[Ints],
    precision: Floats,
    deviations: Sequence[float | None] = (),
) -> Solution:
    """Fit a logistic regression with crossed random intercepts, and return its solution.

    The first column of `x` is the intercept. Each array in `groups` gives the rows' levels of one random
    effect. `deviations` can fix their standard deviations. Those that it leaves as None are estimated.
    """
    if not groups:
        return logistic(x, event, precision)
    deviations = deviations or [None] * len(groups)
    parts, effects = _parts(x, event, groups, precision, [fixed or _FIRST_DEVIATION for fixed in deviations])
    joint, count = parts[0], x.shape[1]
    assert isinstance(joint, _JointPart)
    _search(
        parts, event, [effect for effect, fixed in zip(effects, deviations, strict=True) if fixed is None]
    )
    # A simulation takes the coefficients as known. At their means, it would expect too few rare events.
    joint.at_mode = True
    _search(parts, event, estimated=[])
    found = [effect.deviation for effect in effects]
    curvature = _derivatives(parts, event)[1]
    weights = curvature / (1 - curvature * sum(part.given_other_rows.variance for part in parts))
    information = _information(x, weights, groups, np.array(found)) + np.diag(precision)
    return Solution(joint.coefficients.mean[:count], inverse(information), nan, found)


def _search(parts: Sequence[_Part], event: Floats, estimated: Sequence[_RandomEffect]) -> None:
    """Adjust the curves, and the deviations of these effects, until they settle, or raise NoSolutionError."""
    before = None
    for _ in range(_MOST_ROUNDS):
        for part in parts:
            part.adjust(*_derivatives(parts, event))
        for effect in estimated:
            effect.estimate_deviation()
        now = np.append(parts[0].coefficients.mean, [effect.deviation for effect in estimated])
        if before is not None and np.abs(now - before).max() < _TOLERANCE:
            return
        before = now
    raise NoSolutionError


def _parts(
    x: Floats, event: Floats, groups: Sequence[Ints], precision: Floats, deviations: Sequence[float]
) -> tuple[list[_Part], list[_RandomEffect]]:
    """Return the parts of the predictor, with the joint part first, and the place of each random effect."""
    separate: dict[int, _Part] = {}
    columns = {}
    for number, (group, deviation) in enumerate(zip(groups, deviations, strict=True)):
        names, levels = np.unique(group, return_inverse=True)
        if len(names) > _FEW_LEVELS:
            separate[number] = _SeparatePart(levels, deviation)
        else:
            columns[number] = slice(x.shape[1], x.shape[1] + len(names))
            x = np.hstack([x, indicators(levels).toarray()])
            precision = np.append(precision, np.full(len(names), deviation**-2))
    joint = _JointPart(x, precision, event)
    effects = [
        _RandomEffect(separate.get(number, joint), columns.get(number, slice(None)))
        for number in range(len(groups))
    ]
    return [joint, *separate.values()], effects


def _derivatives(parts: Sequence[_Part], event: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and the curvature of each row's log-likelihood, by the mean of its predictor.

    The likelihood is averaged over what the other rows leave uncertain about that predictor.
    """
    mean = np.sum([part.given_other_rows.mean for part in parts], axis=0)
    variance = np.sum([part.given_other_rows.variance for part in parts], axis=0)
    spread, sign = np.sqrt(variance), 2 * event - 1
    likelihood = expit((sign * mean)[:, None] + np.outer(sign * spread, _NODES)) + np.finfo(float).tiny
    total = likelihood @ _WEIGHTS
    shift = likelihood @ (_WEIGHTS * _NODES) / total
    narrowed = likelihood @ (_WEIGHTS * _NODES**2) / total - shift**2
    return shift / spread, np.maximum(1 - narrowed, 0) / variance


def _information(x: Floats, weights: Floats, groups: Sequence[Ints], deviations: Floats) -> Floats:
    """Return the information matrix of the fixed effects, by the mixed-model equations."""
    scaled = [indicators(group) * size for group, size in zip(groups, deviations, strict=True)]
    z = sparse.hstack(scaled).tocsc()  # This is the design matrix of the random effects.
    weighted = z.T @ sparse.diags(weights)
    inner = (weighted @ z + sparse.eye(z.shape[1])).tocsc()
    mixed = weighted @ x
    factors = splu(inner, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray((x.T * weights) @ x - mixed.T @ factors.solve(mixed))
