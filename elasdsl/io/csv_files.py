"""Writing of tables as CSV that is safe to open in a spreadsheet.

Most cells of a result repeat a few texts: words, flags and short numbers. So each text is made only once, and
a line is put together by looking its pieces up.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from attrs import frozen
from numpy.typing import NDArray

Table = pd.DataFrame | Mapping[str, Any]  # The mapping has an array for each column.

# A spreadsheet would run text that starts with one of these, unless a ' stands before it.
_FORMULA_STARTS = "'=+-@\t\r"  # The ' comes first, so that no text gets two.
# A spreadsheet whose separator is not the comma starts a new cell at ; or a tab, even within quotes.
_FORMULA_AFTER_SEPARATOR = r'([;\t\r\n])([ "]*[-=+@])'
FORMULA_ESCAPE = re.compile(r"""^'|(?<=[;\t\r\n])'(?=[ "]*[-=+@])""")  # It finds the ' in both places.
_NEED_QUOTES = ',"\r\n'
_ROWS_PER_BATCH = 4096  # So many lines stay in the processor's cache.
# A number is short if it lies from 0 to below this, and has no more than three decimals.
_SHORT_BELOW = 5_000
_THOUSAND = 1000


@frozen(eq=False)
class _Piece:
    """A cell of each line, or the start of one. A text that ends a cell has the comma after it."""

    texts: pa.Array
    index: NDArray[np.integer]  # For each line, this is the position of its text.


def write_csv(table: Table, file: IO[bytes], header: bool = True) -> None:
    """Write a table as CSV in UTF-8. The index of a frame is left out.

    A flag is written as 0 or 1, infinity as an empty cell, and text so that it is no formula.
    """
    if header:
        names = _quoted(pa.array([str(name) for name in table], pa.string()))
        file.write((",".join(names.to_pylist()) + "\n").encode())
    pieces = [piece for _, column in table.items() for piece in _pieces_of(column)]
    for lines in _batches_of_lines(pieces):
        file.write(lines)


def without_escapes(cells: Iterable[str]) -> dict[str, str]:
    """Return the original text of each cell into which `write_csv` has put a ' against formulas."""
    return {cell: FORMULA_ESCAPE.sub("", cell) for cell in cells if "'" in cell}


def _batches_of_lines(pieces: Sequence[_Piece]) -> Iterator[memoryview]:
    """Yield the bytes of the lines. An Arrow array holds its texts end to end, so one look-up joins them."""
    texts = pa.concat_arrays([piece.texts for piece in pieces])
    index = np.empty((len(pieces), len(pieces[0].index)), np.int32)
    first_text = 0
    for number, piece in enumerate(pieces):
        np.add(piece.index, first_text, out=index[number], dtype=np.int32, casting="unsafe")
        first_text += len(piece.texts)
    for start in range(0, index.shape[1], _ROWS_PER_BATCH):
        line_by_line = index[:, start : start + _ROWS_PER_BATCH].T.ravel()
        _validity, offsets, characters = texts.take(line_by_line).buffers()
        line_ends = np.frombuffer(offsets, np.int64)[len(pieces) : len(line_by_line) + 1 : len(pieces)]
        lines = np.frombuffer(characters, np.uint8)[: line_ends[-1]].copy()
        lines[line_ends - 1] = ord("\n")  # This takes the place of each line's last comma.
        yield lines.data


def _pieces_of(column: Any) -> list[_Piece]:
    values = column.values if isinstance(column, pd.Series) else column
    if isinstance(values, pd.Categorical):
        return [_Piece(_category_texts(tuple(values.categories.tolist())), values.codes.astype(np.int32) + 1)]
    kind = values.dtype.kind  # NumPy's kinds are i and u for integers, f floats, b flags and M dates.
    if kind in "iufb":
        pieces = _short_numbers(values)
        if pieces:
            return pieces
    if kind in "iu":
        texts = pa.array(values)
    elif kind in "fb":
        numbers = np.asarray(values, float) + 0.0  # Adding 0 turns −0 into 0.
        texts = pa.array(numbers, mask=~np.isfinite(numbers))
    elif kind == "M":
        texts = pa.array(np.asarray(values, "datetime64[s]"), from_pandas=True)
    else:
        texts = pa.array(values, from_pandas=True).cast(pa.string())
        texts = _quoted(
            _escape_formulas(texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts)
        )
    comma = _Piece(pa.array([","], pa.large_string()), np.zeros(len(texts), np.int8))
    return [_Piece(texts.cast(pa.large_string()).fill_null(""), np.arange(len(texts))), comma]


def _short_numbers(values: Any) -> list[_Piece]:
    """Return the pieces of a column of numbers if they are all short or missing, or else none."""
    if isinstance(values, np.ndarray) and values.dtype.kind != "f":
        largest = int(values.max(initial=0))
        is_short = values.min(initial=0) >= 0 and largest < _SHORT_BELOW
        return [_Piece(_whole_texts(",")[1 : largest + 2], values)] if is_short else []
    numbers = np.ascontiguousarray(values, float)
    is_missing = ~np.isfinite(numbers)
    if is_missing.any():
        numbers = np.where(is_missing, 0, numbers)
    if numbers.max(initial=0) >= _SHORT_BELOW or numbers.min(initial=0) < 0:
        return []
    wholes = numbers.astype(np.int32)
    whole_index = wholes + ~is_missing  # The first text is that of a missing number.
    texts_used = whole_index.max(initial=0) + 1
    if (wholes == numbers).all():
        return [_Piece(_whole_texts(",")[:texts_used], whole_index)]
    thousandths = np.rint(numbers * _THOUSAND)
    if (thousandths / _THOUSAND != numbers).any():
        return []
    decimals = _Piece(_decimal_texts(), thousandths.astype(np.int32) - wholes * _THOUSAND)
    return [_Piece(_whole_texts("")[:texts_used], whole_index), decimals]


@cache
def _whole_texts(ending: str) -> pa.Array:
    """Return no digits, and then the digits of each short whole number, all with this ending."""
    return pa.array([f"{digits}{ending}" for digits in ("", *range(_SHORT_BELOW))], pa.large_string())


@cache
def _decimal_texts() -> pa.Array:
    """Return what follows the whole part for each number of thousandths: from `,` and `.001,` to `.999,`."""
    decimals = (f".{thousandths:03}".rstrip(".0") for thousandths in range(_THOUSAND))
    return pa.array([f"{text}," for text in decimals], pa.large_string())


@lru_cache(256)
def _category_texts(categories: tuple[object, ...]) -> pa.Array:
    """Return an empty cell, and then that of each category.

    All runs have the same ones, so they are cached.
    """
    texts = _quoted(_escape_formulas(pa.array(["", *map(str, categories)], pa.string())))
    return pc.binary_join_element_wise(texts, "", ",").cast(pa.large_string())


def _escape_formulas(texts: pa.Array) -> pa.Array:
    """Return the texts with a ' before everything that a spreadsheet would take for a formula."""
    if _found_in(texts, ";\t\r\n"):
        texts = pc.replace_substring_regex(texts, _FORMULA_AFTER_SEPARATOR, r"\1'\2")
    for start in _found_in(texts, _FORMULA_STARTS):
        is_formula = pc.starts_with(texts, start)
        if is_formula.true_count:
            texts = pc.if_else(is_formula, pc.utf8_replace_slice(texts, 0, 0, "'"), texts)
    return texts


def _quoted(texts: pa.Array) -> pa.Array:
    """Return the texts, with quotation marks around those that need them."""
    if not _found_in(texts, _NEED_QUOTES):
        return texts
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, f"[{_NEED_QUOTES}]"), in_quotes, texts)


def _found_in(texts: pa.Array, characters: str) -> list[str]:
    """Return those of the characters that occur anywhere in the texts. This saves a search of each text."""
    _validity, _offsets, joined = texts.buffers()
    all_text = bytes(joined or b"")
    return [character for character in characters if character.encode() in all_text]
