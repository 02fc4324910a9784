"""The paired comparison of policies with a baseline, and which of its differences are clear and large."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from elas_engine.columns import YEAR
from elasdsl.measures.names import conventions
from elasdsl.measures.paired import Effect, adjusted, effects_in, paired
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import Arm, PolicyResult
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.stress import stress_table
from elasdsl.measures.summary import LEVEL, measure_names, values_of
from elasdsl.registry.window import times
from elasdsl.simulation.scenarios import Scenario

RUNS_FOR_A_VERDICT = 10
ENOUGH_FILES = 10  # With fewer status files, the intervals are wide however many runs there are.
OUTCOMES = ("died", "died_or_removed_not_recovered", "transplants")
HEADLINES = (
    *OUTCOMES,
    "discards",
    "active_at_end",
    "median_days_to_transplant",
    "mean_lab_meld",
    "percent_failed_1y",
)
_FIRST_COLUMNS = (
    "policy",
    "measure",
    "baseline",
    "mean",
    "difference",
    "low",
    "high",
    "p_value",
    "p_adjusted",
    "clear",
)


@frozen(eq=False, slots=False)
class PairedComparison:
    """The numbers of a comparison. Both `arms` and their `results` begin with the baseline."""

    arms: tuple[Arm, ...]
    results: tuple[PolicyResult, ...] = field(repr=False)
    table: pd.DataFrame = field(repr=False)  # This is comparison.csv.
    scenarios: tuple[Scenario, ...] = ()
    stress: pd.DataFrame | None = field(default=None, repr=False)  # This is stress.csv.

    @property
    def alternatives(self) -> tuple[Arm, ...]:
        return self.arms[1:]

    @property
    def baseline(self) -> PolicyResult:
        return self.results[0]

    @property
    def has_enough_runs(self) -> bool:
        """Return whether there are enough runs to call a difference clear."""
        return self.baseline.runs >= RUNS_FOR_A_VERDICT

    @property
    def years(self) -> float:
        """Return the length of the simulated period."""
        period = self.baseline.manifest["period"]
        start, end = times([period["start"], period["end"]])
        return float((end - start) / YEAR)

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """Return every measure that has an effect under some policy."""
        return tuple(dict.fromkeys(self.table["measure"]))

    @cached_property
    def effects(self) -> dict[str, dict[str, Effect]]:
        """Return the effects, by the name of the policy and then by measure."""
        effects: dict[str, dict[str, Effect]] = {arm.name: {} for arm in self.alternatives}
        for policy, effect in zip(self.table["policy"], effects_in(self.table), strict=True):
            effects[policy][effect.measure] = effect
        return effects

    def stressed(self, arm: Arm, measure: str) -> list[Effect]:
        """Return a policy's effect on a measure in each scenario of the stress test."""
        if self.stress is None:
            return []
        return effects_in(
            self.stress[(self.stress["policy"] == arm.name) & (self.stress["measure"] == measure)]
        )

    def headlines(self, among: Sequence[str] = HEADLINES) -> list[str]:
        """Return those of the given measures that were measured.

        If the policies calculate lab-MELD differently, UNOS-MELD takes its place, because they all share it.
        """
        substitutes = {} if self.has_one_lab_score else {"mean_lab_meld": "mean_unos_meld"}
        return [substitutes.get(name, name) for name in among if name in self.measures]

    @property
    def has_one_lab_score(self) -> bool:
        """Return whether lab-MELD means the same under every policy."""
        return all(arm.has_lab_score_of(self.arms[0]) for arm in self.alternatives)


def compare_results(
    arms: Sequence[Arm], results: Sequence[PolicyResult], scenarios: Sequence[Scenario] = ()
) -> PairedComparison:
    """Return the comparison of these results with the first, with a stress test if there are scenarios."""
    # The runs may be on disk, and both the table and the charts go through them.
    results = [evolve(result, measures=list(result.measures)) for result in results]
    by_name = {arm.name: result for arm, result in zip(arms, results, strict=True)}
    status_files, where = results[0].status_files, results[0].where or ""
    table = comparison_table({name: list(result.measures) for name, result in by_name.items()}, status_files)
    table.insert(list(table).index("matters"), "where", where)
    stress = stress_table(table, by_name, scenarios, status_files).assign(where=where) if scenarios else None
    return PairedComparison(tuple(arms), tuple(results), table, tuple(scenarios), stress)


def comparison_table(runs: Mapping[str, Sequence[RunMeasures]], status_files: int = 1) -> pd.DataFrame:
    """Return a row for each policy and measure, from each policy's runs. The first policy is the baseline."""
    names = measure_names(run for policy_runs in runs.values() for run in policy_runs)
    baseline, *alternatives = runs
    before = values_of(runs[baseline], names)
    rounding = np.array([quantity_of(name).rounding for name in names])
    parts = []
    for policy in alternatives:
        part = paired(before, values_of(runs[policy], names), rounding, status_files)
        parts.append(part.assign(policy=policy, measure=names)[part["runs"] > 0])
    table = pd.concat(parts, ignore_index=True)
    # The headlines are fixed beforehand, so they are corrected separately from the many other measures.
    families = table.groupby(table["measure"].isin(HEADLINES))["p_value"]
    table["p_adjusted"] = families.transform(lambda p_values: adjusted(p_values.to_numpy()))
    clear = (table["p_adjusted"] < 1 - LEVEL) & (table["runs"] >= RUNS_FOR_A_VERDICT)
    large = table["difference"].abs() >= _least_that_matters(table)
    table = table.assign(clear=clear.astype(int), matters=(clear & large).astype(int))
    return table[[*_FIRST_COLUMNS, *(column for column in table if column not in _FIRST_COLUMNS)]]


def _least_that_matters(table: pd.DataFrame) -> Array:
    """Return the smallest difference that is large enough to matter, for each row."""
    limits = conventions()["matters"]
    quantities = [quantity_of(name) for name in table["measure"]]
    percent = np.array(
        [limits["percent_of"].get(quantity.name, limits["percent"]) for quantity in quantities]
    )
    count = np.array([limits["count"] if quantity.total else 0 for quantity in quantities])
    return np.asarray(np.maximum(percent / 100 * table["baseline"].abs(), count))
