"""One table, from whatever it was saved as, to named columns of cells that are not yet interpreted."""

import csv
import io
import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from gzip import GzipFile
from itertools import compress, islice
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
from elasdsl.io.text import decode, is_code_page
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, refusal
from elasdsl.registry.read import limits, stray_rows, workbooks

ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # lines
_SURELY_A_HEADER = 3  # known names
_LAST_ROWS = (65_536, 1_048_576)  # of a sheet in .xls and in .xlsx
_GUARD = re.compile(r"""(?<=[;\t\r\n])'(?=[ "]*[-=+@])""")  # as our own CSV files have it within a cell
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
    return _GUARD.sub("", text.removeprefix("'"))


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
    if not most and len(rows[at]) == 1:  # a CSV file that Excel opened with another separator
        return _from_text("\n".join(row[0] for row in rows).encode(), known, file)
    columns, lines, _ = _transposed(enumerate(rows[at + 1 :], at + 2), len(rows[at]), file)
    columns = [
        _calculated(cells, lines, name, key(name) in known, file)
        for name, cells in zip(rows[at], columns, strict=True)
    ]
    return _sheet(file, rows[at], columns, lines, header_line=at + 1)


def _calculated(
    cells: pa.ChunkedArray, lines: NDArray[np.int64], name: str, needed: bool, file: str
) -> pa.ChunkedArray:
    uncalculated = pc.equal(cells, workbooks.UNCALCULATED).fill_null(False).to_numpy()
    if needed and uncalculated.any():
        message = "a formula whose value is not stored in the workbook"
        hint = "Open and save it in Excel, which calculates the formulas."
        shown = tuple(Cell(int(line), "=…") for line in lines[uncalculated][:CELLS_SHOWN])
        raise DataError([Problem(message, hint, file, name, shown, int(uncalculated.sum()))])
    return pc.if_else(uncalculated, pa.scalar(None, cells.type), cells)


def _from_text(raw: bytes, known: set[str], file: str) -> Sheet:
    plain = raw.isascii() and b"\0" not in raw[:2]
    data = raw if plain else decode(raw, file).encode()
    top = data[: 1 << 18].splitlines(keepends=True)[:_HEADER_WITHIN]
    texts = [line.decode(errors="ignore") for line in top]
    splits = (_split(text, delimiter) for text in texts for delimiter in _DELIMITERS)
    found = _find_header(splits, known)
    if not found.known and any("\0" in text for text in texts):
        raise refusal(file, "this is not a table", "Save it as CSV, .xlsx or Parquet.")
    if not found.names:
        raise _empty(file)
    if not found.known and _find_header(map(str.split, texts), known).known >= _SURELY_A_HEADER:
        raise refusal(
            file, "the columns are separated by spaces", "Save it with commas or tabs between them."
        )
    at, delimiter = found.at // len(_DELIMITERS), _DELIMITERS[found.at % len(_DELIMITERS)]
    header = _split(texts[at], delimiter)
    start = sum(map(len, top[: at + 1]))
    ends = max(data.count(end, start) if end in data else 0 for end in (b"\n", b"\r"))
    limits.check_shape(file, ends, len(header))
    short: Sequence[Cell] = ()
    if columns := _split_quickly(data, start, delimiter, len(header)):
        lines = np.arange(len(columns[0])) + at + 2
    else:
        body = data[start:].decode()
        rows = _rows(body, delimiter, at + 2, file)
        if _has_row_names(body, delimiter, len(header), at + 2, file):
            header = ["", *header]
        columns, lines, short = _transposed(rows, len(header), file)
    code_page = not plain and is_code_page(raw)
    return _sheet(file, header, columns, lines, at + 1, delimiter == ",", code_page, short)


def _empty(file: str) -> DataError:
    return refusal(file, "the file is empty", "A table needs at least its row of column names.")


def _split(line: str, delimiter: str) -> list[str]:
    return _unwrapped(_cells(line, delimiter), delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), [])


def _unwrapped(row: list[str], delimiter: str) -> list[str]:
    """Excel quotes a whole row if it opened the file with another separator."""
    return _cells(row[0], delimiter) if len(row) == 1 and "\n" not in row[0] else row


def _has_row_names(text: str, delimiter: str, width: int, first: int, file: str) -> bool:
    """R's write.table starts each row with its number, and gives that column no name."""
    if delimiter == "," and not text.startswith('"'):  # the extra cell could come from a decimal comma
        return False
    numbers, overflows = set(), False
    for _, row in _rows(text, delimiter, first, file):
        if row:
            if len(row) != width + 1 or not row[0].isdigit() or row[0] in numbers:
                return False
            numbers.add(row[0])
            overflows |= bool(row[-1].strip())  # otherwise each row just ends in a separator
    return overflows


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
            yield line, _unwrapped(row, delimiter)
            line = first + reader.line_num
    except csv.Error as error:
        value = next(islice(io.StringIO(text, newline=""), line - first, None), "").strip()
        hint = 'Close the quotation mark, and write one inside a cell as "".'
        raise refusal(file, "a quoted cell does not end properly", hint, line, value) from error


def _transposed(
    rows: Iterable[tuple[int, list[str]]], width: int, file: str
) -> tuple[list[pa.ChunkedArray], NDArray[np.int64], list[Cell]]:
    """The columns, each row's line, and the rows that end early."""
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
    columns = [pa.chunked_array([[row[i] or None for row in kept]], pa.string()) for i in range(width)]
    return columns, np.array(lines, np.int64), short


def _sheet(
    file: str,
    header: Sequence[str],
    columns: Sequence[pa.ChunkedArray],
    lines: NDArray[np.int64],
    header_line: int = 1,
    points: bool = True,
    code_page: bool = False,
    short: Sequence[Cell] = (),
) -> Sheet:
    """The sheet without the rows that hold no data."""
    limits.check_shape(file, len(lines), len(header))
    columns = [_without_zone(column, file) for column in columns]
    empty = np.ones(len(lines), bool)
    for column in columns:
        if not empty.any():
            break
        if pa.types.is_string(column.type):
            empty &= pc.utf8_is_space(column).fill_null(True).to_numpy()
        else:
            empty &= column.is_null().to_numpy()
    kept, stated = stray_rows.data_rows(header, columns, ~empty)
    if not kept.all():
        columns, lines = [column.filter(kept) for column in columns], lines[kept]
    warnings = tuple(_signs_of_a_cut(file, lines, short, stated))
    return Sheet(
        file, [key(name) for name in header], columns, lines, header_line, points, code_page, warnings
    )


def _without_zone(cells: pa.ChunkedArray, file: str) -> pa.ChunkedArray:
    """Times as their clock showed them. Arrow knows no zones on Windows, but pandas does."""
    if not (pa.types.is_timestamp(cells.type) and cells.type.tz):
        return cells
    utc = cells.cast(pa.timestamp(cells.type.unit))
    if cells.type.tz.removeprefix("Etc/") in ("UTC", "GMT", "Z", "+00:00"):
        return pc.binary_join_element_wise(utc.cast(pa.string()), "Z", "")
    try:
        local = utc.to_pandas().dt.tz_localize("UTC").dt.tz_convert(cells.type.tz).dt.tz_localize(None)
    except (KeyError, ValueError) as error:
        raise refusal(file, f"the time zone {cells.type.tz} is not known", "Export local times.") from error
    return pa.chunked_array([pa.array(local)])


def _signs_of_a_cut(
    file: str, lines: NDArray[np.int64], short: Sequence[Cell], stated: int | None
) -> Iterator[Problem]:
    hint = "Check that the file is complete."
    if short and (short := list(compress(short, np.isin([cell.line for cell in short], lines)))):
        message = "too few cells, so the last ones are read as empty"
        yield Problem(message, hint, file, "", tuple(short[:CELLS_SHOWN]), len(short), fatal=False)
    if stated is not None and stated != len(lines):
        message = f"the note under the table counts {stated:,} rows, but there are {len(lines):,}"
        yield Problem(message, hint, file, fatal=False)
    if len(lines) and lines[-1] in _LAST_ROWS:
        message = f"it ends at row {lines[-1]:,}, where Excel cuts off a longer file"
        yield Problem(message, "Export it again, and do not save it from Excel.", file, fatal=False)
