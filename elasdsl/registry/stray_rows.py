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
    if not len(rows) or _NOTE.match(_texts(columns, rows[0])[0]):  # then notes cannot be told from data
        return kept, None
    for row in rows[: -_MOST_NOTES - 1 : -1]:
        first, *others = _texts(columns, row)
        count, used = _ROW_COUNT.match(first), 1 + sum(map(bool, others))
        if not (count or _NOTE.match(first)) or used > _MOST_CELLS or 2 * used >= len(columns):
            break
        kept[row], stated = False, int(count[1]) if count else stated
    return kept, stated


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
