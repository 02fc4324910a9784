"""The entry points for reading: a registry from a folder or from frames, its allocations, and any table."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from elasdsl.errors import ElasError
from elasdsl.io.folders import cannot_read
from elasdsl.language.facts import Fact
from elasdsl.registry.layout import (
    ALLOCATIONS,
    SYNTHETIC_NOTE,
    ColumnKind,
    ColumnLayout,
    TableLayout,
    layout_with,
)
from elasdsl.registry.problems import DataError, Problem, file_error, raise_if_fatal
from elasdsl.registry.read import dates, limits, spellings
from elasdsl.registry.read.cells import ColumnReader
from elasdsl.registry.read.distinct import DistinctTexts
from elasdsl.registry.read.files import find_tables, unread_file_warnings
from elasdsl.registry.read.formats import read_sheet, sheet_from_frame
from elasdsl.registry.read.sheets import Sheet
from elasdsl.registry.read.statistical_files import sas_catalogues
from elasdsl.registry.read.tidy import Tidier
from elasdsl.registry.tables import Allocations, Registry, Statuses, StatusFile

# A result folder also has offers.csv and transplants.csv. These columns tell them from a registry's.
_COLUMNS_OF_A_RESULT = {"run", "donor_id", "registration_id"}

SheetLoader = Callable[[], Sheet]


def read_registry(folder: Path, extra: Iterable[Fact] = (), date_order: str | None = None) -> Registry:
    """Return the registry in a folder, or raise a DataError. Its status files are read when asked for.

    `extra` are the columns that a policy declares. `date_order`, "dmy" or "mdy", settles ambiguous dates.
    """
    if date_order not in (None, *dates.ORDERS):
        raise ElasError(f"`{date_order}` is not a date order.", "Use dmy (day first) or mdy (month first).")
    layout = layout_with(extra)
    if folder.is_dir():
        folder = folder.absolute()  # Other processes read the status files too.
    paths = find_tables(folder)
    names = {path: path.relative_to(folder).as_posix() for files in paths.values() for path in files}

    def loader(table: str, path: Path) -> SheetLoader:
        return partial(read_sheet, path, layout[table].column_names, names[path])

    tidier = Tidier(date_order)
    tables = _tidy_tables({table: loader(table, files[0]) for table, files in paths.items()}, layout, tidier)
    read_statuses = partial(_read_statuses, layout["statuses"], tidier.registration_ids, date_order)
    return Registry(
        **tables,
        status_files=tuple(
            StatusFile(names[path], partial(read_statuses, loader("statuses", path)))
            for path in paths["statuses"]
        ),
        digest=_digest_of_files(folder, paths, date_order),
        files={table: names[files[0]] for table, files in paths.items() if table != "statuses"},
        warnings=(*tidier.problems, *unread_file_warnings(folder, read=names)),
        synthetic=(folder / SYNTHETIC_NOTE).is_file(),
        omissions=tidier.omissions,
    )


def registry_from_frames(
    recipients: pd.DataFrame,
    donors: pd.DataFrame,
    statuses: pd.DataFrame | Sequence[pd.DataFrame],
    aco: pd.DataFrame | None = None,
    diseases: pd.DataFrame | None = None,
    profiles: pd.DataFrame | None = None,
    obligations: pd.DataFrame | None = None,
    locations: pd.DataFrame | None = None,
    *,
    extra: Iterable[Fact] = (),
    synthetic: bool = False,
) -> Registry:
    """Return the registry that files with these rows and columns would give. Cells may be text or typed."""
    layout = layout_with(extra)
    status_frames = [statuses] if isinstance(statuses, pd.DataFrame) else statuses
    frames = (recipients, donors, status_frames[0], aco, diseases, profiles, obligations, locations)
    loaders = {
        table.name: partial(sheet_from_frame, frame, table.stem)
        for table, frame in zip(layout.values(), frames, strict=True)
        if frame is not None
    }
    tidier = Tidier()
    tables = _tidy_tables(loaders, layout, tidier)
    status_files = []
    for number, frame in enumerate(status_frames, 1):
        name = f"{layout['statuses'].stem}{number}"
        load = partial(sheet_from_frame, frame, name)
        contents = _read_statuses(layout["statuses"], tidier.registration_ids, date_order=None, load=load)
        status_files.append(StatusFile(name, partial(_already_read, contents)))
    return Registry(
        **tables,
        status_files=tuple(status_files),
        digest=_digest_of_frames([*tables.values(), *(file.read().updates for file in status_files)]),
        files={table: layout[table].stem for table in loaders if table != "statuses"},
        warnings=tuple(tidier.problems),
        synthetic=synthetic,
        omissions=tidier.omissions,
    )


def read_allocations(
    folder: Path, date_order: str | None = None, tables: Collection[str] = tuple(ALLOCATIONS)
) -> Allocations:
    """Return the offers and transplants that a registry's folder records, or raise a DataError."""
    paths = find_tables(folder, {name: ALLOCATIONS[name] for name in tables})
    tidier = Tidier(date_order)
    frames = {}
    for table, (path,) in paths.items():
        sheet = read_sheet(path, ALLOCATIONS[table].column_names)
        if set(sheet.header) >= _COLUMNS_OF_A_RESULT and "id_donor" not in sheet.header:
            hint = "Give what the registry recorded. To practise, use `elasdsl synth --as-recorded`."
            raise file_error(path.name, "this is the result of a simulation, not a record", hint)
        frames[table] = tidier.tidy(sheet, ALLOCATIONS[table])
    tidier.warn_of_mixed_zones()
    raise_if_fatal(tidier.problems)
    return Allocations(
        offers=frames.get("offers"),
        transplants=frames.get("transplants"),
        files={table: path.name for table, (path,) in paths.items()},
        digest=_digest_of_files(folder, paths, date_order=None),
        warnings=tuple(tidier.problems),
    )


def read_table(
    path: Path, required: Collection[str] = (), kinds: Mapping[str, ColumnKind] = {}
) -> pd.DataFrame:
    """Return any small table, however it was saved, with its column names in lower case and a column `line`.

    The columns in `kinds` are read as in a registry. The others are trimmed text, and "" where empty or NA.
    A `required` column that is absent raises a DataError.
    """
    layout = [
        ColumnLayout(name, kinds.get(name, ColumnKind.TEXT), expected=name in required)
        for name in dict.fromkeys([*required, *kinds])
    ]
    sheet = read_sheet(path, [column.name for column in layout])
    problems: list[Problem] = []
    reader = ColumnReader(sheet, layout, problems)
    reader.check_header()
    columns: dict[str, Any] = {column.name: reader.read(column) for column in layout if column.name in kinds}
    for name, cells in zip(sheet.header, sheet.columns, strict=True):
        if name and name not in columns:
            distinct = DistinctTexts.of(cells)
            texts = ["" if spellings.is_missing(text) else text for text in distinct.texts]
            columns[name] = pd.Series(distinct.spread(texts, object), dtype=object, copy=False)
    raise_if_fatal(problems)
    return pd.DataFrame(columns | {"line": sheet.lines}, copy=False)


def _tidy_tables(
    loaders: Mapping[str, SheetLoader], layout: Mapping[str, TableLayout], tidier: Tidier
) -> dict[str, pd.DataFrame]:
    """Return every table except the statuses, or raise a DataError with the problems of all tables.

    A table without a loader has its columns, but no rows.
    """

    def tidy(table: TableLayout) -> pd.DataFrame:
        try:
            if table.name in loaders:
                return tidier.tidy(loaders[table.name](), table)
            return tidier.tidy(sheet_from_frame(pd.DataFrame(columns=table.column_names), table.stem), table)
        except DataError as error:
            tidier.problems.extend(error.problems)
            return pd.DataFrame()

    tables = {name: tidy(table) for name, table in layout.items() if name != "statuses"}
    tidier.warn_of_mixed_zones()
    if any(problem.fatal for problem in tidier.problems):
        # Nobody will get to ask for the statuses, but the user should see their problems in the same list.
        tidy(layout["statuses"])
    raise_if_fatal(tidier.problems)
    return tables


def _read_statuses(
    layout: TableLayout, registration_ids: "pd.Index[str] | None", date_order: str | None, load: SheetLoader
) -> Statuses:
    tidier = Tidier(date_order, registration_ids)
    updates = tidier.tidy(load(), layout)
    pool = pa.default_memory_pool()
    if pool.backend_name != "system":  # Arrow's own pools would keep the memory of the file's text.
        pool.release_unused()
    raise_if_fatal(tidier.problems)
    return Statuses(updates, tuple(tidier.problems), tidier.omissions[layout.name])


def _already_read(statuses: Statuses) -> Statuses:
    """Return the argument. Unlike a lambda, this can be pickled and sent to another process."""
    return statuses


def _digest_of_files(folder: Path, paths: Mapping[str, Sequence[Path]], date_order: str | None) -> str:
    """Return a digest of the files' contents and of the date order, but not of where the files are."""
    digest = hashlib.sha256((date_order or "").encode())
    for table, files in {**paths, "labels": sas_catalogues(folder)}.items():
        for path in files:
            try:
                limits.check_size(path.relative_to(folder).as_posix(), path.stat().st_size)
                with path.open("rb") as file:
                    digest.update(table.encode() + hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise cannot_read(path, error) from error
    return digest.hexdigest()


def _digest_of_frames(frames: Iterable[pd.DataFrame]) -> str:
    digest = hashlib.sha256()
    for frame in frames:
        digest.update(repr((list(frame.columns), len(frame))).encode())
        digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    return digest.hexdigest()
