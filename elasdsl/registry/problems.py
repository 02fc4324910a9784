"""Problems, which are errors and warnings about data, and the means to collect them."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from attrs import asdict, evolve, frozen

from elasdsl.errors import ElasError

if TYPE_CHECKING:
    import pandas as pd

CELLS_SHOWN = 5
_LONGEST_VALUE = 60  # characters


@frozen
class Cell:
    """A place where a problem shows: a line of the file, and the value there."""

    line: int
    value: str


@frozen
class Problem:
    """An error or warning about data, with the first few places where it shows.

    Result folders store these fields by name.
    """

    message: str
    hint: str
    file: str = ""
    column: str = ""
    cells: tuple[Cell, ...] = ()
    count: int = 1  # This counts all rows that have the problem, not only those in `cells`.
    fatal: bool = True  # An error is fatal, and a warning is not.
    left_out: str = ""  # If the rows were dropped, this is the reason.

    def as_json(self) -> dict[str, Any]:
        """Return the fields that JSON output shows for errors and warnings alike."""
        plain = {name: getattr(self, name) for name in ("message", "hint", "file", "column", "count")}
        return plain | {"cells": [asdict(cell) for cell in self.cells]}

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        text = self.message
        if self.cells:
            place.append(f"line {self.cells[0].line}")
            text += f": {self.cells[0].value!r}"
            if self.count > 1:
                text += f" (and {self.count - 1:,} more)"
        if self.column:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {text}" if place else text


class DataError(ElasError):
    """The error for data that cannot be used. It carries all their problems, warnings included."""

    exit_status = 1

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Let the error travel from a worker process. By default, pickle would pass only the message."""
        return DataError, (self.problems,)


@frozen(eq=False)
class TableChecker:
    """A table that is being checked, and the list to which its problems are added.

    Each method takes a boolean mask over the rows, and does nothing if the mask marks none.
    """

    rows: "pd.DataFrame"  # It must have the column `line`.
    file: str
    problems: list[Problem]

    def error(self, mask: Any, column: str, message: str, hint: str) -> None:
        self.report(mask, column, message, hint, fatal=True)

    def warn(self, mask: Any, column: str, message: str, hint: str) -> None:
        self.report(mask, column, message, hint, fatal=False)

    def report(self, mask: Any, column: str, message: str, hint: str, *, fatal: bool) -> None:
        if problem := problem_at(self.rows, mask, column, message, hint, file=self.file, fatal=fatal):
            self.problems.append(problem)

    def warn_left_out(self, mask: Any, column: str, reason: str, hint: str) -> None:
        """Warn that the caller drops these rows, in such a way that they can be counted by reason."""
        if problem := problem_at(self.rows, mask, column, f"left out: {reason}", hint, file=self.file):
            self.problems.append(evolve(problem, fatal=False, left_out=reason))

    def with_rows(self, rows: "pd.DataFrame") -> "TableChecker":
        """Return a checker for other rows of the same file, which adds to the same list."""
        return evolve(self, rows=rows)


def problem_at(
    table: "pd.DataFrame",
    mask: Any,
    column: str,
    message: str,
    hint: str,
    *,
    file: str = "",
    fatal: bool = True,
) -> Problem | None:
    """Return the problem in `column` of the rows that a boolean mask marks, or None if it marks none."""
    if not mask.any():
        return None
    rows = table.loc[mask, ["line", column]]
    first = rows.nsmallest(CELLS_SHOWN, "line")
    values = first[column].astype(object).where(first[column].notna(), "")
    cells = tuple(Cell(int(line), _shown(value)) for line, value in zip(first["line"], values, strict=True))
    return Problem(message, hint, file, column, cells, count=len(rows), fatal=fatal)


def file_error(file: str, message: str, hint: str, line: int = 0, value: str = "") -> DataError:
    """Return the error for a file that cannot be read at all."""
    cells = (Cell(line, _shown(value)),) if line else ()
    return DataError([Problem(message, hint, file, cells=cells)])


def errors_first(problems: Iterable[Problem]) -> list[Problem]:
    """Return the errors and then the warnings, both in their given order."""
    return sorted(problems, key=lambda problem: not problem.fatal)


def raise_if_fatal(problems: Collection[Problem]) -> None:
    """Raise a DataError with all the problems, if any of them is an error."""
    if any(problem.fatal for problem in problems):
        raise DataError(errors_first(problems))


def _shown(value: object) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
