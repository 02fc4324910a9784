"""The result of one policy's runs."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import field, frozen

from elasdsl.language.policy import Policy
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.registry.checks.row_counts import Count
from elasdsl.registry.problems import Problem


@frozen(eq=False)
class PolicyResult:
    policy: Policy
    folder: Path  # its tables and summary.csv are there already
    runs: int
    measures: Iterable[RunMeasures] = field(repr=False)  # of each run, in order
    summary: pd.DataFrame = field(repr=False)
    problems: tuple[Problem, ...] = field(repr=False)  # warnings about the data, once each
    counts: tuple[Count, ...] = field(repr=False)  # what was read, and what was left out
    manifest: dict[str, Any] = field(repr=False)
    stressed: Mapping[str, Iterable[RunMeasures]] = field(factory=dict, repr=False)  # `measures`, by scenario
