"""From sheets to the tables of a registry: typed, checked, linked and sorted."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import define, evolve, field

from elasdsl.registry.checks import rows as checks
from elasdsl.registry.histories import among
from elasdsl.registry.layout import EXCEPTION_TYPES, EXITS, UPDATE_TYPES, URGENCY, Kind, Table
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Problem, problem_at
from elasdsl.registry.read.cells import Mask, Reader
from elasdsl.registry.read.sheets import Sheet

# Updates at one moment are applied in this order, and an exit last. An SE and an NSE replace each other.
_TURN = {"LAB": 0, "FU": 1, "DM": 2, "SE": 3, "NSE": 3, "PED": 4, "URG": 5}


@define
class Tidier:
    """Tidies tables, recipients first, and gathers all that is wrong with them."""

    date_order: str | None = None
    ids: "pd.Index[str] | None" = None  # of the registrations, in order; None if they could not be read
    problems: list[Problem] = field(factory=list)
    omissions: dict[str, Omissions] = field(factory=dict)
    _file: str = field(default="", init=False)
    _in_utc: list[Problem] = field(factory=list, init=False)
    _in_local_time: list[str] = field(factory=list, init=False)

    def tidy(self, sheet: Sheet, table: Table) -> pd.DataFrame:
        self._file = sheet.file
        reader = Reader(sheet, table, self.date_order, self.problems)
        reader.check_header()
        if table.required and not len(sheet.lines):
            self.problems.append(
                Problem("the table has no rows", "Export it again.", sheet.file, fatal=False)
            )
        columns = _status_columns(reader) if table.name == "statuses" else {}
        for column in table.columns:
            if column.name not in columns:
                columns[column.name] = reader.read(column)
        frame = pd.DataFrame(columns | {"line": sheet.lines}, copy=False)
        self.omissions[table.name] = reader.omissions()
        self._in_utc += reader.in_utc
        self._in_local_time += reader.in_local_time
        for finding in checks.findings(table.name, frame):
            self._report(frame, *finding)
        if table.name == "statuses":
            self._check_dialysis(frame)
        if "tstart" in frame:
            return self._history(frame)
        frame = frame.astype({column.name: object for column in table.columns if column.kind == Kind.ID})
        finish = {"recipients": self._recipients, "donors": self._donors, "obligations": self._obligations}
        return finish[table.name](frame) if table.name in finish else frame

    def compare_zones(self) -> None:
        """Once all tables are tidied. Times that are all in UTC are in the right order."""
        for local in self._in_local_time[:1]:
            message = f"in UTC, while other times are local or name no zone, such as {local}"
            self.problems += [evolve(problem, message=message) for problem in self._in_utc]

    def _check_dialysis(self, frame: pd.DataFrame) -> None:
        """Whatever the policy, since `impute` would write the default as if it were recorded."""
        omissions, labs = self.omissions["statuses"], among(frame["type_status"], ["LAB"])
        if labs.any() and omissions.unrecorded(frame, "dial_biweekly")[labs].all():
            hint = omissions.hint("dial_biweekly") or "Add what you have recorded."
            message = "absent or empty, so the simulation assumes that nobody is on dialysis"
            self.problems.append(Problem(message, hint, self._file, "dial_biweekly", fatal=False))

    def _report(
        self, frame: pd.DataFrame, mask: Any, column: str, message: str, hint: str, fatal: bool = True
    ) -> None:
        self.problems += filter(
            None, [problem_at(frame, mask, column, message, hint, file=self._file, fatal=fatal)]
        )

    def _leave_out(self, frame: pd.DataFrame, mask: Any, column: str, reason: str, hint: str) -> None:
        if problem := problem_at(frame, mask, column, f"left out: {reason}", hint, file=self._file):
            self.problems.append(evolve(problem, fatal=False, left_out=reason))

    def _recipients(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame["id_recipient"] = frame["id_recipient"].where(
            frame["id_recipient"].notna(), frame["id_registration"]
        )
        earlier = frame["time_since_prev_txp"].notna().astype(float)
        frame["n_previous_transplants"] = frame["n_previous_transplants"].fillna(earlier)
        frame = frame.sort_values(["inc_date_time", "id_registration"], ignore_index=True)
        ids = frame["id_registration"].dropna().unique()
        self.ids = pd.Index(ids) if len(ids) or frame.empty else None
        return frame

    def _donors(self, frame: pd.DataFrame) -> pd.DataFrame:
        later = frame["kth_offer"] > 1
        hint = "The simulation uses only the first offer of each graft, and makes the later offers itself."
        self._leave_out(frame, later, "kth_offer", "not the graft's first offer", hint)
        return frame[~later].sort_values(["d_date", "id_donor", "type_offer_detailed"], ignore_index=True)

    def _obligations(self, frame: pd.DataFrame) -> pd.DataFrame:
        order = ["obl_start_date", "obl_insert_date", "obl_bg", "obl_debtor", "obl_creditor", "obl_end_date"]
        return frame.sort_values(order, ignore_index=True)

    def _history(self, frame: pd.DataFrame) -> pd.DataFrame:
        is_status = "urgency" in frame
        frame.insert(0, "registration", self._registrations(frame))
        turn = np.zeros(len(frame), np.int8)
        if is_status:
            turn = np.array([_TURN[name] for name in UPDATE_TYPES], np.int8)[frame["type_status"].cat.codes]
            turn += among(frame["urgency"], EXITS)
        order = _order(frame["registration"].to_numpy(), frame["tstart"].to_numpy(), turn)
        columns = {name: values.values[order] for name, values in frame.items() if name != "id_registration"}
        frame = pd.DataFrame(columns, copy=False)
        self._report_ties(frame, turn[order])
        if is_status:
            frame = self._until_exit(self._with_exception_ids(frame))
            self._check_everyone_has_updates(frame)
        early = frame["tstart"] < 0
        hint = "`tstart` counts days from the listing."
        self._report(frame, early, "tstart", "before the listing, so applied at the listing", hint, False)
        frame.loc[early, "tstart"] = 0.0
        return frame

    def _registrations(self, frame: pd.DataFrame) -> Any:
        """Each row's registration. Unknown ids get numbers of their own, so that the checks can go on."""
        ids = frame["id_registration"].cat
        rows = np.full(len(ids.categories), -1) if self.ids is None else self.ids.get_indexer(ids.categories)
        codes = ids.codes.to_numpy()
        if self.ids is not None:
            unknown = np.append(rows < 0, False)[codes]
            hint = (
                "The table of recipients may be incomplete. "
                "Add the registration to it, or remove its rows here."
            )
            self._report(frame, unknown, "id_registration", "no such registration", hint)
        return np.append(np.where(rows < 0, -2 - np.arange(len(rows)), rows), -1)[codes]

    def _check_everyone_has_updates(self, frame: pd.DataFrame) -> None:
        if self.ids is None or frame.empty or (frame["registration"] < 0).any():
            return
        without = self.ids[np.bincount(frame["registration"], minlength=len(self.ids)) == 0]
        if len(without):
            counted = f"{len(without):,} of the {len(self.ids):,} registrations"
            message = f"the file may be incomplete: it has no row for {counted}"
            hint = f"The first is {without[0]}. {checks.WHOLE_HISTORIES}"  # reports show messages, but no ids
            self.problems.append(Problem(message, hint, self._file, fatal=False))

    def _report_ties(self, frame: pd.DataFrame, turn: Any) -> None:
        tied = _as_before(frame["registration"].to_numpy()) & _as_before(frame["tstart"].to_numpy())
        tied &= _as_before(turn)
        if tied.any():
            at = np.flatnonzero(tied)
            content = frame.drop(columns="line")
            later, earlier = (
                pd.util.hash_pandas_object(content.take(rows), index=False) for rows in (at, at - 1)
            )
            tied[at] = later.to_numpy() != earlier.to_numpy()
            message = (
                "differs from another update of its kind at the same moment; the later row in the file "
                "is applied last"
            )
            self._report(frame, tied, "tstart", message, "Give them different times.", False)

    def _with_exception_ids(self, frame: pd.DataFrame) -> pd.DataFrame:
        rows = among(frame["type_status"], EXCEPTION_TYPES)
        exceptions = frame.loc[rows, ["registration", "type_status", "variable_detail"]]
        filled = exceptions.groupby(["registration", "type_status"], observed=True)["variable_detail"].ffill()
        frame.loc[rows, "variable_detail"] = filled
        nameless = rows & frame["variable_detail"].isna() & (frame["variable_status"] == 1)
        message = "an exception without an id, and no earlier row gives one"
        self._report(frame, nameless, "variable_detail", message, "Fill in the exception's id.")
        return frame

    def _until_exit(self, frame: pd.DataFrame) -> pd.DataFrame:
        exits = among(frame["urgency"], EXITS)
        before = exits.cumsum() - exits
        starts = ~_as_before(frame["registration"].to_numpy())
        late = (before > np.maximum.accumulate(before * starts)) & frame["tstart"].notna().to_numpy()
        hint = "A history ends at its first D or R. A new listing needs a new registration."
        self._leave_out(frame, late, "tstart", "after the death or removal", hint)
        return frame[~late].reset_index(drop=True) if late.any() else frame


def _status_columns(reader: Reader) -> dict[str, Any]:
    """The columns whose meaning depends on the type of the update."""
    table = reader.table
    codes = reader.read(table["type_status"]).codes
    imputed = codes >= len(UPDATE_TYPES)
    types = pd.Categorical.from_codes(
        np.where(imputed, codes - len(UPDATE_TYPES), codes), pd.Index(UPDATE_TYPES)
    )

    def of_type(*names: str) -> Mask:
        return among(pd.Series(types), names)

    urgent, switches = of_type("URG"), of_type("DM", *EXCEPTION_TYPES)
    switched = reader.read(table["variable_status"], needed=switches)
    has_values = "variable_value" in reader.sheet.header
    return {
        "type_status": types,
        "imputed": imputed,
        "urgency": reader.read(URGENCY, urgent, needed=urgent if has_values else None),
        "variable_status": np.where(np.isnan(switched) & ~switches, 1.0, switched),
        "variable_value": reader.read(table["variable_value"], of_type(*UPDATE_TYPES) & ~urgent),
        "variable_detail": reader.read(table["variable_detail"], of_type(*EXCEPTION_TYPES)),
    }


def _as_before(values: Any) -> Mask:
    """Whether each value equals the one before it."""
    same = np.zeros(len(values), bool)
    same[1:] = values[1:] == values[:-1]
    return same


def _order(registration: Any, tstart: Any, turn: Any) -> Any:
    """The stable order by those three. Most files have each history in order, which is quicker to see."""
    order = np.argsort(registration, kind="stable")
    if np.all((np.diff(tstart[order]) > 0) | (np.diff(registration[order]) > 0)):
        return order
    return np.lexsort((turn, tstart, registration))
