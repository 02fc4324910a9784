"""One table, from whatever it was saved as, to named columns of cells that are not yet interpreted."""

import csv
import io
import re
import zlib
from collections.abc import Collection, Iterable, Sequence
from gzip import GzipFile
from itertools import islice
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from attrs import frozen
from numpy.typing import NDArray

from elasdsl.errors import ElasError
from elasdsl.registry import limits, workbooks
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, refusal
from elasdsl.text import decode, is_code_page

ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # lines
_SURELY_A_HEADER = 3  # known names
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_WORD_BREAK = re.compile(r"(?<=\w)[\s_.-]+(?=[^\W\d])")


@frozen(eq=False)
class Sheet:
    file: str
    header: Sequence[str]  # as `key` spells them
    columns: Sequence[pa.ChunkedArray]  # text, unless the source has types of its own
    lines: NDArray[np.int64]
    header_line: int = 1
    points: bool = True  # a point is known to be the decimal mark
    code_page: bool = False  # the file does not say how its letters are encoded
    warnings: tuple[Problem, ...] = ()


@frozen
class _Header:
    at: int
    known: int
    names: int


def key(text: str) -> str:
    """A name or code, without the differences that do not matter: case, padding and word breaks."""
    return _WORD_BREAK.sub("_", trimmed(text).casefold()).removesuffix(".")


def trimmed(text: str) -> str:
    """A cell without padding, or the marks that keep it text in a spreadsheet."""
    if not text.isascii():
        text = normalize("NFC", text).translate(_FULL_WIDTH)
    text = text.strip().strip("\ufeff\u200b\0").strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1].strip()
    return text.removeprefix("'")


def read_sheet(path: Path, names: Collection[str], file: str = "") -> Sheet:
    """Read a table whose header is known by some of `names`. Messages call it `file`."""
    file = file or path.name
    known = {key(name) for name in names}
    raw = _read_bytes(path, file)
    if raw.startswith(b"PAR1"):
        return _from_parquet(raw, file)
    if raw.startswith(b"PK\x03\x04"):
        return _from_workbook(raw, known, file)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(file, "this is an old or password-protected workbook", "Save it as .xlsx or CSV.")
    return _from_text(raw, known, file)


def sheet_of(frame: pd.DataFrame, file: str) -> Sheet:
    """A frame as a sheet, with its rows numbered as if they stood below a header."""
    columns = [pa.chunked_array([_array_of(values)]) for _, values in frame.items()]
    return _sheet(file, [str(name) for name in frame.columns], columns, np.arange(len(frame)) + 2)


def _array_of(values: "pd.Series[str]") -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # numbers and words in one column
        return pa.array(values.astype(str).where(values.notna()), pa.string(), from_pandas=True)


def _read_bytes(path: Path, file: str) -> bytes:
    try:
        limits.check_size(file, path.stat().st_size)
        raw = path.read_bytes()
    except OSError as error:
        raise cannot_read(path, error) from error
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = GzipFile(fileobj=io.BytesIO(raw)).read(limits.BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise refusal(file, "the compressed file is damaged", "Copy or export it again.") from error
        limits.check_size(file, len(raw))
    return raw


def cannot_read(path: Path, error: OSError) -> ElasError:
    return ElasError(
        f"Cannot read {path}: {error.strerror or error}.",
        "Check the name, and close any program that has it open.",
    )


def _from_parquet(raw: bytes, file: str) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        source = ParquetFile(pa.BufferReader(raw))
        about = source.metadata
        limits.check_shape(file, about.num_rows, about.num_columns)
        limits.check_size(file, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        # As dictionaries, repeated text takes no more room than it does in the file.
        names = source.schema_arrow.names
        table = ParquetFile(pa.BufferReader(raw), read_dictionary=names).read()
    except (pa.ArrowException, OSError, KeyError) as error:
        raise refusal(file, "the Parquet file is damaged", "Copy or export it again.") from error
    return _sheet(file, table.column_names, table.columns, np.arange(table.num_rows) + 2)


def _from_workbook(raw: bytes, known: set[str], file: str) -> Sheet:
    pages = workbooks.read_pages(raw, file)
    headers = {name: _find_header(rows[:_HEADER_WITHIN], known) for name, rows in pages.items()}
    most = max((header.known for header in headers.values()), default=0)
    found = [name for name, header in headers.items() if header.known == most and header.names]
    if not found:
        raise _empty(file)
    if len(found) > 1 and most:
        message = f"the sheets {found[0]!r} and {found[1]!r} could both be the table"
        raise refusal(file, message, "Keep only one of them.")
    rows, at = pages[found[0]], headers[found[0]].at
    columns, lines, _ = _transposed(enumerate(rows[at + 1 :], at + 2), len(rows[at]), file)
    return _sheet(file, rows[at], columns, lines, header_line=at + 1)


def _from_text(raw: bytes, known: set[str], file: str) -> Sheet:
    plain = raw.isascii() and b"\0" not in raw[:2]
    data = raw if plain else decode(raw).encode()
    top = data[: 1 << 18].splitlines(keepends=True)[:_HEADER_WITHIN]
    texts = [line.decode(errors="ignore") for line in top]
    splits = (_split(text, delimiter) for text in texts for delimiter in _DELIMITERS)
    found = _find_header(splits, known)
    if not found.known and any("\0" in text for text in texts):
        raise refusal(file, "this is not a table", "Save it as CSV, .xlsx or Parquet.")
    if not found.names:
        raise _empty(file)
    at, delimiter = found.at // len(_DELIMITERS), _DELIMITERS[found.at % len(_DELIMITERS)]
    header = _split(texts[at], delimiter)
    start = sum(map(len, top[: at + 1]))
    ends = max(data.count(end, start) if end in data else 0 for end in (b"\n", b"\r"))
    limits.check_shape(file, ends, len(header))
    warnings: tuple[Problem, ...] = ()
    if columns := _split_quickly(data, start, delimiter, len(header)):
        lines = np.arange(len(columns[0])) + at + 2
    else:
        rows = _rows(data[start:].decode(), delimiter, at + 2, file)
        columns, lines, warnings = _transposed(rows, len(header), file)
    code_page = not plain and is_code_page(raw)
    return _sheet(file, header, columns, lines, at + 1, delimiter == ",", code_page, warnings)


def _empty(file: str) -> DataError:
    return refusal(file, "the file is empty", "A table needs at least its row of column names.")


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), [])


def _find_header(rows: Iterable[Sequence[str]], known: set[str]) -> _Header:
    """The first row that is surely the header; or else the one with most known names, or most names."""
    best = _Header(0, 0, 0)
    for at, row in enumerate(rows):
        names = {key(cell) for cell in row[: limits.COLUMNS]} - {""}
        if (len(names & known), len(names)) > (best.known, best.names):
            best = _Header(at, len(names & known), len(names))
        if best.known >= _SURELY_A_HEADER:
            break
    return best


def _split_quickly(data: bytes, start: int, delimiter: str, width: int) -> list[pa.ChunkedArray]:
    """The columns, if every line is one row of the right width."""
    quoted = data.find(b'"', start) >= 0
    if quoted and f'{delimiter} "'.encode() in data:
        return []
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return []
    if quoted and table.num_rows != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return []
    return list(table.columns)


def _rows(text: str, delimiter: str, first: int, file: str) -> Iterable[tuple[int, list[str]]]:
    """Each row, with the line on which it starts."""
    reader = csv.reader(
        io.StringIO(text.rstrip("\x1a"), newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = first
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        value = next(islice(io.StringIO(text, newline=""), line - first, None), "").strip()
        hint = 'Close the quotation mark, and write one inside a cell as "".'
        raise refusal(file, "a quoted cell does not end properly", hint, line, value) from error


def _transposed(
    rows: Iterable[tuple[int, list[str]]], width: int, file: str
) -> tuple[list[pa.ChunkedArray], NDArray[np.int64], tuple[Problem, ...]]:
    """The columns, each row's line, and a warning for rows that end early."""
    kept, lines, short, long = [], [], [], []
    for line, row in rows:
        if not "".join(row).strip():
            continue
        if len(row) < width:
            short.append(Cell(line, f"{len(row)} of {width}"))
        elif "".join(row[width:]).strip():
            long.append(Cell(line, f"{len(row)} for {width}"))
        kept.append(row[:width] + [""] * (width - len(row)))
        lines.append(line)
        limits.check_shape(file, len(kept), width)
    if long:
        hint = "Put quotation marks around a cell that holds the separator, such as a decimal comma."
        message = "more cells than the header has names"
        raise DataError([Problem(message, hint, file, "", tuple(long[:CELLS_SHOWN]), len(long))])
    hint = "Check that the file was not cut short."
    message = "too few cells, so the last ones are taken as empty"
    warning = Problem(message, hint, file, "", tuple(short[:CELLS_SHOWN]), len(short), fatal=False)
    columns = [pa.chunked_array([[row[i] or None for row in kept]], pa.string()) for i in range(width)]
    return columns, np.array(lines, np.int64), (warning,) if short else ()


def _sheet(
    file: str,
    header: Sequence[str],
    columns: Sequence[pa.ChunkedArray],
    lines: NDArray[np.int64],
    header_line: int = 1,
    points: bool = True,
    code_page: bool = False,
    warnings: tuple[Problem, ...] = (),
) -> Sheet:
    """The sheet without its empty rows."""
    limits.check_shape(file, len(lines), len(header))
    empty = np.ones(len(lines), bool)
    for column in columns:
        if not empty.any():
            break
        if pa.types.is_string(column.type):
            empty &= pc.utf8_is_space(column).fill_null(True).to_numpy()
        else:
            empty &= column.is_null().to_numpy()
    if empty.any():
        columns, lines = [column.filter(~empty) for column in columns], lines[~empty]
    return Sheet(
        file, [key(name) for name in header], columns, lines, header_line, points, code_page, warnings
    )
