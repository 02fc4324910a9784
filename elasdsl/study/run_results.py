"""A finished run as bytes: what a worker hands back, and what is kept until the study is finished.

It is a zip file without compression, so each part has a checksum and can be read alone.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from elasdsl.io.csv_files import write_csv
from elasdsl.measures.run_measures import RunMeasures

_NOTES = "notes.json"
_WORDS = pa.dictionary(pa.int32(), pa.string())


def pack(notes: Mapping[str, Any], frames: Mapping[str, pd.DataFrame], format_: str, first: bool) -> bytes:
    """Tables are encoded here, by the worker, so that joining the runs takes next to no time."""
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_NOTES, json.dumps(notes))
        for name, frame in frames.items():
            with archive.open(name, "w", force_zip64=True) as part:
                if format_ == "csv":
                    write_csv(frame, part, header=first)
                else:
                    table = typed(frame)
                    with pa.ipc.new_stream(part, table.schema) as stream:
                        stream.write_table(table)
    return buffer.getvalue()


def notes_of(path: Path) -> dict[str, Any]:
    notes: dict[str, Any] = json.loads(_part(path, _NOTES))
    return notes


def measures_of(path: Path) -> RunMeasures:
    return RunMeasures.from_json(notes_of(path)["measures"])


def is_whole(path: Path) -> bool:
    """A power cut can leave a file that has its name but not its contents."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, zipfile.BadZipFile):
        return False


def join(paths: Iterable[Path], name: str, target: Path) -> int:
    """Write one table of all these runs, in the format that the target's name ends in. Gives its sheets."""
    parts = (_part(path, name) for path in paths)
    tables = (pa.ipc.open_stream(part).read_all() for part in parts)
    if target.suffix == ".xlsx":
        from elasdsl.io.xlsx_files import write_xlsx

        return write_xlsx(tables, target)
    with target.open("wb") as file:
        if target.suffix == ".csv":
            file.writelines(parts)
            return 1
        from pyarrow.parquet import ParquetWriter

        first = next(tables)
        with ParquetWriter(file, first.schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)
    return 1


def _part(path: Path, name: str) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(name)


def typed(frame: pd.DataFrame) -> pa.Table:
    """A column has the same type in every run, even in one where it is empty."""

    def column(values: "pd.Series[Any]") -> pa.Array:
        array = pa.array(values, from_pandas=True)
        if isinstance(values.dtype, pd.CategoricalDtype):
            return array.cast(_WORDS)
        return array.cast(pa.string()) if pd.api.types.is_string_dtype(values.dtype) else array

    return pa.table({name: column(values) for name, values in frame.items()})
