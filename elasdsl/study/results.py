"""The result of one policy, put together from its saved runs."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from attrs import evolve

from elasdsl.io.csv_files import write_csv
from elasdsl.language.policy import Policy
from elasdsl.measures.coverage import Coverage, coverage_of
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.summary import summarize
from elasdsl.registry.checks.row_counts import RowCount
from elasdsl.registry.problems import Cell, Problem
from elasdsl.report.answer import Answer
from elasdsl.report.html.page import write_report
from elasdsl.study import saved_runs
from elasdsl.study.checkpoint import Checkpoint, SavedMeasures
from elasdsl.study.manifest import PROGRAM_BUILD, manifest_of
from elasdsl.study.worker import Worker


class FinishedRuns(Protocol):
    """The runs of a series, on disk or in memory. Their measures and their notes come in order."""

    def __iter__(self) -> Iterator[RunMeasures]: ...

    def notes(self) -> Iterator[dict[str, Any]]: ...


def write_result(
    worker: Worker, policy: int, checkpoint: Checkpoint, draft: Path, say: Callable[[str], None]
) -> PolicyResult:
    """Write the tables of the policy at this position, and return its result."""
    study, request = worker.study, worker.study.request
    folder = draft / study.folders[policy]
    folder.mkdir(exist_ok=True)
    measures = SavedMeasures(checkpoint, study.series_of(policy))
    for name in request.table_names:
        target = folder / f"{name}.{request.tables}"
        sheets = saved_runs.join(measures.paths(), name, target)
        if sheets > 1:
            say(
                f"{target.relative_to(draft)} has more rows than Excel allows on one sheet, so it has "
                f"{sheets} sheets. A filter or a sum sees only one. --tables csv gives one whole table."
            )
    result = result_of(worker, study.policies[policy], measures)
    stressed = {
        scenario.name: SavedMeasures(checkpoint, study.series_of(policy, scenario))
        for scenario in study.stress
    }
    return evolve(result, stressed=stressed, coverage=coverage_in(measures))


def coverage_in(runs: FinishedRuns) -> Coverage:
    """Return how often the changed rules applied. A policy that changes none has no such notes."""
    notes = (of_run["coverage"] for of_run in runs.notes())
    first = next(notes)
    return coverage_of([first, *notes]) if first else Coverage()


def result_of(worker: Worker, policy: Policy, measures: FinishedRuns) -> PolicyResult:
    """Return the summary, the data warnings and the manifest of a policy's saved runs."""
    problems, counts = list[Problem](), dict[str, RowCount]()
    # Only the first run of each status file has its warnings and row counts.
    for _, notes in zip(worker.registry.status_files, measures.notes(), strict=False):
        problems += map(_problem_from_json, notes["problems"])
        for count in notes["counts"]:
            counts.setdefault(count["what"], RowCount(**count))
    problems = list(dict.fromkeys(problems))
    return PolicyResult(
        policy=policy,
        runs=worker.study.request.runs,
        measures=measures,
        summary=summarize(measures),
        problems=tuple(problems),
        counts=tuple(counts.values()),
        manifest=manifest_of(worker, policy, problems, counts.values()),
        # A report shows its own policies, so it needs no caution that they are other ones.
        changed_inputs=tuple(changes_since_earlier(worker, policies=())),
    )


def changes_since_earlier(worker: Worker, policies: Sequence[Policy]) -> list[str]:
    """Return the names of all that is not as it was for the result that is asked again, if there is one."""
    earlier = worker.study.request.earlier
    if earlier is None:
        return []
    return earlier.what_differs(
        policies=[policy.digest for policy in policies],
        data=worker.registry.digest,
        models=worker.models.digest,
        build=PROGRAM_BUILD,
    )


def save_answer(answer: Answer, folder: Path, table_format: str = "csv") -> None:
    """Write an answer's report and its tables of numbers. They are always CSV, and for xlsx workbooks too."""
    for name, table in answer.data.items():
        with (folder / f"{name}.csv").open("wb") as file:
            write_csv(table, file)
    if table_format == "xlsx":
        from elasdsl.report.workbooks import write_workbooks

        write_workbooks(answer, folder)
    write_report(answer, folder)
    if answer.brief:
        from elasdsl.report.html.brief import write_brief

        write_brief(answer, folder)


def _problem_from_json(fields: dict[str, Any]) -> Problem:
    cells = tuple(Cell(**cell) for cell in fields["cells"])
    converted: dict[str, Any] = fields | {"cells": cells}
    return Problem(**converted)
