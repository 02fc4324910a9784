"""What one policy's runs come to, put together from their run_results."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from elasdsl.io.csv_files import write_csv
from elasdsl.language.policy import Policy
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.summary import summarize
from elasdsl.registry.checks.row_counts import Count
from elasdsl.registry.problems import Cell, Problem
from elasdsl.report.wording import measure_title
from elasdsl.study import run_results
from elasdsl.study.checkpoint import Unfinished
from elasdsl.study.manifest import manifest_of
from elasdsl.study.plan import Saving, Task
from elasdsl.study.worker import Job


@frozen
class SavedMeasures:
    """A policy's measures in the order of its runs, read from disk each time that they are gone through."""

    _unfinished: Unfinished
    _task: Task  # any one of the runs
    _runs: int

    def __iter__(self) -> Iterator[RunMeasures]:
        return map(run_results.measures_of, self.paths())

    def paths(self) -> Iterator[Path]:
        return (self._unfinished.path_of(self._task._replace(run=run)) for run in range(1, self._runs + 1))


def gather(
    job: Job, number: int, unfinished: Unfinished, draft: Path, say: Callable[[str], None]
) -> PolicyResult:
    """Write the tables and the summary of the policy with this number."""
    study = job.study
    folder = draft / study.folders[number]
    folder.mkdir(exist_ok=True)
    measures = SavedMeasures(unfinished, Task(0, number, 1), study.settings.runs)
    for name in study.saving.names:
        target = folder / f"{name}.{study.saving.tables}"
        if (sheets := run_results.join(measures.paths(), name, target)) > 1:
            say(
                f"{target.relative_to(draft)} has more rows than Excel allows on one sheet, so it has "
                f"{sheets} sheets. A filter or a sum sees only one. --tables csv gives one whole table."
            )
    result = result_of(job, study.policies[number], measures, folder)
    save_measures(result.summary, folder / "summary.csv", study.saving)
    stressed = {
        scenario.name: SavedMeasures(unfinished, Task(0, number, 1, place), scenario.runs(result.runs))
        for place, scenario in enumerate(study.stress, 1)
    }
    return evolve(result, stressed=stressed)


def result_of(job: Job, policy: Policy, measures: SavedMeasures, folder: Path) -> PolicyResult:
    problems, counts = list[Problem](), dict[str, Count]()
    for path, _ in zip(measures.paths(), job.registry.status_files, strict=False):
        notes = run_results.notes_of(path)
        problems += map(_problem, notes["problems"])
        for count in notes["counts"]:
            counts.setdefault(count["what"], Count(**count))
    found, counted = tuple(dict.fromkeys(problems)), tuple(counts.values())
    manifest = manifest_of(job, policy, found, counted)
    runs = job.study.settings.runs
    return PolicyResult(policy, folder, runs, measures, summarize(measures), found, counted, manifest)


def save_measures(table: pd.DataFrame, path: Path, saving: Saving) -> None:
    """As CSV. If the tables are workbooks, it gets one too, which also has each measure in words."""
    with path.open("wb") as file:
        write_csv(table, file)
    if saving.tables == "xlsx":
        from elasdsl.io.xlsx_files import write_xlsx

        described = table.assign(description=table["measure"].map(measure_title))
        write_xlsx([run_results.typed(described)], path.with_suffix(".xlsx"))


def _problem(fields: dict[str, Any]) -> Problem:
    fields["cells"] = tuple(Cell(**cell) for cell in fields["cells"])
    return Problem(**fields)
