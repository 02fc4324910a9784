"""What a search found. Only the finalists' figures come from fresh runs, and only those are results."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen

from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.judgement import WHOLE_RESULT
from elasdsl.measures.paired import Effect, effects_in, paired
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.summary import values_of
from elasdsl.study.search.budget import Budget
from elasdsl.study.search.explorer import Trial
from elasdsl.study.search.goals import Goal, Goals
from elasdsl.study.search.space import Point, Space

# The finalists show these beside the whole result, so that a cost that nobody asked about is still seen.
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
class SearchPlan:
    """The question of a search, and how its runs are to be spent."""

    baseline: Policy
    policy: Policy
    space: Space
    goals: Goals
    budget: Budget
    chosen: tuple[str, ...] = ()  # These are shown for the finalists, but do not steer the search.

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures that are shown for the finalists."""
        return tuple(dict.fromkeys([*self.chosen, *self.goals.measures, *WHOLE_RESULT, *SIDE_EFFECTS]))

    def as_json(self) -> dict[str, Any]:
        """Return the plan as the manifest records it."""
        return {
            "vary": {parameter.name: list(parameter.values) for parameter in self.space.parameters},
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
        """Whether the whole interval keeps the limit, only the mean does, or neither does."""

        def keeps(room: float) -> bool:
            return room > 0 if self.limit.strict else room >= 0

        if keeps(self.low):
            return MET
        return UNSURE if keeps(self.mean) else BROKEN


@frozen(eq=False)
class Finalist:
    """A point that was confirmed with fresh runs, and what those runs gave."""

    number: int
    point: Point
    effects: Mapping[str, Effect]  # Only the measures that have a value in every run are here.
    margins: tuple[Margin, ...]
    losses: Array = field(repr=False)  # It has a row for each fresh run, and a column for each objective.

    @property
    def is_measured(self) -> bool:
        """Whether every objective has a value in every run."""
        return not np.isnan(self.losses).any()

    @property
    def verdict(self) -> str:
        """The worst verdict on any of the limits."""
        verdicts = (margin.verdict for margin in self.margins)
        return max(verdicts, key=(MET, UNSURE, BROKEN).index, default=MET)


def judge(
    plan: SearchPlan,
    number: int,
    point: Point,
    runs: Sequence[RunMeasures],
    baseline: Sequence[RunMeasures],
    status_files: int,
) -> Finalist:
    """Return the finalist with its effects and its room to each limit, from its runs and the baseline's."""
    measured = {name for run in baseline for name in run.names}
    names = [name for name in plan.measures if name in plan.goals.measures or name in measured]
    before, after = values_of(baseline, names), values_of(runs, names)
    table = paired(before, after, np.array([quantity_of(name).rounding for name in names]), status_files)
    found = effects_in(table.assign(measure=names))
    effects = {effect.measure: effect for effect in found if effect.runs == len(runs)}

    def margin(limit: Goal) -> Margin:
        if limit.measure not in effects:
            return Margin(limit, np.nan, np.nan, np.nan)
        at = [names.index(limit.measure)]
        bound, value = limit.sign * limit.bound(before[:, at]), limit.sign * after[:, at]
        room = paired(value, bound, quantity_of(limit.measure).rounding, status_files).iloc[0]
        return Margin(limit, room["difference"], room["low"], room["high"])

    of_goals = [names.index(name) for name in plan.goals.measures]
    losses = plan.goals.losses(after[:, of_goals], before[:, of_goals])[:, : len(plan.goals.objectives)]
    return Finalist(number, point, effects, tuple(map(margin, plan.goals.limits)), losses)


def best_of(finalists: Sequence[Finalist], status_files: int = 1) -> Finalist | None:
    """Return the first finalist that meets the limits, unless a later one is clearly better.

    Their order was fixed before the fresh runs. To take whichever did best in those would flatter it again.
    """
    usable = [finalist for finalist in finalists if finalist.is_measured]
    certain = [finalist for finalist in usable if finalist.verdict == MET]
    passing = certain or [finalist for finalist in usable if finalist.verdict == UNSURE]
    if not passing:
        return None
    best = passing[0]
    for other in passing[1:]:
        change = paired(best.losses, other.losses, 0, status_files)
        if (change["difference"] <= 0).all() and (change["high"] < 0).any():
            best = other
    return best


def nearest_to_limits(finalists: Sequence[Finalist]) -> Finalist:
    """Return the finalist that breaks the limits least, each as a share of its measure's baseline."""

    def excess(finalist: Finalist, margin: Margin) -> float:
        if np.isnan(margin.mean):
            return np.inf
        return max(-margin.mean, 0) / (abs(finalist.effects[margin.limit.measure].baseline) or 1)

    measured = [finalist for finalist in finalists if finalist.is_measured] or finalists
    return min(measured, key=lambda finalist: sum(excess(finalist, margin) for margin in finalist.margins))


@frozen(eq=False, slots=False)
class SearchResult:
    """Everything that a search found."""

    plan: SearchPlan
    comparison: PairedComparison  # This is of the best finalist, or else of the nearest, with the baseline.
    diagnostics: Mapping[Policy, Sequence[Diagnostic]]  # `check` says this of those two.
    finalists: tuple[Finalist, ...]
    best: Finalist | None
    trials: Sequence[Trial] = field(repr=False)
    # Each of these has a column for each measure of the goals.
    seen: Array = field(repr=False)  # A row has the means of a trial's runs.
    estimates: Array = field(repr=False)  # A row has a trial's estimated differences from the baseline.
    influence: Array = field(repr=False)  # It has a row for each parameter.

    @property
    def baseline(self) -> PolicyResult:
        """The fresh runs of the baseline."""
        return self.comparison.baseline

    @cached_property
    def baseline_means(self) -> dict[str, float]:
        """The mean of each measure in the baseline's fresh runs."""
        return dict(zip(self.baseline.summary["measure"], self.baseline.summary["mean"], strict=True))

    def points_table(self) -> pd.DataFrame:
        """Return the table of points.csv."""
        trials = self.trials
        # A search has only one round, but scripts may read that column.
        own = {"round": [1] * len(trials), "runs": [self.plan.budget.block_size] * len(trials)}
        figures: dict[str, Any] = {}
        for at, name in enumerate(self.plan.goals.measures):
            figures |= {name: self.seen[:, at], f"{name}_estimated_difference": self.estimates[:, at]}
        first = {"point": range(1, len(trials) + 1)}
        return self._table(first, [trial.point for trial in trials], figures | own)

    def finalists_table(self) -> pd.DataFrame:
        """Return the table of finalists.csv."""
        finalists = self.finalists
        figures: dict[str, Any] = {
            "best": [int(finalist is self.best) for finalist in finalists],
            "meets_limits": [finalist.verdict for finalist in finalists],
            "runs": [self.plan.budget.fresh_runs] * len(finalists),
        }
        figures |= self._effect_columns([*self.plan.goals.measures, *SIDE_EFFECTS])
        for number, margins in enumerate(zip(*(finalist.margins for finalist in finalists), strict=True), 1):
            for part, suffix in (("mean", ""), ("low", "_low"), ("high", "_high")):
                figures[f"margin_{number}{suffix}"] = [getattr(margin, part) for margin in margins]
        figures |= self._effect_columns(self.plan.measures)  # The others come last, so no column moves.
        first = {"finalist": [finalist.number for finalist in finalists]}
        return self._table(first, [finalist.point for finalist in finalists], figures)

    def _effect_columns(self, measures: Sequence[str]) -> dict[str, list[float]]:
        columns = {}
        for name in measures:
            effects = [finalist.effects.get(name) for finalist in self.finalists]
            if any(effects):
                for part in ("mean", "baseline", "difference", "low", "high"):
                    column = name if part == "mean" else f"{name}_{part}"
                    columns[column] = [getattr(effect, part, np.nan) for effect in effects]
        return columns

    def _table(self, first: dict[str, Any], points: Sequence[Point], rest: dict[str, Any]) -> pd.DataFrame:
        """Return a table with a column for each parameter after the first. An amount is in its own unit."""
        columns = dict(first)
        for at, parameter in enumerate(self.plan.space.parameters):
            amounts = parameter.amounts()
            values = amounts[0] if amounts else parameter.values
            name = f"let {parameter.name}" if parameter.name in first | rest else parameter.name
            columns[name] = [values[point[at]] for point in points]
        return pd.DataFrame(columns | rest)
