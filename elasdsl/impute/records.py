"""What an export really records: the updates, how each history ends, and the period that it covers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.interface import Floats
from elasdsl.impute.method import ImputationMethod
from elasdsl.registry.histories import among, first_endings
from elasdsl.registry.layout import EXITS
from elasdsl.registry.problems import Problem, problem_at, raise_if_fatal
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
    updates, left_out = _until_transplant(statuses.updates, count, file.name)
    transplant_day = first_endings(updates, count, ["FU"])["tstart"].to_numpy(float)
    exits = first_endings(updates, count, EXITS)
    exited = exits["tstart"].notna().to_numpy()
    departure = np.fmin(exits["tstart"].to_numpy(float), transplant_day)
    still_open = np.isnan(departure)
    listed = _days_since_1970(registry.recipients["inc_date_time"])

    problems = list(filter(None, [*left_out, *_problems(registry, updates, listed, still_open, method)]))
    raise_if_fatal(problems)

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
        warnings=(*registry.warnings, *statuses.warnings, *problems),
    )


def _until_transplant(
    updates: pd.DataFrame, count: int, file: str
) -> tuple[pd.DataFrame, list[Problem | None]]:
    """Return the updates that are neither imputed nor after a transplant, and warnings about the rest."""
    hint = "A history is completed again from its transplant, or from the end of the export."
    message = "left out: these rows were imputed earlier"
    warnings = [problem_at(updates, updates["imputed"], "type_status", message, hint, file=file, fatal=False)]
    updates = updates[~updates["imputed"]]

    transplant_day = first_endings(updates, count, ["FU"])["tstart"].to_numpy(float)
    late = updates["tstart"].to_numpy() > transplant_day[updates["registration"]]
    message = "left out: after the transplant"
    warnings.append(problem_at(updates, late, "tstart", message, hint, file=file, fatal=False))
    return updates[~late].reset_index(drop=True), warnings


def _problems(
    registry: Registry, updates: pd.DataFrame, listed: Floats, still_open: Mask, method: ImputationMethod
) -> Iterator[Problem | None]:
    """Yield what stops imputation or may mislead it. A check that finds nothing may yield None."""
    file, *others = (status_file.name for status_file in registry.status_files)
    if others:
        message = f"this status file and any later ones are not read: the recorded updates come from {file}"
        yield Problem(message, "Put all recorded updates in one file.", others[0], fatal=False)
    if not among(updates["urgency"], EXITS).any():
        hint = "Histories are completed from those that end in D or R. Export those too."
        yield Problem("no death or removal is recorded", hint, file)

    labs = among(updates["type_status"], ["LAB"])
    empty = updates["variable_value"].isna().to_numpy()
    hint = "Give the lab-MELD in `variable_value` of each LAB row."
    if not (labs & ~empty).any():
        yield Problem("no MELD is recorded", hint, file, "variable_value")
    else:
        message = "no MELD, so the previous one is used for matching"
        yield problem_at(updates, labs & empty, "variable_value", message, hint, file=file, fatal=False)

    unmarked = among(updates["type_status"], ["FU"]) & still_open[updates["registration"]]
    message = "lab values at transplantation, in a history without a transplant"
    hint = "Add a URG row with the value FU, or make this a LAB row."
    yield problem_at(updates, unmarked, "type_status", message, hint, file=file)

    moments = listed[updates["registration"]] + updates["tstart"].to_numpy()
    if still_open.any() and len(moments) > 1:
        second_latest = np.partition(moments, -2)[-2]
        stray = moments > second_latest + method.stray_update
        message = "this is long after all other updates, but it is used as the date of the export"
        hint = "Check it: everyone whose history is open counts as waiting until then."
        yield problem_at(updates, stray, "tstart", message, hint, file=file, fatal=False)


def _days_since_1970(dates: "pd.Series[pd.Timestamp]") -> Floats:
    return dates.to_numpy("datetime64[s]").astype(np.int64) / _SECONDS_A_DAY


def _date(days_since_1970: float) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(round(days_since_1970 * _SECONDS_A_DAY), "s"))
