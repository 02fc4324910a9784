"""Writing of tables as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

Table = pd.DataFrame | Mapping[str, Any]  # The mapping has an array for each column.

# A spreadsheet would run text that starts with one of these, unless a ' stands before it.
_FORMULA_STARTS = "'=+-@\t\r"  # The ' comes first, so that no text gets two.
# A spreadsheet whose separator is not the comma starts a new cell at ; or a tab, even within quotes.
_FORMULA_AFTER_SEPARATOR = r'([;\t\r\n])([ "]*[-=+@])'
_ESCAPE = re.compile(r"""^'|(?<=[;\t\r\n])'(?=[ "]*[-=+@])""")  # This finds the ' in both places.
_ROWS_PER_BATCH = 16_384
_ROWS_WORTH_LOOKING_UP = 5_000
# The texts of these numbers are kept: whole ones below 1,000, hundredths below 100 and thousandths below 50.
# Each table has its steps per unit and its length.
_NUMBER_TABLES = ((1, 1_000), (100, 10_000), (1_000, 50_000))


def write_csv(table: Table, file: IO[bytes], header: bool = True) -> None:
    """Write a table as CSV in UTF-8. The index of a frame is left out."""
    write_cells({str(name): as_cells(values) for name, values in table.items()}, file, header)


def write_cells(columns: Mapping[str, pa.Array], file: IO[bytes], header: bool = True) -> None:
    """Write columns that `as_cells` made. All text is quoted if any of it needs quotes, and else none."""
    all_text = b"".join(_utf8_bytes(column) for column in columns.values() if pa.types.is_string(column.type))
    needs_quotes = any(character in all_text for character in b',"\r\n')
    if not needs_quotes:  # Otherwise these numbers would be quoted, as all text is.
        columns = {name: _looked_up_if_possible(column) for name, column in columns.items()}
    if header:
        file.write((",".join(columns) + "\n").encode())
    options = pyarrow.csv.WriteOptions(
        include_header=False, batch_size=_ROWS_PER_BATCH, quoting_style="needed" if needs_quotes else "none"
    )
    pyarrow.csv.write_csv(pa.table(dict(columns)), file, options)


def as_cells(column: Any) -> pa.Array:
    """Return a column as it is to be written: flags as 0 or 1, infinity as empty, and text as no formula."""
    values = column.values if isinstance(column, pd.Series) else column
    kind = values.dtype.kind  # NumPy's kinds: i, u integer; f float; b flag; M date
    if isinstance(values, pd.Categorical):
        words, missing = _category_cells(tuple(values.categories.tolist())), values.codes < 0
        return words.take(pa.array(values.codes, mask=missing if missing.any() else None))
    if kind in "iub" and isinstance(values, np.ndarray):
        return _integer_cells(values)
    if kind in "iu":
        return pa.array(values)
    if kind in "fb":
        numbers = np.ascontiguousarray(values, float)
        if (np.rint(numbers) == numbers).all() and (abs(numbers) < 1e9).all():
            # Integers give the same digits in half the time.
            return _integer_cells(numbers.astype(np.int64))
        return pa.array(numbers, mask=~np.isfinite(numbers))
    if kind == "M":
        return pa.array(np.asarray(values, "datetime64[s]"), from_pandas=True)
    text = pa.array(values, from_pandas=True).cast(pa.string())
    return _escape_formulas(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)


def without_escapes(cells: Iterable[str]) -> dict[str, str]:
    """Return the original text of each cell into which `as_cells` has put a ' against formulas."""
    return {cell: _ESCAPE.sub("", cell) for cell in cells if "'" in cell}


def _integer_cells(numbers: NDArray[Any]) -> pa.Array:
    """Return integers ready for writing. Most are flags, whose single digit is quicker to give as text."""
    if numbers.min(initial=0) < 0 or numbers.max(initial=0) > 9:
        return pa.array(numbers)
    offsets = np.arange(len(numbers) + 1, dtype=np.int32)
    digits = numbers.astype(np.uint8) + ord("0")
    return pa.StringArray.from_buffers(len(numbers), pa.py_buffer(offsets), pa.py_buffer(digits))


def _looked_up_if_possible(column: pa.Array) -> pa.Array:
    """Return a long column of short numbers, such as ages or scores, as text. Others stay as they are.

    It is six times as quick to look a number's text up as to work it out.
    """
    if column.type != pa.float64() or len(column) < _ROWS_WORTH_LOOKING_UP:
        return column
    numbers = column.fill_null(0).to_numpy()
    if np.signbit(numbers).any():
        return column
    for steps_per_unit, count in _NUMBER_TABLES:
        if numbers.max() <= (count - 1) / steps_per_unit:
            steps = np.rint(numbers * steps_per_unit)
            if (steps / steps_per_unit == numbers).all():
                rows = pa.array(
                    steps.astype(np.int32), mask=np.asarray(column.is_null()) if column.null_count else None
                )
                return _number_texts(steps_per_unit, count).take(rows)
    return column


@cache
def _number_texts(steps_per_unit: int, count: int) -> pa.Array:
    """Return the text that Arrow writes for each of so many evenly spaced numbers from 0."""
    return pa.array(np.arange(count) / steps_per_unit).cast(pa.string())


@lru_cache(256)
def _category_cells(categories: tuple[object, ...]) -> pa.Array:
    """Return the escaped text of each category. The result is cached, since all runs have the same ones."""
    return _escape_formulas(pa.array(map(str, categories), pa.string()))


def _escape_formulas(text: pa.Array) -> pa.Array:
    """Return the text with a ' before everything that a spreadsheet would take for a formula."""
    all_text = _utf8_bytes(text)
    if any(separator in all_text for separator in b";\t\r\n"):
        text = pc.replace_substring_regex(text, _FORMULA_AFTER_SEPARATOR, r"\1'\2")
    for start in _FORMULA_STARTS:
        if start.encode() in all_text:
            is_formula = pc.starts_with(text, start)
            if is_formula.true_count:
                text = pc.if_else(is_formula, pc.utf8_replace_slice(text, 0, 0, "'"), text)
    return text


def _utf8_bytes(text: pa.Array) -> bytes:
    """Return the bytes of all the strings in an array, joined together."""
    _validity, _offsets, characters = text.buffers()
    return bytes(characters or b"")
