"""A smooth surface through noisy trials: a Gaussian process, with a Matérn 5/2 kernel.

Each parameter has its own length scale, so one that does not matter drops out. Trials of one block share
their random draws and their twin under the baseline, so they share a part of their error too.
"""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np
from attrs import frozen
from scipy import linalg, optimize

from elasdsl.measures.rows import Array
from elasdsl.study.search.space import Space

_TUNED_ON = 300  # It takes no more trials, because the time to tune grows with the cube of their number.


@frozen(eq=False)
class Kernel:
    """The covariance of the losses at any two points. Its variances are shares of that of all the trials."""

    squares: Sequence[Array]  # They are the squared distances of each parameter's values, in length scales.
    signal: float
    block: float
    noise: float

    @classmethod
    def of(cls, space: Space, logs: Array) -> "Kernel":
        """Return the kernel for the logs of each length scale and of the three standard deviations."""
        *lengths, signal, block, noise = np.exp(logs)
        pairs = zip(space.parameters, lengths, strict=True)
        squares = [(parameter.distances() / length) ** 2 for parameter, length in pairs]
        return cls(squares, signal**2, block**2, noise**2)

    def parts(self, a: Array, b: Array) -> Iterator[Array]:
        """Yield for each parameter the squared distances between two sets of points."""
        return (square[a[:, at]].take(b[:, at], axis=1) for at, square in enumerate(self.squares))

    def between(self, a: Array, b: Array) -> Array:
        """Return the covariance of the true surface between two sets of points."""
        reach = np.sqrt(5 * sum(self.parts(a, b)))
        return np.asarray(
            1 + self.signal * (1 + reach + reach**2 / 3) * np.exp(-reach)
        )  # The 1 is the level.

    def of_trials(self, points: Array, blocks: Array) -> Array:
        """Return the covariance of the trials, whose errors add to that of the surface."""
        errors = self.block * (blocks[:, None] == blocks) + self.noise * np.eye(len(points))
        return np.asarray(self.between(points, points) + errors)


@frozen(eq=False)
class Surface:
    """The estimate of one goal's loss at every point of the space."""

    _kernel: Kernel
    _points: Array
    _root: Array  # This is the Cholesky factor of the trials' covariance.
    _weights: Array
    _level: float
    spread: float  # This is the standard deviation of all the trials.

    @classmethod
    def fit(cls, space: Space, points: Array, blocks: Array, losses: Array) -> "Surface":
        """Return the surface through the trials, which have these points, blocks and losses."""
        level, spread = float(losses.mean()), float(losses.std())
        scaled = (losses - level) / (spread or 1)
        some = np.random.default_rng(0).permutation(len(points))[:_TUNED_ON]
        kernel = _tuned(space, points[some], blocks[some], scaled[some])
        root = linalg.cholesky(kernel.of_trials(points, blocks), lower=True)
        return cls(kernel, points, root, linalg.cho_solve((root, True), scaled), level, spread)

    @property
    def noise(self) -> float:
        """The standard deviation of a trial around the surface."""
        return float(self.spread * np.sqrt(self._kernel.block + self._kernel.noise))

    def mean(self, points: Array) -> Array:
        """Return the estimated loss at each point."""
        parts = np.array_split(points, ceil(len(points) / 1000))
        scaled = np.concatenate([self._kernel.between(part, self._points) @ self._weights for part in parts])
        return np.asarray(self._level + self.spread * scaled)

    def error(self, points: Array) -> Array:
        """Return the standard error of the estimate at each point."""
        between = self._kernel.between(self._points, points)
        explained = linalg.solve_triangular(self._root, between, lower=True, check_finite=False)
        variance = 1 + self._kernel.signal - (explained**2).sum(axis=0)
        return np.asarray(self.spread * np.sqrt(variance.clip(0)))


def _tuned(space: Space, points: Array, blocks: Array, losses: Array) -> Kernel:
    """Return the most likely kernel. A weak prior keeps it sensible if there are few trials."""
    size = len(space.parameters)
    usual = np.log([*[np.sqrt(size)] * size, 1, 0.2, 0.3])
    doubt = np.array([*[1.0] * size, 1, 2, 2])

    def cost(logs: Array) -> tuple[float, Array]:
        """Return minus the log of the posterior, and its gradient."""
        kernel = Kernel.of(space, logs)
        root = linalg.cho_factor(kernel.of_trials(points, blocks), lower=True)
        inverse = linalg.cho_solve(root, np.eye(len(points)))
        weights, parts = inverse @ losses, list(kernel.parts(points, points))
        pull, reach = inverse - np.outer(weights, weights), np.sqrt(5 * sum(parts))
        decay = pull * kernel.signal * np.exp(-reach)
        by_length = decay * (1 + reach) * 5 / 6
        gradient = [
            *(np.vdot(by_length, part) for part in parts),
            np.vdot(decay, 1 + reach + reach**2 / 3),
            kernel.block * pull[blocks[:, None] == blocks].sum(),
            kernel.noise * np.trace(pull),
        ]
        unusual = (logs - usual) / doubt
        value = (losses @ weights + unusual @ unusual) / 2 + np.log(np.diag(root[0])).sum()
        return float(value), gradient + unusual / doubt

    bounds = np.log([*[(0.05, 100)] * size, (0.01, 30), (0.001, 3), (0.003, 3)])
    found = optimize.minimize(cost, usual, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5})
    return Kernel.of(space, found.x)
