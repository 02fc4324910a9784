"""Find the files that a settings file names, and read from them what the import needs."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from elasdsl.errors import ElasError
from elasdsl.importing.entries import SettingsEntry
from elasdsl.importing.writing import ImportNotice, listed
from elasdsl.registry.layout import DONORS, LAYOUT, RECIPIENTS, ColumnKind, ColumnLayout
from elasdsl.registry.read.cells import ColumnReader
from elasdsl.registry.read.files import find_tables
from elasdsl.registry.read.formats import read_sheet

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
_RECORDED_RESCUE = """
column donor.d_rescue: flag
amend rescue { begins = inherited or donor.d_rescue }
"""
_is_file = os.path.isfile  # Unlike Path.is_file, this does not fail on a name that no file can have.


def input_files(
    settings: SettingsEntry, file: Path, root: Path | None, notices: list[ImportNotice]
) -> dict[str, Path]:
    """Return the path that each key of a settings file names.

    Paths start from `root`. Without it, they start from the folder in which most of them are found: one of
    those above the settings file, or the current one.
    """
    entries = {key: entry for key in (*TABLES, EXCEPTION_TABLE) if (entry := settings.take(key))}
    given = {key: Path(entry.text().replace("\\", "/")) for key, entry in entries.items()}
    if root is None:
        folders = [*file.resolve().parents, Path.cwd()]
        root = max(folders, key=lambda folder: sum(_is_file(folder / path) for path in given.values()))
        if any(_is_file(root / path) and not path.is_absolute() for path in given.values()):
            text = f"Paths start from the folder {root.name or root}. If that is wrong, give --root."
            notices.append(ImportNotice(text, "note"))
    found = {key: root.absolute() / path for key, path in given.items()}
    if EXCEPTION_TABLE in found and not _is_file(found[EXCEPTION_TABLE]):
        message = f"there is no exception table {found[EXCEPTION_TABLE]}"
        raise ElasError(f"{file}, line {entries[EXCEPTION_TABLE].line}: {message}", _ROOT_HINT)
    return found


def registry_folder(
    settings: SettingsEntry, files: Mapping[str, Path], spare: Path, notices: list[ImportNotice]
) -> Path | None:
    """Return the folder that the study should read as its registry, or None if no table is named.

    That is the folder of the named tables, if a study would read those very files there. Otherwise it is
    `spare`, for the user to fill, so that neither other tables nor the synthetic cohort stand in for them.
    """
    named = {key: files[key] for key in TABLES if key in files}
    if not named:
        notices.append(ImportNotice("No input tables are named, so the study runs on the synthetic cohort."))
        return None
    folder = next(iter(named.values())).parent
    try:
        in_folder = find_tables(folder)
    except (ElasError, OSError, ValueError):
        in_folder = {}
    if all(_is_among(path, in_folder.get(TABLES[key], [])) for key, path in named.items()):
        notices += _notices_on_other_tables(settings, in_folder, folder)
        return folder
    for key, path in named.items():
        entry = settings.need(key)
        remedy = f"Copy {entry.text()} to {spare / _name_in_registry(TABLES[key], path)}"
        if _is_file(path):
            notices.append(entry.drop(f"a study reads one folder with fixed names. {remedy}."))
        else:
            notices.append(entry.drop(f"the file is not found. {remedy}, or give --root."))
    return spare


def recorded_rescue(files: Mapping[str, Path], notices: list[ImportNotice]) -> list[str]:
    """Return the statements that take rescue donors from the record, if it marks any.

    The reference does so when it does not simulate rescue allocation.
    """
    flags = read_column(files.get("PATH_DONORS"), ColumnLayout("d_rescue", ColumnKind.FLAG, default=0))
    if flags is None or not flags.any():
        return []
    text = (
        f"SIMULATE_RESCUE is off, so the {flags.sum():,.0f} donors with d_rescue = 1 are rescue donors. "
        "For them, rescue allocation begins after the urgent tiers."
    )
    notices.append(ImportNotice(text, "note"))
    return [_RECORDED_RESCUE]


def read_column(path: Path | None, wanted: ColumnLayout) -> Any:
    """Return a column of the candidates' or donors' table, or None if it is absent or of another kind."""
    if path is None or not _is_file(path):
        return None
    sheet = read_sheet(path, [*RECIPIENTS.column_names, *DONORS.column_names])
    return ColumnReader(sheet, [wanted], []).read_if_sound(wanted)


def seen_from(folder: Path, path: Path) -> str:
    """Return a path relative to a folder, so that the two can move together, unless it is impossible."""
    try:
        return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder))).as_posix()
    except ValueError:  # The two are on different drives.
        return path.absolute().as_posix()


def _is_among(path: Path, others: list[Path]) -> bool:
    return _is_file(path) and any(_is_file(other) and path.samefile(other) for other in others)


def _name_in_registry(table: str, path: Path) -> str:
    number = "1" if table == "statuses" else ""
    ending = "".join(path.suffixes[-2:]) if path.suffix == ".gz" else path.suffix
    return f"{LAYOUT[table].stem}{number}{ending or '.csv'}"


def _notices_on_other_tables(
    settings: SettingsEntry, in_folder: Mapping[str, list[Path]], folder: Path
) -> Iterator[ImportNotice]:
    """Yield notices about the tables that a study reads although the settings file does not name them."""
    unnamed = {}
    for key, table in TABLES.items():
        entry, paths = settings.take(key), in_folder.get(table, [])
        if entry and len(paths) > 1:
            yield entry.notice(
                f"names one status file of {len(paths)}. Runs take them all in turn, from {paths[0].name} on."
            )
        elif paths and not entry:
            unnamed[key] = paths[0].relative_to(folder).as_posix()
    if unnamed:
        yield ImportNotice(
            f"{listed(unnamed)} {'is' if len(unnamed) == 1 else 'are'} not given, but the study reads "
            f"{listed(unnamed.values())}, since it reads every table in the folder."
        )
