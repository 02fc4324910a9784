"""The files that a settings file names."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from elasdsl.errors import ElasError
from elasdsl.importing.entries import Entry
from elasdsl.importing.writing import Remark, listed
from elasdsl.registry.layout import DONORS, LAYOUT, RECIPIENTS, Column, Table
from elasdsl.registry.problems import Problem
from elasdsl.registry.read.cells import Reader
from elasdsl.registry.read.reader import find_tables
from elasdsl.registry.read.sheets import read_sheet

EXCEPTION_TABLE = "PATH_SE_SETTINGS"
TABLES = {
    "PATH_RECIPIENTS": "recipients",
    "PATH_DONORS": "donors",
    "PATH_STATUS_UPDATES": "statuses",
    "PATH_ACOS": "aco",
    "PATH_DIAGS": "diseases",
    "PATH_PROFILES": "profiles",
    "PATH_OBLIGATIONS": "obligations",
}
_ROOT_HINT = "Use --root to give the folder from which its paths start."
_exists = os.path.isfile  # unlike Path, it takes a name that no file can have


def input_files(settings: Entry, file: Path, root: Path | None, remarks: list[Remark]) -> dict[str, Path]:
    """By key. Paths start from the reference's own folder, which is looked for if `root` does not give it."""
    entries = {key: entry for key in (*TABLES, EXCEPTION_TABLE) if (entry := settings.take(key))}
    given = {key: Path(entry.text().replace("\\", "/")) for key, entry in entries.items()}
    if root is None:
        folders = [*file.resolve().parents, Path.cwd()]
        root = max(folders, key=lambda folder: sum(_exists(folder / path) for path in given.values()))
        if any(_exists(root / path) and not path.is_absolute() for path in given.values()):
            text = f"Paths start from the folder {root.name or root}. If that is wrong, give --root."
            remarks.append(Remark(text, "note"))
    found = {key: root.absolute() / path for key, path in given.items()}
    if EXCEPTION_TABLE in found and not _exists(found[EXCEPTION_TABLE]):
        message = f"there is no exception table {found[EXCEPTION_TABLE]}"
        raise ElasError(f"{file}, line {entries[EXCEPTION_TABLE].line}: {message}", _ROOT_HINT)
    return found


def registry_folder(
    settings: Entry, files: Mapping[str, Path], spare: Path, remarks: list[Remark]
) -> Path | None:
    """The folder that holds just these files as a registry, or else `spare`, for the user to fill.

    Never a folder with other tables in their place, and never nothing: that would be the synthetic cohort.
    """
    named = {key: files[key] for key in TABLES if key in files}
    if not named:
        remarks.append(Remark("No input tables are named, so the study runs on the synthetic cohort."))
        return None
    folder = next(iter(named.values())).parent
    try:
        there = find_tables(folder)
    except (ElasError, OSError, ValueError):
        there = {}
    if all(_among(path, there.get(TABLES[key], [])) for key, path in named.items()):
        remarks += _also_read(settings, there, folder)
        return folder
    for key, path in named.items():
        stem = LAYOUT[TABLES[key]].stem + "1" * (TABLES[key] == "statuses")
        ending = ("".join(path.suffixes[-2:]) if path.suffix == ".gz" else path.suffix) or ".csv"
        cause = "a study reads one folder with fixed names" if _exists(path) else "the file is not found"
        entry = settings.need(key)
        remedy = (
            f"Copy {entry.text()} to {spare / stem}{ending}{'' if _exists(path) else ', or give --root'}."
        )
        remarks.append(entry.dropped(f"{cause}. {remedy}"))
    return spare


def column(path: Path | None, wanted: Column) -> NDArray[np.float64] | None:
    """A column of the candidates' or the donors' table. None if it is not there, or holds something else."""
    if path is None or not _exists(path):
        return None
    problems: list[Problem] = []
    sheet = read_sheet(path, [one.name for one in (*RECIPIENTS.columns, *DONORS.columns)])
    values = Reader(sheet, Table("", "", (wanted,)), None, problems).read(wanted)
    return values if wanted.name in sheet.header and not any(one.fatal for one in problems) else None


def seen_from(folder: Path, path: Path) -> str:
    """Relative if it can be, so that the two can move together."""
    try:
        return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _among(path: Path, others: list[Path]) -> bool:
    return _exists(path) and any(_exists(other) and path.samefile(other) for other in others)


def _also_read(settings: Entry, there: Mapping[str, list[Path]], folder: Path) -> Iterator[Remark]:
    unnamed = {}
    for key, table in TABLES.items():
        entry, paths = settings.take(key), there.get(table, [])
        if entry and len(paths) > 1:
            text = (
                f"names one status file of {len(paths)}. Runs take them all in turn, from {paths[0].name} on."
            )
            yield entry.remark(text)
        elif paths and not entry:
            unnamed[key] = paths[0].relative_to(folder).as_posix()
    if unnamed:
        yield Remark(
            f"{listed(unnamed)} {'is' if len(unnamed) == 1 else 'are'} not given, but the study reads "
            f"{listed(unnamed.values())}, since it reads every table in the folder."
        )
