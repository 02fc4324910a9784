"""The folder that imputation writes: the export's own files, with new status files."""

import re
import shutil
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve

from elasdsl.registry.layout import ALLOCATIONS, DERIVED, LAYOUT, STATUSES, ColumnKind, ColumnLayout
from elasdsl.registry.read.cells import ColumnReader
from elasdsl.registry.read.distinct import DistinctTexts
from elasdsl.registry.read.files import find_tables
from elasdsl.registry.read.formats import read_sheet
from elasdsl.registry.read.sheets import Sheet
from elasdsl.registry.read.statistical_files import sas_catalogues
from elasdsl.registry.read.value_labels import with_labels
from elasdsl.registry.write import write_table

# A leading zero or a sixteenth digit would be lost in a number, so such a cell is a code.
_CODE = re.compile(r"0\d|\d{16}")


def copy_tables(data: Path, folder: Path) -> None:
    """Copy every table but the statuses byte for byte, so that a user's own columns stay as they are."""
    for catalogue in sas_catalogues(data):
        shutil.copyfile(catalogue, folder / catalogue.name)
    for table, paths in find_tables(data, LAYOUT | ALLOCATIONS).items():
        if table != STATUSES.name:
            shutil.copyfile(paths[0], folder / paths[0].name)


def own_columns(data: Path) -> pd.DataFrame:
    """Return the columns of the first status file that are not in the layout, indexed by line."""
    names = STATUSES.column_names
    sheet = read_sheet(find_tables(data)[STATUSES.name][0], names)
    columns: dict[str, Any] = {}
    for position, name in enumerate(sheet.header):
        if name and name not in names:
            # The header is written without quotes, and a spreadsheet must not take it for a formula.
            title = re.sub(r'[,;|"\s]+', "_", name).lstrip("=+-@")
            while not title or title in (*names, *DERIVED, *columns):
                title += "_"
            columns[title] = _values(sheet, position)
    return pd.DataFrame(columns, index=sheet.lines)


def _values(sheet: Sheet, position: int) -> Any:
    """Return a column as numbers if every cell is one, and otherwise as text.

    Numbers cannot be copied as text, because the new file may have another decimal mark.
    """
    column = sheet.columns[position]
    if labels := sheet.labels.get(sheet.header[position]):  # The new file cannot hold them apart.
        column = with_labels(column, labels, ColumnLayout("own", ColumnKind.TEXT))
    cells = DistinctTexts.of(column)
    if not any(map(_CODE.match, cells.texts)):
        # The reader finds a column by its name, so this one is put in front under a name that is known.
        named = evolve(sheet, names=["own", *sheet.names], columns=[column, *sheet.columns])
        numbers = ColumnReader(named, STATUSES.columns, []).read_if_sound(
            ColumnLayout("own", ColumnKind.NUMBER)
        )
        if numbers is not None:
            return numbers
    return cells.spread([text or None for text in cells.texts], object)


def write_statuses(updates: pd.DataFrame, own: pd.DataFrame, recipients: pd.DataFrame, path: Path) -> None:
    """Write a status file, in which a copied row has the user's own columns of its original."""
    write_table(STATUSES.name, updates.join(own, on="line"), recipients, path)
