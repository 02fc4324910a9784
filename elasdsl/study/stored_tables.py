"""Reads the tables of a result back, from any format in which they are saved."""

import re
from pathlib import Path
from zipfile import BadZipFile

import pandas as pd
from python_calamine import CalamineError

from elasdsl.errors import ElasError
from elasdsl.io.csv_files import without_escapes

# A table can be there twice. Parquet and CSV keep every digit, so they go before a workbook.
_ENDINGS = (".parquet", ".csv", ".csv.gz", ".xlsx")
_DATE_COLUMN = re.compile(r"(.*_)?date")
# These columns hold text, even if it looks like a number, as the id 007 does.
_TEXT_COLUMN = re.compile(r".*_id|(.*_)?center|disease|removal_reason|policy|where")


def find_table(folder: Path, name: str) -> Path | None:
    """Return the file of the table with this name, or None if the folder has none."""
    return next(filter(Path.is_file, (folder / f"{name}{ending}" for ending in _ENDINGS)), None)


def read_measures(folder: Path, name: str) -> pd.DataFrame:
    """Return a table of measures, such as `summary`, which the folder must have."""
    path = find_table(folder, name)
    if path is None:
        raise ElasError(f"{folder} has lost its file {name}.csv", "Use a whole copy of the result.")
    table = _read(path)
    if "where" in table:  # No condition is an empty text, and not a missing value.
        table["where"] = table["where"].fillna("").astype(str)
    # Only a workbook has each measure in words.
    return table.drop(columns="description", errors="ignore") if path.suffix == ".xlsx" else table


def read_rows(path: Path) -> pd.DataFrame:
    """Return a table of the runs, such as `transplants`, with dates and categories as Parquet keeps them."""
    table = _read(path)
    if path.suffix == ".parquet":
        return table
    for name, column in table.items():
        if _DATE_COLUMN.fullmatch(str(name)):
            table[name] = pd.to_datetime(column, format="ISO8601")
        elif pd.api.types.is_string_dtype(column.dtype) and not str(name).endswith("_id"):
            table[name] = column.astype("category")
    return table


def _read(path: Path) -> pd.DataFrame:
    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        return _read_workbook(path) if path.suffix == ".xlsx" else _read_csv(path)
    except (OSError, ValueError, BadZipFile, CalamineError) as error:
        hint = "Use a copy of the result that nobody has edited."
        raise ElasError(f"cannot read {path}: {error}", hint) from None


def _text_columns(header: pd.DataFrame) -> dict[str, type[str]]:
    return {name: str for name in header.columns if _TEXT_COLUMN.fullmatch(name)}


def _read_csv(path: Path) -> pd.DataFrame:
    table = pd.read_csv(
        path,
        dtype=_text_columns(pd.read_csv(path, nrows=0)),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    for name, column in table.items():
        if pd.api.types.is_string_dtype(column.dtype):
            table[name] = column.replace(without_escapes(column.dropna().unique()))
    return table


def _read_workbook(path: Path) -> pd.DataFrame:
    """Return the table on the sheets that are named after the file. A long table has several."""
    with pd.ExcelFile(path, engine="calamine") as book:
        sheets = [sheet for sheet in book.sheet_names if re.fullmatch(rf"{path.stem}( \d+)?", str(sheet))]
        parts = [
            pd.read_excel(
                book,
                sheet,
                dtype=_text_columns(pd.read_excel(book, sheet, nrows=0)),
                keep_default_na=False,
                na_values=[""],
            )
            for sheet in sheets
        ]
    return pd.concat(parts, ignore_index=True)
