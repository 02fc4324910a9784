"""What a search found. Only the finalists' figures come from fresh runs, and only those are results."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen

from elasdsl.language.policy import Policy
from elasdsl.measures.paired import paired
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.summary import values_of
from elasdsl.study.search.budget import Budget
from elasdsl.study.search.explorer import Trial
from elasdsl.study.search.goals import Goal, Goals
from elasdsl.study.search.space import Point, Space

# Worked out for the finalists too, so that a cost that nobody asked about still shows.
SIDE_EFFECTS = (
    "died",
    "died_or_removed_not_recovered",
    "transplants",
    "imported",
    "mean_travel_km",
    "mean_unos_meld",
    "percent_failed_1y",
)
MET, UNSURE, BROKEN = "yes", "unsure", "no"


@frozen(eq=False)
class Search:
    """What is asked."""

    baseline: Policy
    policy: Policy
    space: Space
    goals: Goals
    budget: Budget
    where: str | None = None
    question: str = ""

    @property
    def measures(self) -> tuple[str, ...]:
        """Those of the finalists."""
        return tuple(dict.fromkeys([*self.goals.measures, *SIDE_EFFECTS]))

    def as_json(self) -> dict[str, Any]:
        return {
            "vary": {it.name: list(it.values) for it in self.space.parameters},
            "minimize": [goal.measure for goal in self.goals.objectives if goal.sign > 0],
            "maximize": [goal.measure for goal in self.goals.objectives if goal.sign < 0],
            "require": list(map(str, self.goals.limits)),
            "budget": self.budget.total,
        }


@frozen
class Margin:
    """The room that is left to a limit, with its 95% interval. Below 0, the limit is broken."""

    limit: Goal
    mean: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        def keeps(room: float) -> bool:
            return room > 0 if self.limit.strict else room >= 0

        return MET if keeps(self.low) else UNSURE if keeps(self.mean) else BROKEN


@frozen(eq=False)
class Finalist:
    number: int
    point: Point
    effects: Mapping[str, Any]  # by measure, its row of `paired`. It lacks those without a value in some run.
    margins: tuple[Margin, ...]
    losses: Array = field(repr=False)  # by fresh run and objective

    @property
    def verdict(self) -> str:
        """On all the limits."""
        verdicts = (margin.verdict for margin in self.margins)
        return max(verdicts, key=(MET, UNSURE, BROKEN).index, default=MET)


def judge(
    search: Search,
    number: int,
    point: Point,
    runs: Sequence[RunMeasures],
    baseline: Sequence[RunMeasures],
    status_files: int,
) -> Finalist:
    measured = {name.partition("[")[0] for run in baseline for name in run.names}
    names = [name for name in search.measures if name in search.goals.measures or name in measured]
    before, after = values_of(baseline, names), values_of(runs, names)
    table = paired(before, after, np.array([quantity_of(name).rounding for name in names]), status_files)
    rows = zip(names, table.itertuples(index=False), strict=True)
    effects: dict[str, Any] = {name: row for name, row in rows if row.runs == len(runs)}

    def margin(limit: Goal) -> Margin:
        if limit.measure not in effects:
            return Margin(limit, np.nan, np.nan, np.nan)
        at = [names.index(limit.measure)]
        bound, value = limit.sign * limit.bound(before[:, at]), limit.sign * after[:, at]
        room = paired(value, bound, quantity_of(limit.measure).rounding, status_files).iloc[0]
        return Margin(limit, room["difference"], room["low"], room["high"])

    losses = search.goals.losses(after, before)[:, : len(search.goals.objectives)]
    return Finalist(number, point, effects, tuple(map(margin, search.goals.limits)), losses)


def best_of(finalists: Sequence[Finalist], status_files: int = 1) -> Finalist | None:
    """The first that meets the limits, unless a later one is clearly better.

    Their order was fixed before the fresh runs. To take whichever did best in those would flatter it again.
    """
    usable = [it for it in finalists if not np.isnan(it.losses).any()]
    passing = [it for it in usable if it.verdict == MET] or [it for it in usable if it.verdict == UNSURE]
    if not passing:
        return None
    best = passing[0]
    for other in passing[1:]:
        change = paired(best.losses, other.losses, 0, status_files)
        if (change["difference"] <= 0).all() and (change["high"] < 0).any():
            best = other
    return best


@frozen(eq=False, slots=False)
class Findings:
    search: Search
    baseline: PolicyResult  # its fresh runs
    finalists: tuple[Finalist, ...]
    best: Finalist | None
    trials: Sequence[Trial] = field(repr=False)
    # Each of these has a column for each measure of the goals.
    seen: Array = field(repr=False)  # by trial: the mean of its runs
    estimates: Array = field(repr=False)  # by trial: its point's difference from the baseline, on the surface
    influence: Array = field(repr=False)  # by parameter
    warnings: tuple[str, ...] = ()  # of `check`, on the best

    @cached_property
    def baseline_means(self) -> dict[str, float]:
        return dict(zip(self.baseline.summary["measure"], self.baseline.summary["mean"], strict=True))

    def points_table(self) -> pd.DataFrame:
        """The table of points.csv."""
        trials = self.trials
        own = {"round": [it.round for it in trials], "runs": [self.search.budget.block_size] * len(trials)}
        figures: dict[str, Any] = {}
        for at, name in enumerate(self.search.goals.measures):
            figures |= {name: self.seen[:, at], f"{name}_estimated_difference": self.estimates[:, at]}
        first = {"point": range(1, len(trials) + 1)}
        return self._table(first, [it.point for it in trials], figures | own)

    def finalists_table(self) -> pd.DataFrame:
        """The table of finalists.csv."""
        finalists = self.finalists
        figures: dict[str, Any] = {
            "best": [int(it is self.best) for it in finalists],
            "meets_limits": [it.verdict for it in finalists],
            "runs": [self.search.budget.fresh_runs] * len(finalists),
        }
        for name in (name for name in self.search.measures if any(name in it.effects for it in finalists)):
            for part in ("mean", "baseline", "difference", "low", "high"):
                column = name if part == "mean" else f"{name}_{part}"
                figures[column] = [getattr(it.effects.get(name), part, np.nan) for it in finalists]
        for at in range(len(self.search.goals.limits)):
            for part, suffix in (("mean", ""), ("low", "_low"), ("high", "_high")):
                figures[f"margin_{at + 1}{suffix}"] = [getattr(it.margins[at], part) for it in finalists]
        first = {"finalist": [it.number for it in finalists]}
        return self._table(first, [it.point for it in finalists], figures)

    def _table(self, first: dict[str, Any], points: Sequence[Point], rest: dict[str, Any]) -> pd.DataFrame:
        """With a column for each parameter between the others. An amount is a number, in its own unit."""
        columns = dict(first)
        for at, parameter in enumerate(self.search.space.parameters):
            values = amounts[0] if (amounts := parameter.amounts()) else parameter.values
            name = f"let {parameter.name}" if parameter.name in first | rest else parameter.name
            columns[name] = [values[point[at]] for point in points]
        return pd.DataFrame(columns | rest)
