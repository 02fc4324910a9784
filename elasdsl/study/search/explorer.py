"""Which points to try next, and which to make finalists.

The first round is spread evenly, at Sobol points. Each later one draws possible surfaces, and tries the
best point of each (Thompson sampling). `benchmarks/search.py` sets this against other methods.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from math import ceil, log2, sqrt
from typing import NamedTuple

import numpy as np
from attrs import Factory, define, field
from scipy import special
from scipy.stats import qmc

from elasdsl.measures.rows import Array
from elasdsl.measures.summary import LEVEL
from elasdsl.study.search.budget import Budget
from elasdsl.study.search.goals import Goals
from elasdsl.study.search.space import Point, Space
from elasdsl.study.search.surface import Surface

ROUNDS = (0.4, 0.6, 0.8, 1.0)  # the share of the trials that is made by the end of each
_CAUTIONS = (1, 2, 0.5, 1.4, 3)  # the margins of the finalists, as multiples of the usual one
_POOL, _CLIMBS = 400, 12
_SLIGHT = 0.02  # the weight of an objective that only breaks ties


class Trial(NamedTuple):
    point: Point
    block: int
    round: int


class Aim(NamedTuple):
    """One way to rank points."""

    weights: Array  # of the objectives
    caution: float = 1
    hope: float = 0  # how many standard errors better than its estimate a point is taken to be


@define(eq=False)
class Explorer:
    """Call `next_round` and `learn` in turn, until a round is empty."""

    space: Space
    goals: Goals
    budget: Budget
    seed: int
    rounds: Sequence[float] = ROUNDS
    fit: Callable[[Space, Array, Array, Array], Surface] = Surface.fit
    trials: list[Trial] = field(factory=list, init=False)
    surfaces: list[Surface] = field(factory=list, init=False)  # of each goal's loss
    _losses: list[Array] = field(factory=list, init=False)
    _blocks: dict[Point, list[int]] = field(factory=dict, init=False)  # that each point has had
    _random: np.random.Generator = field(
        default=Factory(lambda self: np.random.default_rng(self.seed), takes_self=True), init=False
    )

    def next_round(self) -> list[Trial]:
        done = len(self.trials)
        ends = [min(max(2, round(share * self.budget.trials)), self.budget.trials) for share in self.rounds]
        if not (size := next((end - done for end in ends if end > done), 0)):
            return []
        number = self.trials[-1].round + 1 if done else 1
        for choices in self._promising(size) if done else self._evenly(size):
            point = next(it for it in choices if len(self._blocks.get(it, ())) < self.budget.blocks)
            had = self._blocks.setdefault(point, [])
            had.append(((had[-1] if had else len(self.trials)) + 1) % self.budget.blocks)
            self.trials.append(Trial(point, had[-1], number))
        return self.trials[done:]

    def learn(self, losses: Array) -> None:
        """Of the last round: a row for each trial, and a column for each goal."""
        self._losses.append(losses)
        known = np.concatenate(self._losses)
        # A point at which a measure has no value is of no use, so it counts as the worst.
        known = np.nan_to_num(np.where(np.isnan(known), np.fmax.reduce(known), known))
        points, blocks = (np.array(column) for column in list(zip(*self.trials, strict=True))[:2])
        self.surfaces = []  # frees their memory first
        self.surfaces = [self.fit(self.space, points, blocks, column) for column in known.T]

    def finalists(self) -> list[Point]:
        """In order of preference: the best on the objectives first, though it may be nearest to a limit."""
        even, *others = self._weights(self.budget.finalists)
        usual, safer, *rest = (Aim(even, caution) for caution in _CAUTIONS)
        points = np.array(self.best_points([usual, safer, *map(Aim, others), *rest], self.budget.finalists))
        shortfall = self._shortfall(self.estimates(points), even)
        if others:  # a few points say less about what is even than the whole pool did
            shortfall[0] = -np.inf
        return _points(points[np.argsort(shortfall, kind="stable")])

    def best_points(self, aims: Sequence[Aim], count: int = 1) -> list[Point]:
        """The best for each aim. If those are too few, then those most likely to be the best."""
        pool = self._climb(aims)
        means, errors = self.estimates(pool), self._errors(pool)
        orders = [self._ranked(means, errors, aim) for aim in aims]
        likely = Counter(order[0] for order in self._possible_orders(pool, _POOL)).most_common()
        places = dict.fromkeys([*(order[0] for order in orders), *(it for it, _ in likely), *orders[0]])
        return _points(pool[list(places)[:count]])

    def estimates(self, points: Array) -> Array:
        """Of each goal's loss."""
        return np.column_stack([surface.mean(points) for surface in self.surfaces])

    def influence(self) -> Array:
        """By parameter and goal: how far the estimate moves over its values, averaged over the others'."""
        others, found = self._sobol(32), []
        for at, (parameter, size) in enumerate(zip(self.space.parameters, self.space.sizes, strict=True)):
            places = np.unique(np.linspace(0, size - 1, 9 if parameter.ordered else size).round().astype(int))
            points = np.repeat(others, len(places), axis=0)
            points[:, at] = np.tile(places, len(others))
            along = self.estimates(points).reshape(len(others), len(places), -1)
            found.append(np.ptp(along, axis=1).mean(axis=0))
        return np.array(found)

    def _evenly(self, size: int) -> Iterable[list[Point]]:
        """For each trial a point, and others in case that one has had every block.

        Trials take the blocks in turn, but every 16th Sobol point lies in the same part of the space. The
        luck of a block would then look like an effect. So a block gets consecutive points, which lie apart.
        """
        by_block = np.argsort(np.arange(size) % self.budget.blocks, kind="stable")
        points = _points(self._sobol(size)[np.argsort(by_block)])
        spare = list(dict.fromkeys([*points, *_points(self._first_pool())]))
        return ([point, *spare] for point in points)

    def _promising(self, size: int) -> Iterable[Iterable[Point]]:
        aims = [Aim(weights, hope=hope) for weights in self._weights(8) for hope in (0, 1, 2)]
        pool = self._climb(aims)
        points = _points(pool)
        return (map(points.__getitem__, order) for order in self._possible_orders(pool, size))

    def _possible_orders(self, pool: Array, count: int) -> Iterable[Array]:
        draws = np.stack([surface.draws(pool, count, self._random) for surface in self.surfaces], axis=2)
        weights = self._random.dirichlet(np.ones(len(self.goals.objectives)), count)
        certain = np.zeros_like(draws[0])
        return (self._ranked(draw, certain, Aim(it)) for draw, it in zip(draws, weights, strict=True))

    def _climb(self, aims: Sequence[Aim]) -> Array:
        """The best points for each aim, and others near them. A small space is taken whole."""
        pool, sizes = self._first_pool(), self.space.sizes
        if len(pool) == self.space.size:
            return pool
        pool = np.unique(np.concatenate([pool, list(self._blocks)]), axis=0)
        for reach in np.geomspace(0.4, 0.04, _CLIMBS):
            means, errors = self.estimates(pool), self._errors(pool)
            best = np.concatenate([self._ranked(means, errors, aim)[:5] for aim in aims])
            parents = pool[self._random.choice(best, _POOL)]
            steps = self._random.normal(0, np.maximum(reach * sizes, 0.7), parents.shape).round()
            moved = self._random.random(parents.shape) < max(0.3, 1.5 / len(sizes))
            children = (parents + (steps * moved).astype(int)).clip(0, sizes - 1)
            pool = np.unique(np.concatenate([pool[best], children]), axis=0)
        return np.unique(np.concatenate([pool, self._first_pool()]), axis=0)

    def _first_pool(self) -> Array:
        if self.space.size <= 2 * _POOL:
            return np.array(list(np.ndindex(*self.space.sizes)))
        return np.unique(self._sobol(_POOL), axis=0)

    def _sobol(self, count: int) -> Array:
        sequence = qmc.Sobol(len(self.space.parameters), seed=int(self._random.integers(2**32)))
        return np.asarray(sequence.random_base2(ceil(log2(count)))[:count] * self.space.sizes).astype(int)

    def _errors(self, points: Array) -> Array:
        return np.column_stack([surface.error(points) for surface in self.surfaces])

    def _weights(self, count: int) -> list[Array]:
        """Of the objectives: even ones, each alone, and then mixtures."""
        size = len(self.goals.objectives)
        if size == 1:
            return [np.ones(1)]
        alone = np.eye(size) + _SLIGHT
        mixed = [it + share for share in (0.6, 0.25, 1.5) for it in np.eye(size)]
        return [np.ones(size), *alone, *mixed][: max(count, 1 + size)]

    def _ranked(self, means: Array, errors: Array, aim: Aim) -> Array:
        """The places of the points, best first. Those that keep the limits go before those that do not."""
        first, losses = len(self.goals.objectives), means - aim.hope * errors
        spreads = np.array([surface.spread or 1 for surface in self.surfaces])
        excess = (losses + aim.caution * (self._margins() + errors * (aim.hope == 0))) / spreads
        broken = excess[:, first:].clip(0).sum(axis=1)
        return np.lexsort((self._shortfall(losses, aim.weights, broken == broken.min()), broken))

    def _margins(self) -> Array:
        """Half the interval that the fresh runs will give. A finalist needs that much room to pass."""
        runs = self.budget.fresh_runs
        of_one_run = np.array([surface.noise for surface in self.surfaces]) * sqrt(self.budget.block_size)
        return np.asarray(special.stdtrit(runs - 1, (1 + LEVEL) / 2) * of_one_run / sqrt(runs))

    def _shortfall(self, losses: Array, weights: Array, allowed: Array | slice = slice(None)) -> Array:
        """From the best that each objective can be, as a share of what the others would cost it.

        The largest share counts, so that every point of a trade-off is the best for some weights.
        """
        losses = losses[:, : len(weights)]
        extremes = losses[allowed][losses[allowed].argmin(axis=0)]
        least = np.array([(surface.spread or 1) / 10 for surface in self.surfaces[: len(weights)]])
        shares = weights * (losses - extremes.min(axis=0)) / np.maximum(np.ptp(extremes, axis=0), least)
        return np.asarray(shares.max(axis=1) + _SLIGHT * shares.sum(axis=1))


def _points(rows: Array) -> list[Point]:
    return list(map(tuple, rows.tolist()))
