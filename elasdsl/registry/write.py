"""Writing of tables in the registry layout, so that reading them gives the same tables again."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from elasdsl.io.csv_files import write_csv
from elasdsl.registry.layout import DERIVED, LAYOUT, ColumnKind
from elasdsl.registry.tables import Registry


def write_registry(registry: Registry, folder: Path) -> None:
    """Write a registry's tables as CSV into an existing folder. Empty optional tables are skipped."""
    for name, table in LAYOUT.items():
        if name != "statuses" and (table.required or len(getattr(registry, name))):
            write_table(name, getattr(registry, name), registry.recipients, folder / f"{table.stem}.csv")
    for number, file in enumerate(registry.status_files, 1):
        path = folder / f"{LAYOUT['statuses'].stem}{number}.csv"
        write_table("statuses", file.read().updates, registry.recipients, path)


def write_table(name: str, frame: pd.DataFrame, recipients: pd.DataFrame, path: Path) -> None:
    """Write the table that LAYOUT calls `name` as CSV, and compress it if the path ends in .gz."""
    compression = "gzip" if path.suffix == ".gz" else None
    with path.open("wb") as file, pa.output_stream(file, compression) as stream:
        write_csv(_as_recorded(name, frame, recipients), stream)


def _as_recorded(name: str, frame: pd.DataFrame, recipients: pd.DataFrame) -> dict[str, Any]:
    """Return a table's columns as a file has them, by undoing what reading did to them."""
    layout = {column.name: column for column in LAYOUT[name].columns}
    columns: dict[str, Any] = {}
    for title in dict.fromkeys([*layout, *frame.columns]):
        if title == "id_registration" and "registration" in frame:
            columns[title] = pd.Categorical(recipients[title]).take(frame["registration"].to_numpy())
        elif title in frame and title not in DERIVED:
            values = frame[title]
            if title in layout and layout[title].kind == ColumnKind.CODE:
                written = {word: spellings[0] for word, spellings in layout[title].codes.items() if spellings}
                values = values.astype("category").cat.rename_categories(written)
            columns[title] = values
    if name == "statuses":
        # A file marks an imputed update with a leading S, and has the urgency in `variable_value`.
        types = columns["type_status"].astype(str)
        columns["type_status"] = types.mask(frame["imputed"].to_numpy(bool), "S" + types)
        numbers = pa.array(frame["variable_value"], from_pandas=True).cast(pa.string()).to_pandas()
        columns["variable_value"] = numbers.mask(
            frame["urgency"].notna().to_numpy(), frame["urgency"].to_numpy()
        )
    return columns
