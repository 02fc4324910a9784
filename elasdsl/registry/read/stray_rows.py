"""Some rows below the header are not data, such as dashes, repeated headers and footnotes."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_MOST_NOTES = 10
_MOST_CELLS_IN_A_NOTE = 3  # A note that contains the separator is split into several cells.
# A note starts with # or *, has a word followed by a colon or by more text, or is the label of a total.
_NOTE = re.compile(r"[#*]|.*[^\W\d]{3}(?::|[.,]? \S)|(?i:total|totaal|summe|gesamt|ukupno)$")
_ROW_COUNT = re.compile(r"\(?(\d{1,9}) (?:rows?|row\(s\)|zeilen?|rijen)\b", re.IGNORECASE)


def find_data_rows(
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
