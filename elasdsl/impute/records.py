"""What an export really records: the updates, how each history ends, and the period that it covers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.impute.method import Floats, Mask, Method
from elasdsl.registry.histories import among, first_endings
from elasdsl.registry.layout import EXITS
from elasdsl.registry.problems import DataError, Problem, problem_at
from elasdsl.registry.tables import Registry

_DAY = 86400  # seconds


@frozen(eq=False)
class Records:
    """The arrays are by registration, and their times are days since its listing."""

    updates: pd.DataFrame
    entry: Floats  # before this, whoever left the list is missing from the export
    end: Floats
    exited: Mask  # died or was removed; any other history is to be completed
    died: Mask
    transplanted: Mask
    period: tuple[pd.Timestamp, pd.Timestamp]
    warnings: tuple[Problem, ...]


def read_records(registry: Registry, method: Method) -> Records:
    """From the first status file. Raises DataError."""
    file, count = registry.status_files[0], len(registry.recipients)
    statuses = file.read()
    updates = statuses.updates[~statuses.updates["imputed"]]
    transplant = first_endings(updates, count, ["FU"])["tstart"].to_numpy(float)
    late = updates["tstart"].to_numpy() > transplant[updates["registration"]]
    hint = "A history is completed again from its transplant, or from the end of the export."
    problems = [
        problem_at(
            statuses.updates,
            statuses.updates["imputed"],
            "type_status",
            "left out: these rows were imputed earlier",
            hint,
            file=file.name,
            fatal=False,
        ),
        problem_at(
            updates, late, "tstart", "left out: after the transplant", hint, file=file.name, fatal=False
        ),
    ]
    updates = updates[~late].reset_index(drop=True)
    exits = first_endings(updates, count, EXITS)
    exit_ = exits["tstart"].to_numpy(float)
    departure = np.fmin(exit_, transplant)
    listed = _days(registry.recipients["inc_date_time"])
    problems += _faults(registry, updates, listed, departure, method)
    found = [problem for problem in problems if problem]
    if any(problem.fatal for problem in found):
        raise DataError(sorted(found, key=lambda problem: not problem.fatal))

    latest = np.zeros(count)
    np.maximum.at(latest, updates["registration"], updates["tstart"].to_numpy())
    exported = (listed + latest).max()
    early = np.nanquantile(listed + departure, method.early_departures, method="lower")
    began = _days(registry.donors["d_date"]).min(initial=early)
    followed = np.fmin(exported - listed, registry.recipients["time_to_dereg"].to_numpy())
    return Records(
        updates=updates,
        entry=np.maximum(began - listed, 0),
        end=np.where(np.isnan(departure), np.maximum(followed, latest), departure),
        exited=~np.isnan(exit_),
        died=among(exits["urgency"], ["D"]),
        transplanted=~np.isnan(transplant) & np.isnan(exit_),
        period=(_date(began), _date(exported)),
        warnings=(*registry.warnings, *statuses.warnings, *found),
    )


def _faults(
    registry: Registry, updates: pd.DataFrame, listed: Floats, departure: Floats, method: Method
) -> Iterator[Problem | None]:
    file, *others = (status_file.name for status_file in registry.status_files)
    for other in others[:1]:
        message = f"this status file and any later ones are not read: the recorded updates come from {file}"
        yield Problem(message, "Put all recorded updates in one file.", other, fatal=False)
    if not among(updates["urgency"], EXITS).any():
        hint = "Histories are completed from those that end in D or R. Export those too."
        yield Problem("no death or removal is recorded", hint, file)

    labs, empty = among(updates["type_status"], ["LAB"]), updates["variable_value"].isna().to_numpy()
    hint = "Give the lab-MELD in `variable_value` of each LAB row."
    if not (labs & ~empty).any():
        yield Problem("no MELD is recorded", hint, file, "variable_value")
    else:
        message = "no MELD, so the previous one is used for matching"
        yield problem_at(updates, labs & empty, "variable_value", message, hint, file=file, fatal=False)

    still_open = np.isnan(departure)
    unmarked = among(updates["type_status"], ["FU"]) & still_open[updates["registration"]]
    message = "lab values at transplantation, in a history without a transplant"
    hint = "Add a URG row with the value FU, or make this a LAB row."
    yield problem_at(updates, unmarked, "type_status", message, hint, file=file)

    moments = listed[updates["registration"]] + updates["tstart"].to_numpy()
    if still_open.any() and len(moments) > 1:
        stray = moments > np.partition(moments, -2)[-2] + method.stray_update
        message = "this is long after all other updates, but it is used as the date of the export"
        hint = "Check it: everyone whose history is open counts as waiting until then."
        yield problem_at(updates, stray, "tstart", message, hint, file=file, fatal=False)


def _days(dates: "pd.Series[pd.Timestamp]") -> Floats:
    return dates.to_numpy("datetime64[s]").astype(np.int64) / _DAY


def _date(days: float) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(round(days * _DAY), "s"))
