"""Reading of one table, from a file or from a frame, into columns that are not yet interpreted."""

import io
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from gzip import GzipFile
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from elasdsl.errors import ElasError
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, file_error
from elasdsl.registry.read import delimited, limits, statistical_files, workbooks
from elasdsl.registry.read.delimited import SplitTable
from elasdsl.registry.read.spellings import spelling_key
from elasdsl.registry.read.statistical_files import ValueLabels
from elasdsl.registry.read.stray_rows import find_data_rows

USUAL_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
ENDINGS = (*USUAL_ENDINGS, ".xlsm", *statistical_files.ENDINGS)
_LAST_ROWS_IN_EXCEL = (65_536, 1_048_576)  # A worksheet ends here in .xls and in .xlsx.

# The first bytes of a file tell its format, whatever its name.
_GZIP_SIGNATURE = b"\x1f\x8b"
_PARQUET_SIGNATURE = b"PAR1"
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


@frozen(eq=False)
class Sheet:
    """The rows of one table that hold data, as named columns of cells.

    Attributes:
        file: The name that messages use for the file.
        header: The `spelling_key` of each column's name.
        columns: The cells, which are text unless the source has types of its own.
        lines: The line of each row in the file.
        points: A point is taken to be the decimal mark, because commas separate the cells or they are typed.
        in_code_page: The file is not in Unicode, so its letters may have been guessed wrongly.
        labels: The value labels that SAS, SPSS or Stata gives some columns, by their names in `header`.
    """

    file: str
    header: Sequence[str]
    columns: Sequence[pa.ChunkedArray]
    lines: NDArray[np.int64]
    header_line: int
    points: bool
    in_code_page: bool
    warnings: tuple[Problem, ...]
    labels: Mapping[str, ValueLabels] = field(factory=dict)


def read_sheet(path: Path, names: Collection[str], file: str = "") -> Sheet:
    """Return the table in a file, whose header has some of these `names`. Messages call it `file`."""
    file = file or path.name
    known = {spelling_key(name) for name in names}
    raw = _read_bytes(path, file)
    if path.suffix.lower() in statistical_files.ENDINGS:
        frame, labels = statistical_files.read_statistical_file(path, file)
        by_key = {spelling_key(name): of_column for name, of_column in labels.items()}
        return evolve(sheet_from_frame(frame, file), labels=by_key)
    if raw.startswith(_XLS_SIGNATURE):
        raise file_error(file, "this is an old or password-protected workbook", "Save it as .xlsx or CSV.")
    if raw.startswith(_PARQUET_SIGNATURE):
        table = _split_parquet(raw, file)
    elif raw.startswith(_XLSX_SIGNATURE):
        table = _split_workbook(raw, known, file)
    else:
        table = delimited.split_text(raw, known, file)
    return _sheet_of_data_rows(table, file)


def sheet_from_frame(frame: pd.DataFrame, file: str) -> Sheet:
    """Return a frame as a sheet, with its rows numbered as if they stood below a header."""
    header = [str(name) for name in frame.columns]
    columns = [pa.chunked_array([_as_arrow(values)]) for _, values in frame.items()]
    return _sheet_of_data_rows(SplitTable(header, columns, _lines_below_header(len(frame))), file)


def cannot_read(path: Path, error: OSError) -> ElasError:
    """Return the error for a path that cannot be read."""
    return ElasError(
        f"Cannot read {path}: {error.strerror or error}.",
        "Check the name, and close any program that has it open.",
    )


def _lines_below_header(row_count: int) -> NDArray[np.int64]:
    return np.arange(row_count) + 2


def _as_arrow(values: "pd.Series[str]") -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # The column mixes numbers and words.
        return pa.array(values.astype(str).where(values.notna()), pa.string(), from_pandas=True)


def _read_bytes(path: Path, file: str) -> bytes:
    """Return the contents of a file, unpacked if they are compressed."""
    try:
        limits.check_size(file, path.stat().st_size)
        raw = path.read_bytes()
    except OSError as error:
        raise cannot_read(path, error) from error
    if raw.startswith(_GZIP_SIGNATURE):
        try:
            raw = GzipFile(fileobj=io.BytesIO(raw)).read(limits.BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise file_error(file, "the compressed file is damaged", "Copy or export it again.") from error
        limits.check_size(file, len(raw))
    return raw


def _split_parquet(raw: bytes, file: str) -> SplitTable:
    from pyarrow.parquet import ParquetFile

    try:
        source = ParquetFile(pa.BufferReader(raw))
        metadata = source.metadata
        limits.check_shape(file, metadata.num_rows, metadata.num_columns)
        row_groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.check_size(file, sum(group.total_byte_size for group in row_groups))
        # Read as dictionaries, repeated text takes no more room than it does in the file.
        table = ParquetFile(pa.BufferReader(raw), read_dictionary=source.schema_arrow.names).read()
        table = _with_range_index(table)
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise file_error(file, "the Parquet file is damaged", "Copy or export it again.") from error
    return SplitTable(table.column_names, table.columns, _lines_below_header(table.num_rows))


def _with_range_index(table: pa.Table) -> pa.Table:
    """Return the table with a column for an index of evenly spaced numbers, which pandas only describes."""
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == table.num_rows:
                table = table.append_column(str(index["name"]), pa.array(numbers, pa.int64()))
    return table


def _split_workbook(raw: bytes, known: set[str], file: str) -> SplitTable:
    """Return the table on the worksheet whose header has most of the known names.

    A hidden worksheet counts only if no visible one has any of them.
    """
    worksheets = workbooks.read_worksheets(raw, file)
    guesses = {
        name: delimited.find_header(worksheet.rows[: delimited.HEADER_WITHIN_LINES], known)
        for name, worksheet in worksheets.items()
    }
    visible = {name: guess for name, guess in guesses.items() if worksheets[name].is_visible}
    if any(guess.known_names for guess in visible.values()):
        guesses = visible
    most_known = max((guess.known_names for guess in guesses.values()), default=0)
    best = [name for name, guess in guesses.items() if guess.known_names == most_known and guess.names]
    if not best:
        raise delimited.empty_file_error(file)
    if len(best) > 1 and most_known:
        message = f"the sheets {best[0]!r} and {best[1]!r} could both be the table"
        raise file_error(file, message, "Keep only one of them.")
    rows = worksheets[best[0]].rows
    header, header_line = delimited.whole_header(rows, guesses[best[0]].position, known)
    if not most_known and len(header) == 1:
        # Excel has opened a CSV file with the wrong separator, and put each whole line in column A.
        return delimited.split_text("\n".join(row[0] for row in rows).encode(), known, file)
    numbered_rows = enumerate(rows[header_line:], start=header_line + 1)
    table = delimited.table_from_rows(header, header_line, numbered_rows, file)
    return _without_uncalculated(table, known, file)


def _without_uncalculated(table: SplitTable, known: set[str], file: str) -> SplitTable:
    """Return the table with empty cells for formulas without a value. In a known column, one is an error."""
    columns = []
    for name, cells in zip(table.header, table.columns, strict=True):
        uncalculated = pc.equal(cells, workbooks.UNCALCULATED).fill_null(False).to_numpy()
        if spelling_key(name) in known and uncalculated.any():
            message = "a formula whose value is not stored in the workbook"
            hint = "Open and save it in Excel, which calculates the formulas."
            shown = tuple(Cell(int(line), "=…") for line in table.lines[uncalculated][:CELLS_SHOWN])
            raise DataError([Problem(message, hint, file, name, shown, count=int(uncalculated.sum()))])
        columns.append(pc.if_else(uncalculated, pa.scalar(None, cells.type), cells))
    return evolve(table, columns=columns)


def _sheet_of_data_rows(table: SplitTable, file: str) -> Sheet:
    """Return the table as a sheet, without the rows that hold no data."""
    lines = table.lines
    limits.check_shape(file, len(lines), len(table.header))
    columns = [_as_clock_times(column, file) for column in table.columns]
    stated_count = None
    if not _every_row_starts_with_an_id(table):
        is_data, stated_count = find_data_rows(table.header, columns, ~_empty_rows(columns, len(lines)))
        columns = [column.filter(is_data) for column in columns]
        lines = lines[is_data]
    return Sheet(
        file=file,
        header=[spelling_key(name) for name in table.header],
        columns=columns,
        lines=lines,
        header_line=table.header_line,
        points=table.has_decimal_points,
        in_code_page=table.in_code_page,
        warnings=tuple(_truncation_warnings(file, lines, table.short_rows, stated_count)),
    )


def _every_row_starts_with_an_id(table: SplitTable) -> bool:
    """Return whether the first column has a name and only digits. That rules out all stray rows at once."""
    if not (table.columns and table.header[0].strip() and pa.types.is_string(table.columns[0].type)):
        return False
    return bool(pc.all(pc.ascii_is_decimal(table.columns[0]), skip_nulls=False).as_py())


def _empty_rows(columns: Sequence[pa.ChunkedArray], row_count: int) -> NDArray[np.bool_]:
    empty = np.ones(row_count, bool)
    for column in columns:
        if not empty.any():
            break
        if pa.types.is_string(column.type):
            empty &= pc.utf8_is_space(column).fill_null(True).to_numpy()
        else:
            empty &= column.is_null().to_numpy()
    return empty


def _as_clock_times(cells: pa.ChunkedArray, file: str) -> pa.ChunkedArray:
    """Return times that have a zone as the clock there showed them. Other columns stay as they are."""
    if not (pa.types.is_timestamp(cells.type) and cells.type.tz):
        return cells
    zone = cells.type.tz
    utc = cells.cast(pa.timestamp(cells.type.unit))
    if zone.removeprefix("Etc/") in ("UTC", "GMT", "Z", "+00:00"):
        # As text that ends in Z, these get the same warning as times in UTC in a CSV file.
        return pc.binary_join_element_wise(utc.cast(pa.string()), "Z", "")
    try:
        # Arrow knows no time zones on Windows, but pandas does.
        local = utc.to_pandas().dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    except (KeyError, ValueError) as error:
        raise file_error(file, f"the time zone {zone} is not known", "Export local times.") from error
    return pa.chunked_array([pa.array(local)])


def _truncation_warnings(
    file: str, lines: NDArray[np.int64], short_rows: Sequence[Cell], stated_count: int | None
) -> Iterator[Problem]:
    """Yield a warning for each sign that the file was cut off. `lines` are those of the data rows."""
    hint = "Check that the file is complete."
    if short_rows:  # A note under the table is short too, but does not count.
        short_rows = list(compress(short_rows, np.isin([cell.line for cell in short_rows], lines)))
    if short_rows:
        message = "too few cells, so the last ones are read as empty"
        shown = tuple(short_rows[:CELLS_SHOWN])
        yield Problem(message, hint, file, cells=shown, count=len(short_rows), fatal=False)
    if stated_count is not None and stated_count != len(lines):
        message = f"the note under the table counts {stated_count:,} rows, but there are {len(lines):,}"
        yield Problem(message, hint, file, fatal=False)
    if len(lines) and lines[-1] in _LAST_ROWS_IN_EXCEL:
        message = f"it ends at row {lines[-1]:,}, where Excel cuts off a longer file"
        yield Problem(message, "Export it again, and do not save it from Excel.", file, fatal=False)
