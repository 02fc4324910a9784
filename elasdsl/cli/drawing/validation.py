"""A validation on a terminal."""

from pathlib import Path
from typing import Any

from rich.text import Text

from elasdsl.analysis.tables import Grid
from elasdsl.cli.drawing.faults import printable
from elasdsl.cli.drawing.summary import heading
from elasdsl.cli.drawing.tables import grid_table
from elasdsl.cli.output import results, show_lines
from elasdsl.study.measures.wording import against_observed, measure_title
from elasdsl.study.validating import Validation

_HEADER = ("", "observed", "mean", "95% of runs", "off by", "")


def show_validation(validation: Validation, folder: Path | None) -> None:
    checks: list[Any] = list(validation.table.itertuples())
    rows = tuple(
        (printable(measure_title(row.measure)), *against_observed(row), "outside" * row.outside)
        for row in checks
    )
    show_lines(heading(validation.result.manifest), results)
    results.print("", grid_table(Grid(_HEADER, rows)), "")
    for note in validation.notes:
        results.print(printable(note))
    if folder:
        show_lines([Text(f"The report is {folder / 'report.html'}")], results)
