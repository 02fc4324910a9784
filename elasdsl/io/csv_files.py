"""Tables as CSV that is safe to open in a spreadsheet."""

from collections.abc import Mapping
from functools import lru_cache
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

# A spreadsheet would run text that starts with one of these, unless a ' stands before it.
_FORMULA = pa.array(list("=+-@'\t\r"))
# Where its separator is not the comma, it splits a line at one of these, whatever the quotes.
_FORMULA_INSIDE = r'([;\t\r\n])([ "]*[-=+@])'


def cells(values: "pd.Series[Any]") -> pa.Array:
    """A column as it is written. An infinite number is an empty cell."""
    kind, array = values.dtype.kind, values.array
    if isinstance(array, pd.Categorical):
        return _words(tuple(array.categories.tolist())).take(pa.array(array.codes, mask=array.codes < 0))
    if kind in "iub" and isinstance(values.values, np.ndarray):
        return _whole_numbers(values.values)
    if kind in "iu":
        return pa.array(values.values)
    if kind in "fb":
        numbers = np.ascontiguousarray(values.to_numpy(float))
        if (np.rint(numbers) == numbers).all() and (abs(numbers) < 1e9).all():
            return _whole_numbers(numbers.astype(np.int64))  # the same digits, in half the time
        return pa.array(numbers, mask=~np.isfinite(numbers))
    if kind == "M":
        return pa.array(values.to_numpy("datetime64[s]"), from_pandas=True)
    text = pa.array(values, from_pandas=True).cast(pa.string())
    return _inert(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)


def _whole_numbers(numbers: NDArray[Any]) -> pa.Array:
    """Most such columns are flags, whose one digit needs no formatting."""
    if not 0 <= numbers.min(initial=0) <= numbers.max(initial=0) <= 9:
        return pa.array(numbers)
    starts, digits = np.arange(len(numbers) + 1, dtype=np.int32), numbers.astype(np.uint8) + ord("0")
    return pa.StringArray.from_buffers(len(numbers), pa.py_buffer(starts), pa.py_buffer(digits))


@lru_cache(256)
def _words(categories: tuple[object, ...]) -> pa.Array:
    """Every run has the same few."""
    return _inert(pa.array(map(str, categories), pa.string()))


def _inert(text: pa.Array) -> pa.Array:
    letters = bytes(text.buffers()[2] or b"")
    if any(separator in letters for separator in b";\t\r\n"):
        text = pc.replace_substring_regex(text, _FORMULA_INSIDE, r"\1'\2")
    formula = pc.is_in(pc.utf8_slice_codeunits(text, 0, 1), _FORMULA)
    return pc.if_else(formula, pc.utf8_replace_slice(text, 0, 0, "'"), text) if formula.true_count else text


def write_cells(columns: Mapping[str, pa.Array], file: IO[bytes], header: bool = True) -> None:
    """Text is in quotes only if some of it must be."""
    texts = (column.buffers()[2] for column in columns.values() if pa.types.is_string(column.type))
    every = b"".join(filter(None, texts))
    quotes = any(separator in every for separator in b',"\r\n')
    if header:
        file.write((",".join(columns) + "\n").encode())
    options = pyarrow.csv.WriteOptions(
        include_header=False, batch_size=1 << 14, quoting_style="needed" if quotes else "none"
    )
    pyarrow.csv.write_csv(pa.table(dict(columns)), file, options)


def write_csv(frame: pd.DataFrame, file: IO[bytes], header: bool = True) -> None:
    write_cells({str(name): cells(values) for name, values in frame.items()}, file, header)
