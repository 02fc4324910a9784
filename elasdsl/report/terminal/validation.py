"""A validation on a terminal."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.text import Text

from elasdsl.analysis.tables import Grid
from elasdsl.cli.output import results, show_lines
from elasdsl.measures.names import split_name
from elasdsl.report.terminal.faults import printable
from elasdsl.report.terminal.summary import heading
from elasdsl.report.terminal.tables import grid_table
from elasdsl.report.wording import against_observed, group_title, measure_title
from elasdsl.study.validate import Validation

_HEADER = ("", "observed", "mean", "95% of runs", "difference", "")


def show_validation(validation: Validation, folder: Path | None) -> None:
    show_lines(heading(validation.result.manifest), results)
    results.print("", grid_table(Grid(_HEADER, tuple(_rows(list(validation.table.itertuples()))))), "")
    for note in validation.notes:
        results.print(printable(note))
    if folder:
        show_lines([Text(f"The report is {folder / 'report.html'}")], results)


def _rows(checks: list[Any]) -> Iterator[tuple[str, ...]]:
    """A quantity's groups stand under it."""
    above = ""
    for check in checks:
        quantity, group = split_name(check.measure)
        if group and quantity != above:
            yield (measure_title(quantity), *[""] * (len(_HEADER) - 1))
        title = f"  {group_title(group)}" if group else measure_title(quantity)
        yield (printable(title), *against_observed(check), "outside" * check.outside)
        above = quantity
