"""Reading of one table into a sheet, from a file of any format or from a frame."""

import io
import zlib
from collections.abc import Collection, Sequence
from gzip import GzipFile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from attrs import evolve

from elasdsl.io.folders import cannot_read
from elasdsl.registry.problems import file_error
from elasdsl.registry.read import limits, statistical_files
from elasdsl.registry.read.delimited import split_text
from elasdsl.registry.read.sheets import Sheet
from elasdsl.registry.read.spellings import spelling_key
from elasdsl.registry.read.stray_rows import without_stray_rows

# The first bytes of a file tell its format, whatever its name.
_GZIP_SIGNATURE = b"\x1f\x8b"
_PARQUET_SIGNATURE = b"PAR1"
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_sheet(path: Path, names: Collection[str], file: str = "") -> Sheet:
    """Return the table in a file, whose header has some of these `names`. Messages call it `file`."""
    file = file or path.name
    known = {spelling_key(name) for name in names}
    raw = _read_bytes(path, file)
    if path.suffix.lower() in statistical_files.ENDINGS:
        table = statistical_files.read_statistical_file(path, known, file)
        return evolve(
            sheet_from_frame(table.frame, file), labels=table.labels, in_code_page=table.in_code_page
        )
    if raw.startswith(_XLS_SIGNATURE):
        raise file_error(file, "this is an old or password-protected workbook", "Save it as .xlsx or CSV.")
    if raw.startswith(_PARQUET_SIGNATURE):
        return _read_parquet(raw, file)
    if raw.startswith(_XLSX_SIGNATURE):
        from elasdsl.registry.read.workbooks import read_workbook

        return without_stray_rows(read_workbook(raw, known, file))
    return without_stray_rows(split_text(raw, known, file))


def sheet_from_frame(frame: pd.DataFrame, file: str) -> Sheet:
    """Return a frame as a sheet, with its rows numbered as if they stood below a header."""
    columns = [pa.chunked_array([_as_arrow(values)]) for _, values in frame.items()]
    return _typed_sheet([str(name) for name in frame.columns], columns, file)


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


def _read_parquet(raw: bytes, file: str) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        source = ParquetFile(pa.BufferReader(raw))
        metadata = source.metadata
        limits.check_shape(file, metadata.num_rows, metadata.num_columns)
        row_groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.check_size(file, sum(group.total_byte_size for group in row_groups))
        # A column of lists or records has no single value to read.
        names = [column.name for column in source.schema_arrow if not pa.types.is_nested(column.type)]
        # Read as dictionaries, repeated text takes no more room than it does in the file.
        table = _with_range_index(ParquetFile(pa.BufferReader(raw), read_dictionary=names).read(names))
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise file_error(file, "the Parquet file is damaged", "Copy or export it again.") from error
    return _typed_sheet(table.column_names, table.columns, file)


def _with_range_index(table: pa.Table) -> pa.Table:
    """Return the table with a column for an index of evenly spaced numbers, which pandas only describes."""
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == table.num_rows:
                table = table.append_column(str(index["name"]), pa.array(numbers, pa.int64()))
    return table


def _typed_sheet(names: Sequence[str], columns: Sequence[pa.ChunkedArray], file: str) -> Sheet:
    """Return columns that have types as a sheet. The first row counts as line 2, as below a header."""
    row_count = len(columns[0]) if columns else 0
    limits.check_shape(file, row_count, len(columns))
    shown = [_as_shown(column, file) for column in columns]
    return without_stray_rows(Sheet(file, names, shown, np.arange(row_count) + 2))


def _as_shown(cells: pa.ChunkedArray, file: str) -> pa.ChunkedArray:
    """Return a column with the values that its program shows, where the stored ones would mislead."""
    if pa.types.is_float32(cells.type) or (pa.types.is_decimal(cells.type) and cells.type.scale):
        # A direct cast would turn 1.1 into 1.10000002, and as text the id 701.000 would count thousands.
        return cells.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        return _clock_times(cells, file)
    return cells


def _clock_times(cells: pa.ChunkedArray, file: str) -> pa.ChunkedArray:
    """Return times that have a zone as the clock there showed them."""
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
