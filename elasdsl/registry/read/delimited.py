"""Splitting of text such as CSV into a header and the cells below it."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv
from attrs import evolve

from elasdsl.io.text import decode, is_code_page
from elasdsl.registry.problems import file_error
from elasdsl.registry.read import limits
from elasdsl.registry.read.headers import HEADER_WITHIN_LINES, SURELY_A_HEADER, find_header, whole_header
from elasdsl.registry.read.sheets import NumberedRow, Sheet, empty_file_error, sheet_from_rows

_HEADER_WITHIN_BYTES = 256 * 1024
_BLOCK_BYTES = 256 * 1024  # So many fit in the processor's cache.
_DELIMITERS = ",;\t|"
_DOS_END_OF_FILE = "\x1a"


def split_text(raw: bytes, known: set[str], file: str) -> Sheet:
    """Return the table in a text file. The `known` column names reveal its header and its delimiter."""
    is_ascii = raw.isascii() and b"\0" not in raw[:2]  # A zero byte at the start means UTF-16.
    data = raw if is_ascii else decode(raw, file).encode()
    top_lines = data[:_HEADER_WITHIN_BYTES].splitlines(keepends=True)[:HEADER_WITHIN_LINES]
    top_texts = [line.decode(errors="ignore") for line in top_lines]
    header_index, delimiter = _find_header_and_delimiter(top_texts, known, file)
    top_rows = [_split_line(text, delimiter) for text in top_texts[: header_index + 2]]
    header, header_line = whole_header(top_rows, header_index, known)
    body_start = sum(map(len, top_lines[:header_line]))
    line_counts = [_count_byte(data, end, body_start) for end in b"\n\r" if end in data]
    limits.check_shape(file, max(line_counts, default=0), len(header))

    if columns := _split_with_arrow(data, body_start, delimiter, len(header)):
        sheet = Sheet(file, header, columns, np.arange(len(columns[0])) + header_line + 1, header_line)
    else:
        body = data[body_start:].decode()
        # With commas and no quotes, one cell too many could also come from a decimal comma.
        may_have_row_names = delimiter != "," or body.startswith('"')
        if may_have_row_names and _has_row_names(_rows(body, delimiter, header_line + 1, file), len(header)):
            header = ["", *header]
        sheet = sheet_from_rows(header, header_line, _rows(body, delimiter, header_line + 1, file), file)
    return evolve(sheet, has_decimal_points=delimiter == ",", in_code_page=not is_ascii and is_code_page(raw))


def _count_byte(data: bytes, byte: int, start: int) -> int:
    """Return how often a byte occurs from `start` on. This is `data.count`, but several times as fast."""
    blocks = np.array_split(np.frombuffer(data, np.uint8)[start:], 1 + len(data) // _BLOCK_BYTES)
    return sum(int(np.count_nonzero(block == byte)) for block in blocks)


def _find_header_and_delimiter(lines: Sequence[str], known: set[str], file: str) -> tuple[int, str]:
    """Return the index of the header among these lines, and the delimiter that splits it best."""
    splits = (_split_line(line, delimiter) for line in lines for delimiter in _DELIMITERS)
    guess = find_header(splits, known)
    if not guess.known_names and any("\0" in line for line in lines):
        raise file_error(file, "this is not a table", "Save it as CSV, .xlsx or Parquet.")
    if not guess.names:
        raise empty_file_error(file)
    if not guess.known_names and find_header(map(str.split, lines), known).known_names >= SURELY_A_HEADER:
        hint = "Save it with commas or tabs between them."
        raise file_error(file, "the columns are separated by spaces", hint)
    line_index, delimiter_index = divmod(guess.position, len(_DELIMITERS))
    return line_index, _DELIMITERS[delimiter_index]


def _split_line(line: str, delimiter: str) -> list[str]:
    return _split_if_quoted_whole(_cells_of(line, delimiter), delimiter)


def _cells_of(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), [])


def _split_if_quoted_whole(row: list[str], delimiter: str) -> list[str]:
    """Return a row's cells. Excel saves a whole row as one cell if it expected another delimiter."""
    if len(row) == 1 and "\n" not in row[0]:
        return _cells_of(row[0], delimiter)
    return row


def _has_row_names(rows: Iterable[NumberedRow], width: int) -> bool:
    """Return whether each row starts with a number that has no name in the header, as R writes them."""
    seen = set()
    last_cell_is_used = False  # If it never is, each row merely ends in a delimiter.
    for _, row in rows:
        if not row:
            continue
        if len(row) != width + 1 or not row[0].isdigit() or row[0] in seen:
            return False
        seen.add(row[0])
        if row[-1].strip():
            last_cell_is_used = True
    return last_cell_is_used


def _split_with_arrow(data: bytes, start: int, delimiter: str, width: int) -> list[pa.ChunkedArray]:
    """Return the columns if every line is one row of the right width, or else []. This is the fast path."""
    has_quotes = data.find(b'"', start) >= 0
    if has_quotes and f'{delimiter} "'.encode() in data:
        return []  # Arrow does not recognise a quote after a space.
    names = [str(position) for position in range(width)]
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
    if has_quotes:
        line_count = data.count(b"\n", start)
        if not data.endswith(b"\n"):
            line_count += 1
        if table.num_rows != line_count:
            return []  # A quoted cell spans lines, so we would not know the line of each row.
    return list(table.columns)


def _rows(text: str, delimiter: str, first_line: int, file: str) -> Iterator[NumberedRow]:
    """Yield each row of a text, with the line on which it starts."""
    stream = io.StringIO(text.rstrip(_DOS_END_OF_FILE), newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for row in reader:
            yield line, _split_if_quoted_whole(row, delimiter)
            line = first_line + reader.line_num
    except csv.Error as error:
        line_text = next(islice(io.StringIO(text, newline=""), line - first_line, None), "").strip()
        hint = 'Close the quotation mark, and write one inside a cell as "".'
        raise file_error(file, "a quoted cell does not end properly", hint, line, line_text) from error
