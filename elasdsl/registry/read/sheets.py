"""A sheet is one table as it was read, in whatever format, with cells that are not yet interpreted."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
from attrs import field, frozen
from numpy.typing import NDArray

from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, file_error
from elasdsl.registry.read import limits
from elasdsl.registry.read.spellings import spelling_key

NumberedRow = tuple[int, list[str]]  # This is the line on which a row starts, and its cells.
ValueLabels = Mapping[str, str]  # Each code in a column has the text that it stands for.

CHECK_COMPLETE = "Check that the file is complete."


@frozen(eq=False)
class Sheet:
    """A table's named columns of cells.

    Attributes:
        file: The name that messages use for the file.
        names: The names of the columns, as they were written.
        columns: The cells, which are text unless the source has types of its own.
        lines: The line of each row in the file.
        has_decimal_points: A point is taken to be the decimal mark, as commas separate the cells or these
            have types.
        is_workbook: A cell can have been a number or a text, so one cell does not show how another is meant.
        in_code_page: The file is not in Unicode, so its letters may have been guessed wrongly.
        labels: The value labels that SAS, SPSS or Stata gives some columns, by their names in `header`.
        warnings: Until the stray rows are removed, each of these has the cells of all the rows concerned.
    """

    file: str
    names: Sequence[str]
    columns: Sequence[pa.ChunkedArray]
    lines: NDArray[np.int64]
    header_line: int = 1
    has_decimal_points: bool = True
    is_workbook: bool = False
    in_code_page: bool = False
    labels: Mapping[str, ValueLabels] = field(factory=dict)
    warnings: tuple[Problem, ...] = ()

    @cached_property
    def header(self) -> list[str]:
        """The `spelling_key` of each column's name."""
        return [spelling_key(name) for name in self.names]


def sheet_from_rows(names: Sequence[str], header_line: int, rows: Iterable[NumberedRow], file: str) -> Sheet:
    """Return the sheet with these rows. A short row is padded, and one that is too long is an error."""
    width = len(names)
    padded_rows, lines, short_rows, long_rows = [], [], [], []
    for line, row in rows:
        if not "".join(row).strip():
            continue
        if len(row) < width:
            short_rows.append(Cell(line, f"{len(row)} of {width}"))
        elif "".join(row[width:]).strip():
            long_rows.append(Cell(line, f"{len(row)} for {width}"))
        padded_rows.append(row[:width] + [""] * (width - len(row)))
        lines.append(line)
        limits.check_shape(file, len(padded_rows), width)
    if long_rows:
        message = "more cells than the header has names"
        hint = "Put quotation marks around a cell that holds the separator, such as a decimal comma."
        shown = tuple(long_rows[:CELLS_SHOWN])
        raise DataError([Problem(message, hint, file, cells=shown, count=len(long_rows))])
    columns = [
        pa.chunked_array([[row[position] or None for row in padded_rows]], pa.string())
        for position in range(width)
    ]
    message = "too few cells, so the last ones are read as empty"
    warning = Problem(message, CHECK_COMPLETE, file, cells=tuple(short_rows), fatal=False)
    return Sheet(file, names, columns, np.array(lines, np.int64), header_line, warnings=(warning,))


def empty_file_error(file: str) -> DataError:
    return file_error(file, "the file is empty", "A table needs at least its row of column names.")
