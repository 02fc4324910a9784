"""A comparison's answer: its table, the measures that matter most, and what the reader should beware of."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen

from elas_engine.columns import YEAR
from elasdsl.language.policy import Policy
from elasdsl.measures.arms import Arm
from elasdsl.measures.bands import bands
from elasdsl.measures.names import Group, measure_name
from elasdsl.measures.paired import adjusted, paired
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import RunMeasures, Slicing
from elasdsl.measures.summary import LEVEL, measure_names, values_of
from elasdsl.registry.window import times
from elasdsl.report.cautions import of_selection
from elasdsl.report.wording import counted, groups_of, number
from elasdsl.simulation.scenarios import Scenario

RUNS_FOR_A_VERDICT = 10
ENOUGH_FILES = 10
OUTCOMES = ("died", "died_or_removed_not_recovered", "transplants")
HEADLINES = (
    *OUTCOMES,
    "discards",
    "active_at_end",
    "median_days_to_transplant",
    "mean_lab_meld",
    "percent_failed_1y",
)
COLUMNS = (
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
_MOST_GROUPS = 8  # among the headlines


def comparison_table(runs: Mapping[str, Sequence[RunMeasures]], status_files: int = 1) -> pd.DataFrame:
    """The table of comparison.csv, from each policy's runs. The first policy is the baseline."""
    names = measure_names(run for own in runs.values() for run in own)
    baseline, *others = runs
    before = values_of(runs[baseline], names)
    rounding = np.array([quantity_of(name).rounding for name in names])
    parts = (
        paired(before, values_of(runs[name], names), rounding, status_files).assign(
            policy=name, measure=names
        )
        for name in others
    )
    table = pd.concat([part[part["runs"] > 0] for part in parts], ignore_index=True)
    # The headlines are fixed beforehand, so they are corrected separately from the many other measures.
    families = table.groupby(table["measure"].isin(HEADLINES))["p_value"]
    table["p_adjusted"] = families.transform(lambda p_values: adjusted(p_values.to_numpy()))
    table["clear"] = ((table["p_adjusted"] < 1 - LEVEL) & (table["runs"] >= RUNS_FOR_A_VERDICT)).astype(int)
    table["matters"] = table["clear"] * (table["difference"].abs() >= _least_that_matters(table))
    return table[[*COLUMNS, *(column for column in table if column not in COLUMNS)]]


def _least_that_matters(table: pd.DataFrame) -> Array:
    limits, quantities = bands()["matters"], list(map(quantity_of, table["measure"]))
    percent = np.array([limits["percent_of"].get(it.name, limits["percent"]) for it in quantities])
    count = np.array([limits["count"] * it.total for it in quantities])
    return np.asarray(np.maximum(percent / 100 * table["baseline"].abs(), count))


# Settings under which a part of a policy is not used.
_OVERRIDING = (("exceptions", "recorded"), ("acceptance", "always"), ("rescue", "false"), ("splits", "false"))


@frozen(eq=False, slots=False)
class Comparison:
    question: str
    arms: tuple[Arm, ...]  # the baseline first
    slicing: Slicing
    results: tuple[PolicyResult, ...] = field(repr=False)  # of each arm
    table: pd.DataFrame = field(repr=False)
    scenarios: tuple[Scenario, ...] = ()  # of a stress test
    stress: pd.DataFrame | None = field(default=None, repr=False)  # its table

    @property
    def runs(self) -> int:
        return self.results[0].runs

    @property
    def status_files(self) -> int:
        return len(self.results[0].manifest["status_files"])

    @property
    def years(self) -> float:
        """The length of the period."""
        start, end = times([self.results[0].manifest["period"][key] for key in ("start", "end")])
        return float((end - start) / YEAR)

    @cached_property
    def effects(self) -> dict[str, dict[str, Any]]:
        """The table's rows, by policy and measure."""
        effects: dict[str, dict[str, Any]] = {arm.name: {} for arm in self.arms[1:]}
        for row in self.table.itertuples(index=False):
            effects[str(row.policy)][str(row.measure)] = row
        return effects

    @cached_property
    def stressed(self) -> dict[str, dict[str, list[Any]]]:
        """The rows of `stress` by policy and measure, in the order of the scenarios."""
        effects: dict[str, dict[str, list[Any]]] = {arm.name: {} for arm in self.arms[1:]}
        for row in () if self.stress is None else self.stress.itertuples(index=False):
            effects[str(row.policy)].setdefault(str(row.measure), []).append(row)
        return effects

    @cached_property
    def measures(self) -> dict[str, None]:
        return dict.fromkeys(self.table["measure"])

    def headlines(self, among: Sequence[str] = HEADLINES) -> list[str]:
        """Those that were measured. Two policies' own scores give way to the one that they share."""
        instead = {} if self.one_score() else {"mean_lab_meld": "mean_unos_meld"}
        return [instead.get(name, name) for name in among if name in self.measures]

    def asked_for(self) -> list[str]:
        """Deaths and transplants in the groups of `by`, unless those are too many to take in."""
        names = [measure_name(name, group) for name in ("died", "transplants") for group in self.slices(name)]
        return names if len(names) <= 2 * _MOST_GROUPS else []

    def slices(self, quantity: str) -> list[Group]:
        """The finest groups of `by` in which this quantity is known."""
        by = [column for column in self.slicing.by if groups_of(self.measures, quantity, [column])]
        return groups_of(self.measures, quantity, by)

    def one_score(self) -> bool:
        """Whether lab-MELD means the same under every policy."""
        return not any(_other_score(self.arms[0].policy, arm.policy) for arm in self.arms)

    def narrowing(self) -> str:
        """How many times wider the interval for deaths would be without pairing, from least to most."""
        factors = self.table.loc[self.table["measure"] == "died", "narrowing"]
        return " to ".join(dict.fromkeys([number(factors.min()), number(factors.max())]))

    def chance(self) -> str:
        p_values = self.table.loc[self._differing(), "p_value"]
        clear, matter = self.table[["clear", "matters"]].sum()
        tests, alone = p_values.count(), (p_values < 1 - LEVEL).sum()
        large = f", {matter:,} of them large enough to matter" if clear else ""
        return (
            f"In {alone:,} of {counted(tests, 'comparison')}, p is below 0.05; chance alone could give "
            f"{tests * (1 - LEVEL):,.0f}. Correction for multiple testing leaves "
            f"{counted(clear, 'clear difference')}{large}."
        )

    def cautions(self) -> Iterator[str]:
        if self.runs < RUNS_FOR_A_VERDICT:
            yield (
                f"With only {counted(self.runs, 'run')}, no difference is marked as clear. "
                f"That needs at least {RUNS_FOR_A_VERDICT} runs; 50 are usual."
            )
        elif 1 < self.status_files < ENOUGH_FILES:
            yield (
                f"The runs share only {self.status_files} status files, which makes the intervals wide. "
                f"More files help more than more runs: impute {ENOUGH_FILES} copies or more."
            )
        most = self.table.set_index("measure")[["baseline", "mean"]].max(axis=1).groupby("measure").max()
        yield from of_selection(self.slicing.where, dict(zip(most.index, most, strict=True)))
        baseline, *others = self.arms
        for fits, caution in _CAUTIONS:
            if titles := [arm.title for arm in others if fits(baseline.policy, arm.policy)]:
                yield f"{'; '.join(titles)}: {caution}"
        yield from self._of_no_effect()

    def _of_no_effect(self) -> Iterator[str]:
        """Results that could be mistaken for an effect, or for the lack of one."""
        baseline, moved = self.arms[0].policy, set(self.table.loc[self._differing(), "policy"])
        for arm in self.arms[1:]:
            counts = [self.effects[arm.name].get(name) for name in ("registrations", "transplants")]
            if self._replays_exceptions() and arm.policy.exceptions.rules != baseline.exceptions.rules:
                yield (
                    f"{arm.title}: the setting `exceptions` is `recorded`, so exceptions keep their recorded "
                    "values, whatever the policy says. "
                    "To see the effect of a reform of exceptions, remove that setting."
                )
            elif arm.name not in moved and not _same_rules(baseline, arm.policy):
                yield (
                    f"{arm.title}: every run gives exactly the same result as the baseline. "
                    f"{self._why_no_effect()}"
                )
            elif any(it and it.baseline for it in counts) and not any(it and it.mean for it in counts):
                yield (
                    f"{arm.title}: nobody matches the selection under this policy, "
                    "so its differences are not real gains or losses."
                )

    def _replays_exceptions(self) -> bool:
        return bool(self.results[0].manifest["settings"]["exceptions"] == "recorded")

    def _why_no_effect(self) -> str:
        settings = self.results[0].manifest["settings"]
        if given := [
            f"`{name}: {value}`" for name, value in _OVERRIDING if str(settings[name]).lower() == value
        ]:
            return f"The setting {' or '.join(given)} may override the change, or the change affects nobody."
        return (
            "Perhaps the change affects nobody in these data. For example, nobody may have a new exception."
        )

    def _differing(self) -> "pd.Series[bool]":
        """The rows in which any run differs. No other can come out small by chance."""
        return self.table[["difference", "low", "high"]].abs().max(axis=1) > 0


def _same_rules(baseline: Policy, policy: Policy) -> bool:
    return policy.digest == baseline.digest


def _other_score(baseline: Policy, policy: Policy) -> bool:
    return policy.role("lab_meld") is not baseline.role("lab_meld")  # equal terms are one object


def _other_exceptions(baseline: Policy, policy: Policy) -> bool:
    before, after = (
        {(rule.id, rule.name, rule.kind) for rule in it.exceptions.rules} for it in (baseline, policy)
    )
    return before != after


_CAUTIONS = (
    (_same_rules, "the rules are the same as the baseline's."),
    (
        _other_score,
        "lab-MELD is not calculated as in the baseline, so you cannot compare its means and bands. "
        "UNOS-MELD is shown instead, because it is the same under both policies.",
    ),
    (
        _other_exceptions,
        "the exceptions differ from the baseline's, so the groups by exception contain different people. "
        "To follow the same people, use `recorded_exception`.",
    ),
)
