"""The explorer chooses the points to try, learns from their results, and names the finalists.

All trials are spread evenly over the space, at Sobol points. Later rounds near the best points did no better
on the problems of `benchmarks/search.py`, so there are none.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain
from math import ceil, log2, sqrt

import numpy as np
from attrs import frozen
from scipy import special
from scipy.stats import qmc

from elasdsl.measures.rows import Array
from elasdsl.measures.summary import LEVEL
from elasdsl.study.search.budget import Budget
from elasdsl.study.search.goals import Goals
from elasdsl.study.search.space import Point, Space
from elasdsl.study.search.surface import Surface

# Finalists keep these distances from the limits, as multiples of the margin that their fresh runs will need.
_MARGINS = (1, 2, 0.5, 1.4, 3)
_POOL = 400  # This many points are ranked at a time.
_CLIMBS = 12
_SLIGHT = 0.02  # An objective with this weight only breaks ties.


@frozen
class Trial:
    """A point, and the block of runs with which it is tried."""

    point: Point
    block: int


@frozen(eq=False)
class Preference:
    """One way to rank points: a weight for each objective, and how far to stay inside the limits."""

    weights: Array
    margin: float = 1


class Explorer:
    """Make the runs of `trials`, give their losses to `learn`, and then ask for the `finalists`.

    A loss is a goal's value with the sign that makes lower better. A limit is kept where its loss is below 0.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        budget: Budget,
        seed: int,
        fit: Callable[[Space, Array, Array, Array], Surface] = Surface.fit,
    ) -> None:
        self._space, self._goals, self._budget, self._fit = space, goals, budget, fit
        self._random = np.random.default_rng(seed)
        self.trials = self._spread_trials()
        self.surfaces: list[Surface] = []  # There is one for each goal's loss.

    def learn(self, losses: Array) -> None:
        """Fit the surfaces to the losses, which have a row for each trial and a column for each goal."""
        # A point at which a measure has no value is of no use, so it counts as the worst.
        losses = np.nan_to_num(np.where(np.isnan(losses), np.fmax.reduce(losses), losses))
        blocks = np.array([trial.block for trial in self.trials])
        self.surfaces = [self._fit(self._space, self._tried(), blocks, column) for column in losses.T]

    def finalists(self) -> list[Point]:
        """Return the finalists. The best on the objectives is first, though it may be near a limit."""
        even, *uneven = self._weights()
        usual, safer, *other_margins = (Preference(even, margin) for margin in _MARGINS)
        preferences = [usual, safer, *map(Preference, uneven), *other_margins]
        points = np.array(self.best_points(preferences, self._budget.finalists))
        shortfall = self._shortfall(self.estimates(points), even)
        if uneven:  # These few points say less about the even compromise than the whole pool did.
            shortfall[0] = -np.inf
        return _as_points(points[np.argsort(shortfall, kind="stable")])

    def best_points(self, preferences: Sequence[Preference], count: int = 1) -> list[Point]:
        """Return the best point for each preference, and if those are too few the first one's next best."""
        pool = self._climb(preferences)
        rankings = self._rankings(pool, preferences)
        distinct = dict.fromkeys([*(ranking[0] for ranking in rankings), *rankings[0]])
        return _as_points(pool[list(distinct)[:count]])

    def estimates(self, points: Array) -> Array:
        """Return the estimated loss of each goal at these points."""
        return np.column_stack([surface.mean(points) for surface in self.surfaces])

    def differences(self, baseline: Array) -> Array:
        """Return for each trial and measure the estimated difference from the baseline's mean."""
        goals, losses = self._goals, self.estimates(self._tried())
        pairs = zip(goals.first_of_each_measure(), baseline, strict=True)
        return np.column_stack([goals.all[goal].value(losses[:, goal], mean) - mean for goal, mean in pairs])

    def influence(self) -> Array:
        """Return for each parameter and goal how far the estimate moves over the parameter's values.

        That distance is averaged over the values of the other parameters.
        """
        starts, influences = self._sobol(32), []
        for column, parameter in enumerate(self._space.parameters):
            size = len(parameter.values)
            steps = np.linspace(0, size - 1, 9 if parameter.ordered else size)
            positions = np.unique(steps.round().astype(int))
            points = np.repeat(starts, len(positions), axis=0)
            points[:, column] = np.tile(positions, len(starts))
            along = self.estimates(points).reshape(len(starts), len(positions), -1)
            influences.append(np.ptp(along, axis=1).mean(axis=0))
        return np.array(influences)

    def _spread_trials(self) -> list[Trial]:
        """Return trials at evenly spread points. No point has the same block twice.

        Trials take the blocks in turn, but every 16th Sobol point lies in the same part of the space. The
        luck of a block would then look like an effect. So a block gets consecutive points, which lie apart.
        """
        count, blocks = self._budget.trials, self._budget.blocks
        by_block = np.argsort(np.arange(count) % blocks, kind="stable")
        points = _as_points(self._sobol(count)[np.argsort(by_block)])
        spares = list(dict.fromkeys([*points, *_as_points(self._first_pool())]))
        trials, uses, last_block = list[Trial](), Counter[Point](), dict[Point, int]()
        for number, wanted in enumerate(points):
            point = next(point for point in chain([wanted], spares) if uses[point] < blocks)
            uses[point] += 1
            last_block[point] = (last_block.get(point, number) + 1) % blocks
            trials.append(Trial(point, last_block[point]))
        return trials

    def _tried(self) -> Array:
        return np.array([trial.point for trial in self.trials])

    def _climb(self, preferences: Sequence[Preference]) -> Array:
        """Return the best points for each preference, and others near them. A small space is taken whole."""
        pool, sizes = self._first_pool(), self._space.sizes
        if len(pool) == self._space.size:
            return pool
        pool = np.unique(np.concatenate([pool, self._tried()]), axis=0)
        # Each climb moves some parameters of the best points by a random step, and the steps get shorter.
        for reach in np.geomspace(0.4, 0.04, _CLIMBS):
            best = np.concatenate([ranking[:5] for ranking in self._rankings(pool, preferences)])
            parents = pool[self._random.choice(best, _POOL)]
            steps = self._random.normal(0, np.maximum(reach * sizes, 0.7), parents.shape).round()
            moved = self._random.random(parents.shape) < max(0.3, 1.5 / len(sizes))
            children = (parents + np.where(moved, steps, 0).astype(int)).clip(0, sizes - 1)
            pool = np.unique(np.concatenate([pool[best], children]), axis=0)
        return np.unique(np.concatenate([pool, self._first_pool()]), axis=0)

    def _first_pool(self) -> Array:
        if self._space.size <= 2 * _POOL:
            return np.array(list(np.ndindex(*self._space.sizes)))
        return np.unique(self._sobol(_POOL), axis=0)

    def _sobol(self, count: int) -> Array:
        sequence = qmc.Sobol(len(self._space.parameters), seed=int(self._random.integers(2**32)))
        return np.asarray(sequence.random_base2(ceil(log2(count)))[:count] * self._space.sizes).astype(int)

    def _weights(self) -> list[Array]:
        """Return sets of weights for the objectives: even ones, each objective alone, and then mixtures."""
        objectives = len(self._goals.objectives)
        if objectives == 1:
            return [np.ones(1)]
        alone = np.eye(objectives) + _SLIGHT
        mixed = [one + share for share in (0.6, 0.25, 1.5) for one in np.eye(objectives)]
        return [np.ones(objectives), *alone, *mixed][: max(self._budget.finalists, 1 + objectives)]

    def _rankings(self, pool: Array, preferences: Sequence[Preference]) -> list[Array]:
        """Return for each preference the rows of the pool, best first. Those that keep the limits lead."""
        losses = self.estimates(pool)
        errors = np.column_stack([surface.error(pool) for surface in self.surfaces])
        spreads = np.array([surface.spread or 1 for surface in self.surfaces])
        rankings, first_limit = [], len(self._goals.objectives)
        for preference in preferences:
            excess = (losses + preference.margin * (self._needed_margins() + errors)) / spreads
            broken = excess[:, first_limit:].clip(0).sum(axis=1)
            shortfall = self._shortfall(losses, preference.weights, allowed=broken == broken.min())
            rankings.append(np.lexsort((shortfall, broken)))
        return rankings

    def _needed_margins(self) -> Array:
        """Return half the interval that the fresh runs will give. A finalist needs that much room to pass."""
        runs = self._budget.fresh_runs
        of_one_run = np.array([surface.noise for surface in self.surfaces]) * sqrt(self._budget.block_size)
        return np.asarray(special.stdtrit(runs - 1, (1 + LEVEL) / 2) * of_one_run / sqrt(runs))

    def _shortfall(self, losses: Array, weights: Array, allowed: Array | slice = slice(None)) -> Array:
        """Return how far each point falls short of the best that the allowed points reach on each objective.

        An objective's shortfall is a share of what the other objectives would cost it. The largest share
        counts, so that every point of a trade-off is the best for some weights.
        """
        losses = losses[:, : len(weights)]
        extremes = losses[allowed][losses[allowed].argmin(axis=0)]
        least = np.array([(surface.spread or 1) / 10 for surface in self.surfaces[: len(weights)]])
        shares = weights * (losses - extremes.min(axis=0)) / np.maximum(np.ptp(extremes, axis=0), least)
        return np.asarray(shares.max(axis=1) + _SLIGHT * shares.sum(axis=1))


def _as_points(rows: Array) -> list[Point]:
    return list(map(tuple, rows.tolist()))
