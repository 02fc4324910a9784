"""Where the tables of a registry are among the files in its folder."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.registry.layout import ALLOCATIONS, LAYOUT, TableLayout
from elasdsl.registry.problems import Problem, raise_if_fatal
from elasdsl.registry.read.sheets import ENDINGS, cannot_read
from elasdsl.registry.read.spellings import spelling_key

# The original simulator has its status files in this subfolder, and `fake_` before the names of its samples.
_STATUS_FOLDER = "patient_statuses"
_ANY_ENDING = "|".join(map(re.escape, ENDINGS))
_FILE_NAME = re.compile(rf"(?:fake_)?(?P<stem>[a-z_]+?)_?(?P<number>\d*)(?:{_ANY_ENDING})")
_LIKELY_A_TABLE = (".csv", ".tsv", ".gz", ".xlsx", ".xls", ".parquet")


def find_tables(folder: Path, layout: Mapping[str, TableLayout] = LAYOUT) -> dict[str, list[Path]]:
    """Return the files of each table that the folder has. Only the statuses have several, sorted by number.

    A required table that is missing, or a table that is there twice, raises a DataError.
    """
    by_stem = {table.stem: table for table in layout.values()}
    found: dict[str, dict[int, Path]] = {name: {} for name in layout}
    problems = []
    for path in _files_in(folder):
        stem, number = _stem_and_number(path)
        table = by_stem.get(stem)
        if table and (table.name == "statuses" or not number):
            first = found[table.name].setdefault(int(number or 0), path)
            if first != path:
                message = f"{first.relative_to(folder).as_posix()} contains the same table"
                problems.append(Problem(message, "Move one of them out of the folder.", path.name))
    for table in layout.values():
        if table.required and not found[table.name]:
            problems.append(_missing_table(table, folder))
    raise_if_fatal(problems)
    return {name: [paths[number] for number in sorted(paths)] for name, paths in found.items() if paths}


def unread_file_warnings(folder: Path, read: Collection[Path]) -> Iterator[Problem]:
    """Yield a warning for each file that looks like a table but was not read, as its name may be wrong."""
    stems = [table.stem for table in LAYOUT.values()]
    hint = f"The tables are called {', '.join(stems)}."
    for path in _files_in(folder):
        stem, number = _stem_and_number(path)
        if path in read or (stem in ALLOCATIONS and not number):
            continue
        name = path.name.lower()
        if name.endswith(_LIKELY_A_TABLE) or any(known in name for known in stems):
            yield Problem("not read", hint, path.relative_to(folder).as_posix(), fatal=False)


def _missing_table(table: TableLayout, folder: Path) -> Problem:
    name = f"{table.stem}1.csv" if table.name == "statuses" else f"{table.stem}.csv"
    stems = {known.stem for known in (*LAYOUT.values(), *ALLOCATIONS.values())}
    other_files = [path.name for path in _files_in(folder) if path.name.partition(".")[0] not in stems]
    suggestion = did_you_mean(name, other_files).replace("Did you mean", "Is it")
    hint = f"Put it there as CSV, .csv.gz, .xlsx or Parquet. {suggestion}".strip()
    return Problem(f"not found in {folder}", hint, name)


def _stem_and_number(path: Path) -> tuple[str, str]:
    """Return ("patstat", "2") for `Patstat 2.csv`, and two empty texts for a name that is no table's."""
    parts = _FILE_NAME.fullmatch(re.sub(r"[\s-]+", "_", path.name.lower()))
    return (parts["stem"], parts["number"]) if parts else ("", "")


def _files_in(folder: Path) -> list[Path]:
    """Return the files in a folder and in its subfolder of statuses, except hidden and lock files."""
    if not folder.is_dir():
        cause = "is a file, not a folder" if folder.exists() else "does not exist"
        hint = "Name the folder that holds recipients.csv and the other tables."
        raise ElasError(f"{folder} {cause}.", hint)
    try:
        paths = sorted(folder.iterdir())
        subfolders = [path for path in paths if spelling_key(path.name) == _STATUS_FOLDER and path.is_dir()]
        for subfolder in subfolders:
            paths += sorted(subfolder.iterdir())
        return [path for path in paths if not path.is_dir() and not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise cannot_read(folder, error) from error
