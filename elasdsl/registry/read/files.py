"""Where the tables of a registry are among the files in its folder."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.folders import cannot_read
from elasdsl.registry.layout import ALLOCATIONS, LAYOUT, TableLayout
from elasdsl.registry.problems import Problem, raise_if_fatal
from elasdsl.registry.read import statistical_files
from elasdsl.registry.read.spellings import spelling_key

# The original simulator has its status files in this subfolder, and `fake_` before the names of its samples.
_STATUS_FOLDER = "patient_statuses"
# A name can have two endings, as in `.csv.gz`, or `.csv.csv` where Windows hides the last one.
_FILE_NAME = re.compile(
    r"(?:fake_)?(?P<stem>[a-z_]+?)_?(?P<number>\d*)"
    r"(?P<ending>(?:\.(?:csv|tsv|txt|xlsx|snappy|zstd|parquet|sas7bdat|xpt|sav|dta))?\.\w+)"
)
_USUAL_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_READABLE_ENDINGS = (*_USUAL_ENDINGS, ".xlsm", *statistical_files.ENDINGS)
_LIKELY_A_TABLE = (".csv", ".tsv", ".gz", ".xlsx", ".xls", ".parquet")
# A file that has a table's name and one of these endings describes the table, or made it.
_NOT_A_TABLE = re.compile(r"\.(pdf|docx?|md|png|log|bak|sql|r|py|sas|sps|do)$")
_FORMATS = "CSV, Excel (.xlsx), Parquet, SAS, SPSS or Stata"


def find_tables(folder: Path, layout: Mapping[str, TableLayout] = LAYOUT) -> dict[str, list[Path]]:
    """Return the files of each table that the folder has. Only the statuses have several, sorted by number.

    A DataError is raised for a required table that is missing, for a table that is there twice, and for one
    that is there only in a format that we cannot read.
    """
    by_stem = {table.stem: table for table in layout.values()}
    versions: dict[tuple[str, int], list[Path]] = {}  # The keys are a table's name and the file's number.
    for path in _files_in(folder):
        stem, number, ending = _parts_of_name(path)
        table = by_stem.get(stem)
        if table and (table.name == "statuses" or not number) and not _NOT_A_TABLE.search(ending):
            versions.setdefault((table.name, int(number or 0)), []).append(path)

    found: dict[str, list[Path]] = {name: [] for name in layout}
    problems = []
    for (name, _), paths in sorted(versions.items()):
        # An export often lies beside the file that it was made from, and then the export is read.
        readable = [
            path for path in paths if path.name.lower().endswith(_READABLE_ENDINGS) and not path.is_dir()
        ]
        usual = [path for path in readable if _parts_of_name(path)[2] in _USUAL_ENDINGS]
        first, *others = usual or readable or paths[:1]
        found[name].append(first)
        if not readable:
            what = "a folder as a table" if first.is_dir() else f"the format {_parts_of_name(first)[2]}"
            hint = f"Save it as one file of {_FORMATS}, or move it away."
            problems.append(Problem(f"elasdsl cannot read {what}", hint, first.name))
        for other in others:
            message = f"{first.relative_to(folder).as_posix()} contains the same table"
            problems.append(Problem(message, "Move one of them out of the folder.", other.name))
    for table in layout.values():
        if table.required and not found[table.name]:
            problems.append(_missing_table(table, folder))
    raise_if_fatal(problems)
    return {name: paths for name, paths in found.items() if paths}


def unread_file_warnings(folder: Path, read: Collection[Path]) -> Iterator[Problem]:
    """Yield a warning for each file that looks like a table but was not read, as its name may be wrong."""
    stems = [table.stem for table in LAYOUT.values()]
    hint = f"The tables are called {', '.join(stems)}."
    for path in _files_in(folder):
        stem, number, _ = _parts_of_name(path)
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
    hint = f"Put it there as {_FORMATS}. {suggestion}".strip()
    return Problem(f"not found in {folder}", hint, name)


def _parts_of_name(path: Path) -> tuple[str, str, str]:
    """Return ("patstat", "2", ".csv") for `Patstat 2.csv`, and empty texts for a name that is no table's."""
    parts = _FILE_NAME.fullmatch(re.sub(r"[\s-]+", "_", path.name.lower()))
    return (parts["stem"], parts["number"], parts["ending"]) if parts else ("", "", "")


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
        # Spark and Arrow can save one table as a folder of files.
        files = [path for path in paths if path.suffix == ".parquet" or not path.is_dir()]
        return [path for path in files if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise cannot_read(folder, error) from error
