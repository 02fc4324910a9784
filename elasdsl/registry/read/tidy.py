"""Tidying of sheets into the tables of a registry: typed, checked, linked to the recipients, and sorted."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import define, evolve, field
from numpy.typing import NDArray

from elasdsl.registry.checks.rows import EXPORT_WHOLE_HISTORIES, check_rows
from elasdsl.registry.histories import among, exception_rows
from elasdsl.registry.layout import (
    EXCEPTION_TYPES,
    EXITS,
    LIVING_DONOR,
    UPDATE_TYPES,
    URGENCY,
    ColumnKind,
    TableLayout,
)
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Problem, TableChecker
from elasdsl.registry.read.cells import ColumnReader
from elasdsl.registry.read.sheets import Sheet
from elasdsl.registry.window import Mask

# Updates at the same moment are applied in this order. An SE and an NSE share a rank, because they replace
# each other. An exit ranks after every other urgency.
_RANK_AT_SAME_MOMENT = {"LAB": 0, "FU": 1, "DM": 2, "SE": 3, "NSE": 3, "PED": 4, "URG": 5}


@define
class Tidier:
    """A converter from sheets to tables, which gathers the problems and omissions of all of them.

    Histories refer to the recipients, so tidy those first, or give their `registration_ids`.
    The ids are in the order of the rows, and are None if the recipients could not be read.
    """

    date_order: str | None = None
    registration_ids: "pd.Index[str] | None" = None
    problems: list[Problem] = field(factory=list)
    omissions: dict[str, Omissions] = field(factory=dict)
    _utc_warnings: list[Problem] = field(factory=list, init=False)
    _local_time_columns: list[str] = field(factory=list, init=False)

    def tidy(self, sheet: Sheet, layout: TableLayout) -> pd.DataFrame:
        """Return the table that a sheet holds, in the form that `registry/tables.py` describes."""
        table = TableChecker(self._read_columns(sheet, layout), sheet.file, self.problems)
        del sheet  # Its texts take more memory than the table, and the next steps can use that.
        check_rows(layout.name, table)
        if layout.name == "statuses":
            _check_dialysis_is_recorded(table, self.omissions[layout.name])
        if "tstart" in table.rows:
            return self._tidy_history(table, is_statuses=layout.name == "statuses")
        id_columns = [column.name for column in layout.columns if column.kind == ColumnKind.ID]
        frame = table.rows.assign(**{name: table.rows[name].astype(object) for name in id_columns})
        match layout.name:
            case "recipients":
                return self._tidy_recipients(frame)
            case "donors":
                return _tidy_donors(table.with_rows(frame))
            case "obligations":
                return _tidy_obligations(frame)
        return frame

    def warn_of_mixed_zones(self) -> None:
        """Warn of times in UTC if there are local times too. Call this once all tables are tidied."""
        if self._local_time_columns:
            example = self._local_time_columns[0]
            message = f"in UTC, while other times are local or name no zone, such as {example}"
            self.problems.extend(evolve(warning, message=message) for warning in self._utc_warnings)

    def _read_columns(self, sheet: Sheet, layout: TableLayout) -> pd.DataFrame:
        reader = ColumnReader(sheet, layout.columns, self.problems, self.date_order)
        reader.check_header()
        if layout.required and not len(sheet.lines):
            warning = Problem("the table has no rows", "Export it again.", sheet.file, fatal=False)
            self.problems.append(warning)
        columns = _read_status_columns(reader, layout) if layout.name == "statuses" else {}
        for column in layout.columns:
            if column.name not in columns:
                columns[column.name] = reader.read(column)
        self.omissions[layout.name] = reader.omissions()
        self._utc_warnings += reader.utc_warnings
        self._local_time_columns += reader.local_time_columns
        return pd.DataFrame(columns | {"line": sheet.lines}, copy=False)

    def _tidy_recipients(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the recipients in order of listing, and remember their ids for the histories."""
        person = frame["id_recipient"]
        frame["id_recipient"] = person.where(person.notna(), frame["id_registration"])
        had_transplant = frame["time_since_prev_txp"].notna().astype(float)
        frame["n_previous_transplants"] = frame["n_previous_transplants"].fillna(had_transplant)
        frame = frame.sort_values(["inc_date_time", "id_registration"], ignore_index=True)
        ids = frame["id_registration"].dropna().unique()
        self.registration_ids = pd.Index(ids, dtype="object") if len(ids) or frame.empty else None
        return frame

    def _tidy_history(self, table: TableChecker, is_statuses: bool) -> pd.DataFrame:
        """Return a table of updates, linked to the recipients, in the order in which they are applied."""
        unsorted = table.rows
        unsorted.insert(0, "registration", self._registration_numbers(table))
        if is_statuses:
            _end_at_living_donations(unsorted)
        rank = _ranks_at_same_moment(unsorted) if is_statuses else np.zeros(len(unsorted), np.int8)
        order = _history_order(unsorted["registration"].to_numpy(), unsorted["tstart"].to_numpy(), rank)
        columns = {
            name: column.values[order] for name, column in unsorted.items() if name != "id_registration"
        }
        table = table.with_rows(pd.DataFrame(columns, copy=False))
        _warn_of_conflicting_updates(table, rank[order])
        if is_statuses:
            _fill_in_exception_ids(table)
            table = table.with_rows(_updates_until_exit(table))
            self._check_everyone_has_updates(table)
        early = table.rows["tstart"] < 0
        hint = "`tstart` counts days from the listing."
        table.warn(early, "tstart", "before the listing, so applied at the listing", hint)
        table.rows.loc[early, "tstart"] = 0.0
        return table.rows

    def _registration_numbers(self, table: TableChecker) -> NDArray[np.intp]:
        """Return each update's row in the recipients, and report the ids that are not there.

        An empty id gets -1, and each unknown id a lower number of its own, so that the checks can go on.
        """
        ids = table.rows["id_registration"].cat
        # The code of an empty id is -1, which picks the value that we append to an array below.
        codes = ids.codes.to_numpy()
        if self.registration_ids is None:
            numbers = np.full(len(ids.categories), -1)
        else:
            numbers = self.registration_ids.get_indexer(ids.categories)
            hint = (
                "The table of recipients may be incomplete. "
                "Add the registration to it, or remove its rows here."
            )
            table.error(np.append(numbers < 0, False)[codes], "id_registration", "no such registration", hint)
        numbers = np.where(numbers < 0, -2 - np.arange(len(numbers)), numbers)
        return np.asarray(np.append(numbers, -1)[codes])

    def _check_everyone_has_updates(self, table: TableChecker) -> None:
        ids, registration = self.registration_ids, table.rows["registration"]
        if ids is None or registration.empty or (registration < 0).any():
            return
        without = ids[np.bincount(registration, minlength=len(ids)) == 0]
        if len(without):
            share = f"{len(without):,} of the {len(ids):,} registrations"
            message = f"the file may be incomplete: it has no row for {share}"
            # The id goes in the hint, because reports show messages and must not identify anyone.
            hint = f"The first is {without[0]}. {EXPORT_WHOLE_HISTORIES}"
            self.problems.append(Problem(message, hint, table.file, fatal=False))


def _tidy_donors(table: TableChecker) -> pd.DataFrame:
    later_offers = table.rows["kth_offer"] > 1
    hint = "The simulation uses only the first offer of each graft, and makes the later offers itself."
    table.warn_left_out(later_offers, "kth_offer", "not the graft's first offer", hint)
    first_offers = table.rows[~later_offers]
    return first_offers.sort_values(["d_date", "id_donor", "type_offer_detailed"], ignore_index=True)


def _tidy_obligations(frame: pd.DataFrame) -> pd.DataFrame:
    order = ["obl_start_date", "obl_insert_date", "obl_bg", "obl_debtor", "obl_creditor", "obl_end_date"]
    return frame.sort_values(order, ignore_index=True)


def _read_status_columns(reader: ColumnReader, layout: TableLayout) -> dict[str, Any]:
    """Return the columns of a status file whose meaning depends on the type of the update."""
    # The codes of `type_status` are the UPDATE_TYPES, followed by the same with an S for "imputed".
    codes = reader.read(layout["type_status"]).codes
    imputed = codes >= len(UPDATE_TYPES)
    type_codes = np.where(imputed, codes - len(UPDATE_TYPES), codes)
    types = pd.Categorical.from_codes(type_codes, pd.Index(UPDATE_TYPES))

    def of_type(*names: str) -> Mask:
        return among(pd.Series(types), names)

    is_urgency = of_type("URG")
    is_on_or_off = of_type("DM", *EXCEPTION_TYPES)
    status = reader.read(layout["variable_status"], needed=is_on_or_off)
    # A column that is absent has been reported already, and needs no error for each of its cells.
    needs_urgency = is_urgency if "variable_value" in reader.sheet.header else None
    return {
        "type_status": types,
        "imputed": imputed,
        "urgency": reader.read(URGENCY, rows=is_urgency, needed=needs_urgency),
        "variable_status": np.where(np.isnan(status) & ~is_on_or_off, 1.0, status),
        "variable_value": reader.read(layout["variable_value"], rows=of_type(*UPDATE_TYPES) & ~is_urgency),
        "variable_detail": reader.read(layout["variable_detail"], rows=of_type(*EXCEPTION_TYPES)),
    }


def _check_dialysis_is_recorded(table: TableChecker, omissions: Omissions) -> None:
    """Warn if dialysis is never recorded, whatever the policy. `impute` would write the default as data."""
    labs = among(table.rows["type_status"], ["LAB"])
    if labs.any() and omissions.unrecorded(table.rows, "dial_biweekly")[labs].all():
        message = "absent or empty, so the simulation assumes that nobody is on dialysis"
        hint = omissions.hint("dial_biweekly") or "Add what you have recorded."
        table.problems.append(Problem(message, hint, table.file, "dial_biweekly", fatal=False))


def _end_at_living_donations(updates: pd.DataFrame) -> None:
    """Turn each recorded transplant from a living donor into a removal, since no policy could prevent it."""
    donated = among(updates["urgency"], ["FU"]) & among(updates["removal_reason"], [LIVING_DONOR])
    updates.loc[donated, "urgency"] = "R"


def _ranks_at_same_moment(updates: pd.DataFrame) -> NDArray[np.int8]:
    rank_of_type = np.array([_RANK_AT_SAME_MOMENT[name] for name in UPDATE_TYPES], np.int8)
    ranks: NDArray[np.int8] = rank_of_type[updates["type_status"].cat.codes]
    ranks[among(updates["urgency"], EXITS)] += 1
    return ranks


def _history_order(registration: NDArray[Any], tstart: NDArray[Any], rank: NDArray[Any]) -> NDArray[np.intp]:
    """Return the stable order by registration, time and rank."""
    # Most files have each history in order already, and checking that is quicker than a full sort.
    order = np.argsort(registration, kind="stable")
    if np.all((np.diff(tstart[order]) > 0) | (np.diff(registration[order]) > 0)):
        return order
    return np.lexsort((rank, tstart, registration))


def _warn_of_conflicting_updates(table: TableChecker, rank: NDArray[np.int8]) -> None:
    """Warn of each sorted update that has the same moment and rank as the one before, but other values."""
    updates = table.rows
    tied = _equals_previous(updates["registration"].to_numpy())
    tied &= _equals_previous(updates["tstart"].to_numpy()) & _equals_previous(rank)
    if not tied.any():
        return
    positions = np.flatnonzero(tied)
    values = updates.drop(columns="line")
    later = pd.util.hash_pandas_object(values.take(positions), index=False).to_numpy()
    earlier = pd.util.hash_pandas_object(values.take(positions - 1), index=False).to_numpy()
    conflicting = np.zeros(len(updates), bool)
    conflicting[positions] = later != earlier
    message = (
        "differs from another update of its kind at the same moment; the later row in the file "
        "is applied last"
    )
    table.warn(conflicting, "tstart", message, "Give them different times.")


def _fill_in_exception_ids(table: TableChecker) -> None:
    """Give each exception without an id the id of that registration's previous exception of its type."""
    updates = table.rows
    is_exception = exception_rows(updates)
    exceptions = updates.loc[is_exception, ["registration", "type_status", "variable_detail"]]
    ids = exceptions.groupby(["registration", "type_status"], observed=True)["variable_detail"]
    updates.loc[is_exception, "variable_detail"] = ids.ffill()
    without_id = is_exception & updates["variable_detail"].isna() & (updates["variable_status"] == 1)
    message = "an exception without an id, and no earlier row gives one"
    table.error(without_id, "variable_detail", message, "Fill in the exception's id.")


def _updates_until_exit(table: TableChecker) -> pd.DataFrame:
    """Return the sorted updates without those that follow a death or removal, and warn of those."""
    updates = table.rows
    is_exit = among(updates["urgency"], EXITS)
    starts_history = ~_equals_previous(updates["registration"].to_numpy())
    exits_above_row = is_exit.cumsum() - is_exit
    exits_above_history = np.maximum.accumulate(np.where(starts_history, exits_above_row, 0))
    late = (exits_above_row > exits_above_history) & updates["tstart"].notna().to_numpy()
    hint = "A history ends at its first D or R. A new listing needs a new registration."
    table.warn_left_out(late, "tstart", "after the death or removal", hint)
    return updates[~late].reset_index(drop=True) if late.any() else updates


def _equals_previous(values: NDArray[Any]) -> Mask:
    same = np.zeros(len(values), bool)
    same[1:] = values[1:] == values[:-1]
    return same
