"""The policies of a study, and what the runs of each gave."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from attrs import Factory, field, frozen

from elasdsl.language.policy import Policy
from elasdsl.measures.child_age import usual_child_age
from elasdsl.measures.coverage import Coverage
from elasdsl.measures.names import column_for
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.registry.checks.row_counts import RowCount
from elasdsl.registry.problems import Problem


@frozen(eq=False)
class Arm:
    """One policy of a comparison. Its name is also its folder's. No other arm has the same name or title."""

    name: str
    title: str
    policy: Policy
    # This is the policy as its file has it, before any value was varied.
    written: Policy = field(default=Factory(lambda arm: arm.policy, takes_self=True))

    def has_lab_score_of(self, other: "Arm") -> bool:
        """Return whether both policies calculate lab-MELD in the same way."""
        return self.policy.role("lab_meld") is other.policy.role("lab_meld")  # Equal terms are one object.


@frozen(eq=False)
class PolicyResult:
    """The measures of one policy's runs, with the record of how they were made."""

    policy: Policy
    runs: int
    measures: Iterable[RunMeasures] = field(repr=False)  # They are in the order of the runs.
    summary: pd.DataFrame = field(repr=False)  # This is summary.csv.
    problems: tuple[Problem, ...] = field(repr=False)  # Each warning about the data is here once.
    counts: tuple[RowCount, ...] = field(repr=False)  # They say which rows were read or left out.
    manifest: dict[str, Any] = field(repr=False)
    # A stress test adds the measures of its own runs, by the name of the scenario.
    stressed: Mapping[str, Iterable[RunMeasures]] = field(factory=dict, repr=False)
    coverage: Coverage = field(factory=Coverage, repr=False)  # Only a reform in a comparison has any.
    # If an earlier result is asked again, these are not as they were for it. An example is "the data".
    changed_inputs: tuple[str, ...] = ()

    @property
    def by(self) -> list[str]:
        """Return the columns of `by`."""
        return [column_for(entry) for entry in self.manifest["slicing"]["by"]]

    @property
    def chosen(self) -> list[str]:
        """Return the names that `measure` gave, which may hold a `*`."""
        return list(self.manifest["slicing"].get("measure", []))

    @property
    def where(self) -> str | None:
        where: str | None = self.manifest["slicing"]["where"]
        return where

    @property
    def child_age(self) -> float:
        """Return the age in years until which the measures count somebody as a child."""
        return float(self.manifest["slicing"].get("child_age", usual_child_age()))

    @property
    def status_files(self) -> int:
        """Return how many status files the runs used."""
        return len(self.manifest["status_files"])
