"""The paired comparison of policies with a baseline."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from elas_engine.columns import YEAR
from elasdsl.measures.asked import matching
from elasdsl.measures.judgement import HEADLINES, judged, measured_among
from elasdsl.measures.paired import Effect, effects_in, paired
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import Arm, PolicyResult
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.stress import stress_table
from elasdsl.measures.summary import measure_names, values_of
from elasdsl.registry.window import times
from elasdsl.simulation.scenarios import RUNS_FOR_A_VERDICT, Scenario

ENOUGH_FILES = 10  # With fewer status files, the intervals are wide however many runs there are.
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

    @cached_property
    def chosen(self) -> list[str]:
        """Return the measures that the analyst chose to lead the answer, with each `*` written out."""
        found = (measure for name in self.baseline.chosen for measure in matching(name, self.measures))
        return list(dict.fromkeys(found))

    def headlines(self, among: Sequence[str] = HEADLINES) -> list[str]:
        """Return those of the given measures that were measured.

        If the policies calculate lab-MELD differently, UNOS-MELD takes its place, because they all share it.
        """
        substitutes = {} if self.has_one_lab_score else {"mean_lab_meld": "mean_unos_meld"}
        return measured_among([substitutes.get(name, name) for name in among], self.measures)

    def leading(self, among: Sequence[str] = HEADLINES) -> list[str]:
        """Return the chosen measures, followed by the `headlines` among the given ones."""
        return list(dict.fromkeys([*self.chosen, *self.headlines(among)]))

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
    stress = stress_table(table, by_name, scenarios, status_files) if scenarios else None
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
    table = judged(pd.concat(parts, ignore_index=True))
    return table[[*_FIRST_COLUMNS, *(column for column in table if column not in _FIRST_COLUMNS)]]
