"""What one policy's runs come to, put together from their packets."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import field, frozen

from elasdsl.csv_files import write_csv
from elasdsl.language.policy import Policy
from elasdsl.registry.problems import Cell, Problem
from elasdsl.study.inputs.setup import Setup
from elasdsl.study.inputs.survey import Count
from elasdsl.study.measures import RunMeasures
from elasdsl.study.measures.summary import summarize
from elasdsl.study.running import packets
from elasdsl.study.running.manifest import manifest_of
from elasdsl.study.running.plan import Study
from elasdsl.study.running.unfinished import Unfinished


@frozen
class Digests:
    """A policy's measures in the order of its runs, read from disk each time that they are gone through."""

    _unfinished: Unfinished
    _policy: int
    _runs: int

    def __len__(self) -> int:
        return self._runs

    def __iter__(self) -> Iterator[RunMeasures]:
        return (RunMeasures.from_json(packets.notes_of(path)["measures"]) for path in self.packets())

    def packets(self) -> Iterator[Path]:
        return (self._unfinished.packet(self._policy, run) for run in range(1, self._runs + 1))


@frozen(eq=False)
class PolicyResult:
    policy: Policy
    folder: Path  # its tables and summary.csv are there already
    digests: Digests = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    problems: tuple[Problem, ...] = field(repr=False)  # warnings about the data, once each
    counts: tuple[Count, ...] = field(repr=False)  # what was read, and what was left out
    manifest: dict[str, Any] = field(repr=False)


def gather(study: Study, number: int, setup: Setup, unfinished: Unfinished, draft: Path) -> PolicyResult:
    """Write the tables and the summary of the policy with this number."""
    folder = draft / study.folders[number]
    folder.mkdir(exist_ok=True)
    digests = Digests(unfinished, number, study.settings.runs)
    for name in study.saving.names:
        packets.join(digests.packets(), name, folder / f"{name}.{study.saving.tables}")
    summary = summarize(digests)
    with (folder / "summary.csv").open("wb") as file:
        write_csv(summary, file)

    problems, counts = list(setup.problems), dict[str, Count]()
    for path, _ in zip(digests.packets(), setup.registry.status_files, strict=False):
        notes = packets.notes_of(path)
        problems += map(_problem, notes["problems"])
        for count in notes["counts"]:
            counts.setdefault(count["what"], Count(**count))
    found, counted = tuple(dict.fromkeys(problems)), tuple(counts.values())
    manifest = manifest_of(study, setup, found, counted)
    return PolicyResult(setup.policy, folder, digests, summary, found, counted, manifest)


def _problem(fields: dict[str, Any]) -> Problem:
    fields["cells"] = tuple(Cell(**cell) for cell in fields["cells"])
    return Problem(**fields)
