"""Some rows below the header are not data, such as dashes, repeated headers and footnotes."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from attrs import evolve
from numpy.typing import NDArray

from elasdsl.registry.problems import CELLS_SHOWN, Problem
from elasdsl.registry.read.sheets import CHECK_COMPLETE, Sheet

_LAST_ROWS_IN_EXCEL = (65_536, 1_048_576)  # A worksheet ends here in .xls and in .xlsx.
_MOST_NOTES = 10
_MOST_CELLS_IN_A_NOTE = 3  # A note that contains the separator is split into several cells.
# A note starts with # or *, has a word followed by a colon or by more text, or is the label of a total.
_NOTE = re.compile(r"[#*]|.*[^\W\d]{3}(?::|[.,]? \S)|(?i:total|totaal|summe|gesamt|ergebnis|ukupno)$")
_ROW_COUNT = re.compile(r"\(?(\d{1,9}) (?:rows?|row\(s\)|zeilen?|rijen)\b", re.IGNORECASE)


def without_stray_rows(sheet: Sheet) -> Sheet:
    """Return a sheet with only the rows that hold data, and with the warnings about those."""
    stated_count = None
    if not _every_row_starts_with_an_id(sheet):
        is_data, stated_count = _find_data_rows(sheet.names, sheet.columns, ~_empty_rows(sheet))
        columns = [column.filter(is_data) for column in sheet.columns]
        sheet = evolve(sheet, columns=columns, lines=sheet.lines[is_data])
    return evolve(sheet, warnings=tuple(_warnings(sheet, stated_count)))


def _every_row_starts_with_an_id(sheet: Sheet) -> bool:
    """Return whether the first column has a name and only digits. That rules out all stray rows at once."""
    if not (sheet.columns and sheet.names[0].strip() and pa.types.is_string(sheet.columns[0].type)):
        return False
    return bool(pc.all(pc.ascii_is_decimal(sheet.columns[0]), skip_nulls=False).as_py())


def _empty_rows(sheet: Sheet) -> NDArray[np.bool_]:
    empty = np.ones(len(sheet.lines), bool)
    for column in sheet.columns:
        if not empty.any():
            break
        if pa.types.is_string(column.type):
            empty &= pc.utf8_is_space(column).fill_null(True).to_numpy()
        elif pa.types.is_large_string(column.type):  # SAS, SPSS and Stata have "" for a missing text.
            empty &= pc.equal(column, "").fill_null(True).to_numpy()
        else:
            empty &= column.is_null().to_numpy()
    return empty


def _warnings(sheet: Sheet, stated_count: int | None) -> Iterator[Problem]:
    """Yield the sheet's warnings that concern rows of data, and one for each sign that it was cut off."""
    lines = sheet.lines
    for warning in sheet.warnings:
        in_data = np.flatnonzero(np.isin([cell.line for cell in warning.cells], lines))
        if len(in_data):
            shown = tuple(warning.cells[position] for position in in_data[:CELLS_SHOWN])
            yield evolve(warning, cells=shown, count=len(in_data))
    if stated_count is not None and stated_count != len(lines):
        message = f"the note under the table counts {stated_count:,} rows, but there are {len(lines):,}"
        yield Problem(message, CHECK_COMPLETE, sheet.file, fatal=False)
    if len(lines) and lines[-1] in _LAST_ROWS_IN_EXCEL:
        message = f"it ends at row {lines[-1]:,}, where Excel cuts off a longer file"
        yield Problem(message, "Export it again, and do not save it from Excel.", sheet.file, fatal=False)


def _find_data_rows(
    header: Sequence[str], columns: Sequence[pa.ChunkedArray], filled: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], int | None]:
    """Return a mask of the `filled` rows that are data, and the number of rows that a note states, if any."""
    all_text = all(pa.types.is_string(column.type) for column in columns)
    if len(columns) < 2 or not filled.any() or not all_text:
        return filled, None
    is_data = filled & ~_header_rows(header, columns)
    rows = np.flatnonzero(is_data)
    # A table need not start in column A.
    first_column = next((position for position, name in enumerate(header) if name), 0)
    if not len(rows) or _NOTE.match(_row_texts(columns, rows[0])[first_column]):
        return is_data, None  # The data themselves look like notes, so notes cannot be told apart.
    stated_count = None
    for row in reversed(rows[-_MOST_NOTES:]):
        note = _note_in(columns, row, first_column)
        if not note:
            break
        is_data[row] = False
        if count := _ROW_COUNT.match(note):
            stated_count = int(count[1])
    return is_data, stated_count


def _note_in(columns: Sequence[pa.ChunkedArray], row: int, first_column: int) -> str:
    """Return the note at the left of a nearly empty row, or "" if the row may be data."""
    filled = [(position, text) for position, text in enumerate(_row_texts(columns, row)) if text]
    if not filled or len(filled) > _MOST_CELLS_IN_A_NOTE or 2 * len(filled) >= len(columns):
        return ""
    position, text = filled[0]
    if position > first_column or not (_NOTE.match(text) or _ROW_COUNT.match(text)):
        return ""
    # Text that other rows have too is a value, in a row that was cut off.
    occurrences = pc.sum(pc.equal(columns[position], columns[position][row])).as_py()
    return text if occurrences == 1 else ""


def _header_rows(header: Sequence[str], columns: Sequence[pa.ChunkedArray]) -> NDArray[np.bool_]:
    """Return a mask of the rows that repeat or underline the header.

    Database tools write both on each page, and joining two files repeats the header too.
    """
    is_header = np.full(len(columns[0]), any(header))
    for name, cells in zip(header, columns, strict=True):
        if name and is_header.any():
            repeats = pc.equal(pc.utf8_trim(cells, " \ufeff"), name.strip())
            underlines = pc.starts_with(cells, "--")
            is_header &= pc.or_(repeats, underlines).fill_null(False).to_numpy()
    return is_header


def _row_texts(columns: Sequence[pa.ChunkedArray], row: int) -> list[str]:
    return [(cells[row].as_py() or "").strip() for cells in columns]
