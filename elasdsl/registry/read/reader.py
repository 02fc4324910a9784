"""Read a registry from a folder or from frames, or any one small table as text."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language.facts import Fact
from elasdsl.registry.layout import ALLOCATIONS, LAYOUT, SYNTHETIC_NOTE, Column, Kind, Table, layout_with
from elasdsl.registry.problems import DataError, Problem
from elasdsl.registry.read import dates, limits, spellings
from elasdsl.registry.read.cells import Distinct, Reader
from elasdsl.registry.read.sheets import ENDINGS, Sheet, cannot_read, key, read_sheet, sheet_of
from elasdsl.registry.read.tidy import Tidier
from elasdsl.registry.tables import Allocations, Registry, Statuses, StatusFile

_STATUS_FOLDER = "patient_statuses"
_FILE_NAME = re.compile(rf"(?:fake_)?([a-z_]+?)_?(\d*)(?:{'|'.join(map(re.escape, ENDINGS))})")

_OF_A_RESULT = {"run", "donor_id", "registration_id"}  # a result also has offers.csv and transplants.csv
Source = Callable[[], Sheet]


def read_registry(folder: Path, extra: Iterable[Fact] = (), date_order: str | None = None) -> Registry:
    """Read and check a folder in the registry layout. Status files are read when asked for.

    `extra` are the columns that a policy declares. `date_order`, "dmy" or "mdy", settles ambiguous dates.
    """
    if date_order not in (None, *dates.ORDERS):
        raise ElasError(f"`{date_order}` is not a date order.", "Use dmy (day first) or mdy (month first).")
    layout = layout_with(extra)
    folder = folder.absolute() if folder.is_dir() else folder  # other processes read the status files
    paths = find_tables(folder)
    names = {path: path.relative_to(folder).as_posix() for found in paths.values() for path in found}

    def source(table: str, path: Path) -> Source:
        return partial(read_sheet, path, [column.name for column in layout[table].columns], names[path])

    tidier = Tidier(date_order)
    tables = _tidy({name: source(name, found[0]) for name, found in paths.items()}, layout, tidier)
    status_files = tuple(
        StatusFile(
            names[path],
            partial(_statuses, source("statuses", path), layout["statuses"], tidier.ids, date_order),
        )
        for path in paths["statuses"]
    )
    return Registry(
        **tables,
        status_files=status_files,
        digest=_digest(paths, names, date_order),
        files={name: names[found[0]] for name, found in paths.items() if name != "statuses"},
        warnings=(*tidier.problems, *_unread(folder, names)),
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
    date_order: str | None = None,
    synthetic: bool = False,
) -> Registry:
    """The registry that files with these rows and columns would give. Cells may be text or typed."""
    layout = layout_with(extra)
    histories = [statuses] if isinstance(statuses, pd.DataFrame) else statuses
    given = (recipients, donors, histories[0], aco, diseases, profiles, obligations, locations)
    frames = dict(zip(layout, given, strict=True))
    files = {name: layout[name].stem for name, frame in frames.items() if frame is not None}
    tidier = Tidier(date_order)
    sources = {
        name: partial(sheet_of, frame, files[name]) for name, frame in frames.items() if frame is not None
    }
    tables = _tidy(sources, layout, tidier)
    stem = files.pop("statuses")
    sets = {
        f"{stem}{i}": _statuses(
            partial(sheet_of, frame, f"{stem}{i}"), layout["statuses"], tidier.ids, date_order
        )
        for i, frame in enumerate(histories, 1)
    }
    digest = hashlib.sha256()
    for frame in (*tables.values(), *(one.updates for one in sets.values())):
        digest.update(repr((list(frame.columns), len(frame))).encode())
        digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    return Registry(
        **tables,
        status_files=tuple(StatusFile(name, partial(_held, one)) for name, one in sets.items()),
        digest=digest.hexdigest(),
        files=files,
        warnings=tuple(tidier.problems),
        synthetic=synthetic,
        omissions=tidier.omissions,
    )


def read_table(path: Path, required: Collection[str] = (), numbers: Collection[str] = ()) -> pd.DataFrame:
    """Any one small table, however it was saved, with its column names in lower case and a column `line`.

    Cells are trimmed text, and "" where empty or NA. The `required` columns must be there. Those in
    `numbers` become floats, NaN where empty or where the column is absent. Raises DataError.
    """
    sheet = read_sheet(path, [*required, *numbers])
    kinds = dict.fromkeys(required, Kind.TEXT) | dict.fromkeys(numbers, Kind.NUMBER)
    wanted = tuple(Column(name, kind, expected=name in required) for name, kind in kinds.items())
    problems: list[Problem] = []
    reader = Reader(sheet, Table(path.name, path.stem, wanted), None, problems)
    reader.check_header()
    columns: dict[str, Any] = {}
    for name, column_cells in zip(sheet.header, sheet.columns, strict=True):
        if name and name not in columns and name not in numbers:
            cells = Distinct.of(column_cells)
            texts = pd.Series(["" if spellings.is_missing(text) else text for text in cells.texts]).array
            columns[name] = texts.take(cells.index)
    columns |= {key(column.name): reader.read(column) for column in wanted if column.kind == Kind.NUMBER}
    _raise_if_fatal(problems)
    return pd.DataFrame(columns | {"line": sheet.lines})


def read_allocations(folder: Path, date_order: str | None = None) -> Allocations:
    """The offers and transplants that a registry's folder records. Raises DataError."""
    paths = {name: found[0] for name, found in find_tables(folder, ALLOCATIONS).items()}
    tidier = Tidier(date_order)
    frames = {}
    for name, path in paths.items():
        sheet = read_sheet(path, [it.name for it in ALLOCATIONS[name].columns])
        if set(sheet.header) >= _OF_A_RESULT and "id_donor" not in sheet.header:
            hint = "Give what the registry recorded. To practise, use `elasdsl synth --as-recorded`."
            raise DataError([Problem("this is the result of a simulation, not a record", hint, path.name)])
        frames[name] = tidier.tidy(sheet, ALLOCATIONS[name])
    tidier.compare_zones()
    _raise_if_fatal(tidier.problems)
    files = {name: path.name for name, path in paths.items()}
    digest = _digest(
        {name: [path] for name, path in paths.items()}, {it: it.name for it in paths.values()}, None
    )
    return Allocations(frames.get("offers"), frames.get("transplants"), files, digest, tuple(tidier.problems))


def find_tables(folder: Path, layout: Mapping[str, Table] = LAYOUT) -> dict[str, list[Path]]:
    """The file of each table that the folder has, and for the statuses all of them, by number."""
    by_stem = {table.stem: table for table in layout.values()}
    found: dict[str, dict[int, Path]] = {name: {} for name in layout}
    problems = []
    for path in _files(folder):
        parts = _name_parts(path)
        table = by_stem.get(parts[1]) if parts else None
        if parts and table and (table.name == "statuses" or not parts[2]):
            other = found[table.name].setdefault(int(parts[2] or 0), path)
            if other != path:
                message = f"{other.relative_to(folder).as_posix()} contains the same table"
                problems.append(Problem(message, "Move one of them out of the folder.", path.name))
    for table in layout.values():
        if table.required and not found[table.name]:
            name = f"{table.stem}{1 if table.name == 'statuses' else ''}.csv"
            near = did_you_mean(name, _unknown_files(folder)).replace("Did you mean", "Is it")
            hint = f"Put it there as CSV, .csv.gz, .xlsx or Parquet. {near}".strip()
            problems.append(Problem(f"not found in {folder}", hint, name))
    _raise_if_fatal(problems)
    return {name: [paths[number] for number in sorted(paths)] for name, paths in found.items() if paths}


def _unknown_files(folder: Path) -> list[str]:
    stems = {table.stem for table in (*LAYOUT.values(), *ALLOCATIONS.values())}
    return [path.name for path in _files(folder) if path.name.partition(".")[0] not in stems]


def _name_parts(path: Path) -> re.Match[str] | None:
    """A table's stem, and its number."""
    return _FILE_NAME.fullmatch(re.sub(r"[\s-]+", "_", path.name.lower()))


def _files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        problem = "is a file, not a folder" if folder.exists() else "does not exist"
        raise ElasError(
            f"{folder} {problem}.", "Name the folder that holds recipients.csv and the other tables."
        )
    try:
        paths = sorted(folder.iterdir())
        for inner in [path for path in paths if key(path.name) == _STATUS_FOLDER and path.is_dir()]:
            paths += sorted(inner.iterdir())
        return [path for path in paths if not path.is_dir() and not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise cannot_read(folder, error) from error


def _unread(folder: Path, read: Collection[Path]) -> list[Problem]:
    """An optional table under a wrong name would otherwise be missed without a word."""
    hint = f"The tables are called {', '.join(table.stem for table in LAYOUT.values())}."
    stems = [table.stem for table in LAYOUT.values()]
    return [
        Problem("not read", hint, path.relative_to(folder).as_posix(), fatal=False)
        for path in _files(folder)
        if path not in read
        and not ((parts := _name_parts(path)) and parts[1] in ALLOCATIONS and not parts[2])
        and (
            path.name.lower().endswith((".csv", ".tsv", ".gz", ".xlsx", ".xls", ".parquet"))
            or any(stem in path.name.lower() for stem in stems)
        )
    ]


def _tidy(
    sources: Mapping[str, Source], layout: Mapping[str, Table], tidier: Tidier
) -> dict[str, pd.DataFrame]:
    """Every table but the statuses."""

    def tidy(table: Table) -> pd.DataFrame:
        absent = partial(
            sheet_of, pd.DataFrame(columns=[column.name for column in table.columns]), table.stem
        )
        try:
            return tidier.tidy(sources.get(table.name, absent)(), table)
        except DataError as error:
            tidier.problems += error.problems
            return pd.DataFrame()

    tables = {name: tidy(table) for name, table in layout.items() if name != "statuses"}
    tidier.compare_zones()
    if any(problem.fatal for problem in tidier.problems):
        tidy(layout["statuses"])  # nobody will get to ask for them, and their faults belong in the list
    _raise_if_fatal(tidier.problems)
    return tables


def _statuses(source: Source, table: Table, ids: "pd.Index[str] | None", date_order: str | None) -> Statuses:
    tidier = Tidier(date_order, ids)
    updates = tidier.tidy(source(), table)
    pa.default_memory_pool().release_unused()  # the file's text, which Arrow would keep room for
    _raise_if_fatal(tidier.problems)
    return Statuses(updates, tuple(tidier.problems), tidier.omissions[table.name])


def _held(statuses: Statuses) -> Statuses:
    return statuses


def _raise_if_fatal(problems: Sequence[Problem]) -> None:
    if any(problem.fatal for problem in problems):
        raise DataError(sorted(problems, key=lambda problem: not problem.fatal))


def _digest(paths: Mapping[str, Sequence[Path]], names: Mapping[Path, str], date_order: str | None) -> str:
    digest = hashlib.sha256((date_order or "").encode())
    for table, found in paths.items():
        for path in found:
            try:
                limits.check_size(names[path], path.stat().st_size)
                with path.open("rb") as file:
                    digest.update(table.encode() + hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise cannot_read(path, error) from error
    return digest.hexdigest()
