"""What can be wrong with data."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from attrs import asdict, frozen

from elasdsl.errors import ElasError

if TYPE_CHECKING:
    import pandas as pd

CELLS_SHOWN = 5


@frozen
class Cell:
    """One place where a problem shows."""

    line: int
    value: str


@frozen
class Problem:
    """One kind of fault in one column of one file, with the first few places where it shows."""

    message: str
    hint: str
    file: str = ""
    column: str = ""
    cells: tuple[Cell, ...] = ()
    count: int = 1
    fatal: bool = True  # otherwise a warning
    left_out: str = ""  # the reason, if reading drops these `count` rows

    def as_json(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("message", "hint", "file", "column", "count")}
        return plain | {"cells": [asdict(cell) for cell in self.cells]}

    def __str__(self) -> str:
        where = [self.file] if self.file else []
        if self.cells:
            where.append(f"line {self.cells[0].line}")
        if self.column:
            where.append(f"column {self.column}")
        value = f": {self.cells[0].value!r}" if self.cells else ""
        more = f" (and {self.count - 1:,} more)" if self.cells and self.count > 1 else ""
        return f"{', '.join(where)}{': ' if where else ''}{self.message}{value}{more}"


class DataError(ElasError):
    """The data are faulty."""

    exit_status = 1

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return DataError, (self.problems,)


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
    """The problem that shows in `column` of the rows that a boolean array marks, or None if it marks none."""
    if not mask.any():
        return None
    rows = table.loc[mask, ["line", column]]
    first = rows.nsmallest(CELLS_SHOWN, "line")
    values = first[column].astype(object).where(first[column].notna(), "")
    cells = tuple(Cell(int(line), _shown(value)) for line, value in zip(first["line"], values, strict=True))
    return Problem(message, hint, file, column, cells, len(rows), fatal)


def _shown(value: object) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 60 else text[:59] + "…"


def refusal(file: str, message: str, hint: str, line: int = 0, value: str = "") -> DataError:
    """The error for a file that cannot be read at all."""
    return DataError([Problem(message, hint, file, cells=(Cell(line, _shown(value)),) if line else ())])
