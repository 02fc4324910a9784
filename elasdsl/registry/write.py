"""Write tables in the registry layout, so that reading them gives the same tables."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elasdsl.io.csv_files import cells, write_cells
from elasdsl.registry.layout import DERIVED, LAYOUT, Kind
from elasdsl.registry.tables import Registry


def write_registry(registry: Registry, folder: Path) -> None:
    """Write the tables as CSV into an existing folder, but for optional ones that are empty."""
    for name, table in LAYOUT.items():
        if name != "statuses" and (table.required or len(getattr(registry, name))):
            write_table(name, getattr(registry, name), registry.recipients, folder / f"{table.stem}.csv")
    for number, file in enumerate(registry.status_files, 1):
        path = folder / f"{LAYOUT['statuses'].stem}{number}.csv"
        write_table("statuses", file.read().updates, registry.recipients, path)


def write_table(name: str, frame: pd.DataFrame, recipients: pd.DataFrame, path: Path) -> None:
    """Write one table of a registry, named as in LAYOUT, as CSV; compressed, if the path ends in .gz."""
    with path.open("wb") as file, pa.output_stream(file, "gzip" if path.suffix == ".gz" else None) as stream:
        write_cells(_as_recorded(name, frame, recipients), stream)


def _as_recorded(name: str, frame: pd.DataFrame, recipients: pd.DataFrame) -> dict[str, pa.Array]:
    layout = {column.name: column for column in LAYOUT[name].columns}
    columns = {}
    for title in dict.fromkeys([*layout, *frame.columns]):
        if title == "id_registration" and "registration" in frame:
            columns[title] = cells(recipients[title]).take(frame["registration"].to_numpy())
        elif title in frame and title not in DERIVED:
            values = frame[title]
            if title in layout and layout[title].kind == Kind.CODE:
                spelt = {word: others[0] for word, others in layout[title].codes.items() if others}
                values = values.astype("category").cat.rename_categories(spelt)
            columns[title] = cells(values)
    if name == "statuses":
        mark = pc.if_else(pa.array(frame["imputed"].to_numpy(bool)), "S", "")
        columns["type_status"] = pc.binary_join_element_wise(mark, columns["type_status"], "")
        value = columns["variable_value"].cast(pa.string())
        columns["variable_value"] = pc.coalesce(cells(frame["urgency"]), value)
    return columns
