"""What an export really records: the updates, how each history ends, and the period that it covers."""

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.interface import Floats
from elasdsl.impute.method import ImputationMethod
from elasdsl.registry.histories import among, first_endings
from elasdsl.registry.layout import EXITS
from elasdsl.registry.problems import Problem, TableChecker, raise_if_fatal
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Mask

_SECONDS_A_DAY = 86400


@frozen(eq=False)
class RecordedHistories:
    """The histories as recorded. An array has a value for each registration, in days since its listing."""

    updates: pd.DataFrame
    entry: Floats  # The export begins on this day. Whoever left the list earlier is missing from it.
    end: Floats  # This is the day of the exit, or of the cut.
    exited: Mask  # The candidate died or was removed. Every other history is to be completed.
    died: Mask
    transplanted: Mask
    period: tuple[pd.Timestamp, pd.Timestamp]
    warnings: tuple[Problem, ...]


def read_records(registry: Registry, method: ImputationMethod) -> RecordedHistories:
    """Return the histories of the first status file. Raise DataError if they cannot be completed."""
    file, count = registry.status_files[0], len(registry.recipients)
    statuses = file.read()
    table = _until_transplant(TableChecker(statuses.updates, file.name, []), count)
    updates = table.rows
    transplant_day = first_endings(updates, count, ["FU"])["tstart"].to_numpy(float)
    exits = first_endings(updates, count, EXITS)
    exited = exits["tstart"].notna().to_numpy()
    departure = np.fmin(exits["tstart"].to_numpy(float), transplant_day)
    still_open = np.isnan(departure)
    listed = _days_since_1970(registry.recipients["inc_date_time"])

    _check_contents(table, registry, still_open)
    if still_open.any():
        _check_last_update(table, listed, method)
    raise_if_fatal(table.problems)

    # An export does not state its period, so both ends are inferred from its contents.
    last_update = np.zeros(count)
    np.maximum.at(last_update, updates["registration"], updates["tstart"].to_numpy())
    exported = (listed + last_update).max()
    early_departure = np.nanquantile(listed + departure, method.early_departures, method="lower")
    began = _days_since_1970(registry.donors["d_date"]).min(initial=early_departure)
    followed = np.fmin(exported - listed, registry.recipients["time_to_dereg"].to_numpy())
    return RecordedHistories(
        updates=updates,
        entry=np.maximum(began - listed, 0),
        end=np.where(still_open, np.maximum(followed, last_update), departure),
        exited=exited,
        died=among(exits["urgency"], ["D"]),
        transplanted=~np.isnan(transplant_day) & ~exited,
        period=(_date(began), _date(exported)),
        warnings=(*registry.warnings, *statuses.warnings, *table.problems),
    )


def _until_transplant(table: TableChecker, count: int) -> TableChecker:
    """Return the updates that are neither imputed nor after a transplant, and warn of the others."""
    hint = "A history is completed again from its transplant, or from the end of the export."
    table.warn_left_out(table.rows["imputed"], "type_status", "these rows were imputed earlier", hint)
    updates = table.rows[~table.rows["imputed"]]
    transplant_day = first_endings(updates, count, ["FU"])["tstart"].to_numpy(float)
    late = updates["tstart"].to_numpy() > transplant_day[updates["registration"]]
    table.with_rows(updates).warn_left_out(late, "tstart", "after the transplant", hint)
    return table.with_rows(updates[~late].reset_index(drop=True))


def _check_contents(table: TableChecker, registry: Registry, still_open: Mask) -> None:
    """Report what imputation needs, but does not find in the first status file."""
    updates, file = table.rows, table.file
    if later := registry.status_files[1:]:
        message = f"this status file and any later ones are not read: the recorded updates come from {file}"
        table.problems.append(
            Problem(message, "Put all recorded updates in one file.", later[0].name, fatal=False)
        )
    if not among(updates["urgency"], EXITS).any():
        hint = "Histories are completed from those that end in D or R. Export those too."
        table.problems.append(Problem("no death or removal is recorded", hint, file))

    labs = among(updates["type_status"], ["LAB"])
    empty = updates["variable_value"].isna().to_numpy()
    hint = "Give the lab-MELD in `variable_value` of each LAB row."
    if (labs & ~empty).any():
        table.warn(labs & empty, "variable_value", "no MELD, so the previous one is used for matching", hint)
    else:
        table.problems.append(Problem("no MELD is recorded", hint, file, "variable_value"))

    unmarked = among(updates["type_status"], ["FU"]) & still_open[updates["registration"]]
    message = "lab values at transplantation, in a history without a transplant"
    table.error(unmarked, "type_status", message, "Add a URG row with the value FU, or make this a LAB row.")


def _check_last_update(table: TableChecker, listed: Floats, method: ImputationMethod) -> None:
    moments = listed[table.rows["registration"]] + table.rows["tstart"].to_numpy()
    if len(moments) > 1:
        second_latest = np.partition(moments, -2)[-2]
        message = "this is long after all other updates, but it is used as the date of the export"
        hint = "Check it: everyone whose history is open counts as waiting until then."
        table.warn(moments > second_latest + method.stray_update, "tstart", message, hint)


def _days_since_1970(dates: "pd.Series[pd.Timestamp]") -> Floats:
    return dates.to_numpy("datetime64[s]").astype(np.int64) / _SECONDS_A_DAY


def _date(days_since_1970: float) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(round(days_since_1970 * _SECONDS_A_DAY), "s"))
