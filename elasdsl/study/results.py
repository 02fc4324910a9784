"""The result of one policy, put together from its saved runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve

from elasdsl.io.csv_files import write_csv
from elasdsl.language.policy import Policy
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.summary import summarize
from elasdsl.registry.checks.row_counts import Count
from elasdsl.registry.problems import Cell, Problem
from elasdsl.report.wording import measure_title
from elasdsl.study import saved_runs
from elasdsl.study.checkpoint import Checkpoint, SavedMeasures
from elasdsl.study.manifest import manifest_of
from elasdsl.study.worker import Worker


def write_result(
    worker: Worker, policy: int, checkpoint: Checkpoint, draft: Path, say: Callable[[str], None]
) -> PolicyResult:
    """Write the tables and the summary of the policy at this position, and return its result."""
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
    result = result_of(worker, study.policies[policy], measures, folder)
    save_measures(result.summary, folder / "summary.csv", request.tables)
    stressed = {
        scenario.name: SavedMeasures(checkpoint, study.series_of(policy, scenario))
        for scenario in study.stress
    }
    return evolve(result, stressed=stressed)


def result_of(worker: Worker, policy: Policy, measures: SavedMeasures, folder: Path) -> PolicyResult:
    """Return the summary, the data warnings and the manifest of a policy's saved runs."""
    problems, counts = list[Problem](), dict[str, Count]()
    # Only the first run of each status file has its warnings and row counts.
    for path, _ in zip(measures.paths(), worker.registry.status_files, strict=False):
        notes = saved_runs.notes_of(path)
        problems += map(_problem_from_json, notes["problems"])
        for count in notes["counts"]:
            counts.setdefault(count["what"], Count(**count))
    problems = list(dict.fromkeys(problems))
    return PolicyResult(
        policy=policy,
        folder=folder,
        runs=worker.study.request.runs,
        measures=measures,
        summary=summarize(measures),
        problems=tuple(problems),
        counts=tuple(counts.values()),
        manifest=manifest_of(worker, policy, problems, counts.values()),
    )


def save_measures(table: pd.DataFrame, path: Path, format_: str = "csv") -> None:
    """Save a table of measures as CSV. For xlsx, also save a workbook that has each measure in words."""
    with path.open("wb") as file:
        write_csv(table, file)
    if format_ == "xlsx":
        from elasdsl.io.xlsx_files import write_xlsx

        described = table.assign(description=table["measure"].map(measure_title))
        write_xlsx([saved_runs.to_arrow(described)], path.with_suffix(".xlsx"))


def _problem_from_json(fields: dict[str, Any]) -> Problem:
    fields["cells"] = tuple(Cell(**cell) for cell in fields["cells"])
    return Problem(**fields)
