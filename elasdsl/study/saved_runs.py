"""The result of one run as bytes. A worker hands it back, and it stays on disk until the study is finished.

It is a zip file without compression, so that each part has a checksum and can be read alone. One part holds
the notes, which are the measures and the warnings. Each table is another part.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from elasdsl.io.csv_files import Table, write_csv
from elasdsl.measures.run_measures import RunMeasures

_NOTES = "notes.json"
_WORDS = pa.dictionary(pa.int32(), pa.string())


def pack(notes: Mapping[str, Any], frames: Mapping[str, Table], format_: str, with_header: bool) -> bytes:
    """Return the bytes of a run. The worker encodes the tables, so that joining the runs is quick."""
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_NOTES, json.dumps(notes))
        for name, frame in frames.items():
            with archive.open(name, "w", force_zip64=True) as part:
                if format_ == "csv":
                    write_csv(frame, part, header=with_header)
                else:
                    table = to_arrow(pd.DataFrame(frame, copy=False))
                    with pa.ipc.new_stream(part, table.schema) as stream:
                        stream.write_table(table)
    return buffer.getvalue()


def notes_of(run: Path | BytesIO) -> dict[str, Any]:
    """Return the notes of a saved run."""
    notes: dict[str, Any] = json.loads(_read_part(run, _NOTES))
    return notes


def measures_of(path: Path) -> RunMeasures:
    """Return the measures of a saved run."""
    return RunMeasures.from_json(notes_of(path)["measures"])


def is_whole(path: Path) -> bool:
    """Tell whether a saved run is undamaged. A power cut can leave a file that lacks its contents."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, zipfile.BadZipFile):
        return False


def join(paths: Iterable[Path], name: str, target: Path) -> int:
    """Write one table of all these runs, in the format of the target's ending.

    Return its number of sheets.
    """
    parts = (_read_part(path, name) for path in paths)
    if target.suffix == ".csv":
        with target.open("wb") as file:
            file.writelines(parts)
        return 1
    tables = (pa.ipc.open_stream(part).read_all() for part in parts)
    if target.suffix == ".xlsx":
        from elasdsl.io.xlsx_files import write_xlsx

        return write_xlsx(tables, target)
    from pyarrow.parquet import ParquetWriter

    first = next(tables)
    with target.open("wb") as file, ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    return 1


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """Return the frame as an Arrow table. A column has one type in every run, even where it is empty."""

    def column(values: "pd.Series[Any]") -> pa.Array:
        array = pa.array(values, from_pandas=True)
        if isinstance(values.dtype, pd.CategoricalDtype):
            return array.cast(_WORDS)
        return array.cast(pa.string()) if pd.api.types.is_string_dtype(values.dtype) else array

    return pa.table({name: column(values) for name, values in frame.items()})


def _read_part(run: Path | BytesIO, name: str) -> bytes:
    with zipfile.ZipFile(run) as archive:
        return archive.read(name)
