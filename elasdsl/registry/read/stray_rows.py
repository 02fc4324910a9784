"""Rows below the header that are no data: a rule of dashes, the header again, and notes under the table."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_MOST_NOTES = 10
_MOST_CELLS = 3  # a note can hold the separator
_NOTE = re.compile(r"[#*]|.*[^\W\d]{3}(?::|[.,]? \S)|(?i:total|totaal|summe|gesamt|ukupno)$")
_ROW_COUNT = re.compile(r"\(?(\d{1,9}) (?:rows?|row\(s\)|zeilen?|rijen)\b", re.IGNORECASE)


def data_rows(
    header: Sequence[str], columns: Sequence[pa.ChunkedArray], filled: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], int | None]:
    """Which of the `filled` rows are data, and how many a note says that there are."""
    if len(columns) < 2 or not filled.any() or not all(pa.types.is_string(it.type) for it in columns):
        return filled, None
    kept = filled & ~_headers(header, columns)
    rows, stated = np.flatnonzero(kept), None
    margin = next((at for at, name in enumerate(header) if name), 0)  # a table need not start in column A
    if not len(rows) or _NOTE.match(_texts(columns, rows[0])[margin]):  # then notes look like data
        return kept, None
    for row in rows[: -_MOST_NOTES - 1 : -1]:
        if not (note := _note(columns, row, margin)):
            break
        kept[row], stated = False, int(count[1]) if (count := _ROW_COUNT.match(note)) else stated
    return kept, stated


def _note(columns: Sequence[pa.ChunkedArray], row: int, margin: int) -> str:
    """The words at the left of a nearly empty row, unless they are a value that other rows have too."""
    used = [(at, text) for at, text in enumerate(_texts(columns, row)) if text]
    if not used or len(used) > _MOST_CELLS or 2 * len(used) >= len(columns):
        return ""
    at, text = used[0]
    worded = at <= margin and (_NOTE.match(text) or _ROW_COUNT.match(text))
    return text if worded and pc.sum(pc.equal(columns[at], columns[at][row])).as_py() == 1 else ""


def _headers(header: Sequence[str], columns: Sequence[pa.ChunkedArray]) -> NDArray[np.bool_]:
    """Database tools underline the header, and repeat it on each page; so does joining two files."""
    found = np.ones(len(columns[0]), bool)
    for name, cells in zip(header, columns, strict=True):
        if name and found.any():
            same = pc.or_(pc.equal(pc.utf8_trim(cells, " \ufeff"), name.strip()), pc.starts_with(cells, "--"))
            found &= same.fill_null(False).to_numpy()
    return found & any(header)


def _texts(columns: Sequence[pa.ChunkedArray], row: int) -> list[str]:
    return [(cells[row].as_py() or "").strip() for cells in columns]
