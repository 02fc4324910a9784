"""Histories as spells. A spell is a stretch of time in which nothing that is recorded changes."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from elas_engine.columns import DAY, YEAR
from elas_engine.interface import Floats, Ints
from elasdsl.impute.records import RecordedHistories
from elasdsl.impute.rules import NO_EXCEPTION, BaselineRules
from elasdsl.registry.derived import age_at_listing, is_retransplant
from elasdsl.registry.histories import among, time_keys
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Mask

_LABS = {"lab_meld": "variable_value", "creatinine": "crea", "bilirubin": "bili", "inr": "inr"}
# This marks an exception without a value. NaN would not do, since it keeps the value of the row before.
_NO_VALUE = -1.0
_AT_LISTING = {
    "start": 0.0,
    "status": "NT",
    "inactivity_reason": "Other",
    "disease": "",
    "dialysis": 0.0,
    "marked_down": 0.0,
    "exception": NO_EXCEPTION,
    "ped": NO_EXCEPTION,
}


@frozen(eq=False, kw_only=True)
class HistorySpells:
    """The spells of all histories, sorted by registration and time. Times are days since the listing.

    Every registration has a spell from day 0, and its last spell may have no length.
    """

    # These have a value for each registration. The first three are those of RecordedHistories.
    entry: Floats
    end: Floats
    exited: Mask
    last: Ints  # This is the registration's last spell.

    # These have a value for each spell.
    registration: Ints
    start: Floats
    stop: Floats
    seen_from: Floats  # This is the start, or the registration's entry if that is later.
    urgent: Mask
    labs_from: Floats  # The lab values have been the same since this day.
    status_from: Floats  # The status (T, NT or HU) is the same from this day until the next one.
    status_until: Floats
    facts: pd.DataFrame  # It has a column for each name that data/imputation.yaml can use.
    keys: NDArray[np.complex128]  # These are the `time_keys` of the starts.

    def at(self, registrations: Ints | int, day: Floats | float) -> Ints:
        """Return the spell that each registration is in on that day, or its last spell if it has ended."""
        return np.asarray(np.searchsorted(self.keys, time_keys(registrations, day), "right") - 1)

    def at_risk(self, rows: Ints, day: float) -> Ints:
        """Return those of these spells that are under observation on that day, and last beyond it."""
        return rows[(self.seen_from[rows] <= day) & (day < self.stop[rows])]

    def of_group(self, urgent: bool) -> Ints:
        """Return the spells with HU status, or those without it."""
        return np.flatnonzero(self.urgent == urgent)


def spells_of(registry: Registry, records: RecordedHistories, rules: BaselineRules) -> HistorySpells:
    """Return the recorded histories as spells, with the facts on which candidates are matched."""
    changes = _changes(registry, records)
    states = changes.groupby("registration").ffill().assign(registration=changes["registration"])
    states = states.drop_duplicates(["registration", "start"], keep="last").reset_index(drop=True)
    registration = states.pop("registration").to_numpy(np.int64)
    start = states.pop("start").to_numpy()
    fixed = _fixed_facts(registry.recipients, rules).take(registration).reset_index(drop=True)
    inactivity = _shares_inactive(states, registration, start)
    facts = pd.concat([fixed, _with_scores(states, rules), inactivity], axis=1)

    last = np.searchsorted(registration, np.arange(len(records.end)), "right") - 1
    stop = np.roll(start, -1)
    stop[last] = records.end
    first_with_labs, _ = _equal_runs(facts[list(_LABS)].assign(registration=registration))
    first_with_status, last_with_status = _equal_runs(facts[["status"]].assign(registration=registration))
    return HistorySpells(
        entry=records.entry,
        end=records.end,
        exited=records.exited,
        last=last,
        registration=registration,
        start=start,
        stop=stop,
        seen_from=np.maximum(start, records.entry[registration]),
        urgent=np.asarray(facts["status"] == "HU"),
        labs_from=start[first_with_labs],
        status_from=start[first_with_status],
        status_until=stop[last_with_status],
        facts=facts,
        keys=time_keys(registration, start),
    )


def _equal_runs(table: pd.DataFrame) -> tuple[Ints, Ints]:
    """Return, for each row, the first and the last row of the run of equal rows that it is in."""
    begins_run = (table != table.shift()).any(axis=1).to_numpy()
    first = np.flatnonzero(begins_run)
    last = np.append(first[1:], len(table)) - 1
    run = begins_run.cumsum() - 1
    return first[run], last[run]


def _changes(registry: Registry, records: RecordedHistories) -> pd.DataFrame:
    """Return a row for each listing and update, in order. It holds what that sets, and NaN for the rest."""
    updates, diseases = records.updates, registry.diseases

    def setting(table: pd.DataFrame, **facts: Any) -> pd.DataFrame:
        return pd.DataFrame({"registration": table["registration"], "start": table["tstart"], **facts})

    def of_type(*types: str) -> pd.DataFrame:
        return updates[among(updates["type_status"], types)]

    def setting_exception(name: str, table: pd.DataFrame) -> pd.DataFrame:
        id_ = table["variable_detail"].where(table["variable_status"] == 1, NO_EXCEPTION)
        return setting(table, **{name: id_, f"{name}_value": table["variable_value"].fillna(_NO_VALUE)})

    labs = of_type("LAB", "FU")
    labs = labs[labs[list(_LABS.values())].notna().any(axis=1)]
    lab_values = {name: labs[column] for name, column in _LABS.items()}
    mark_downs = of_type("DM")
    urgencies = updates[among(updates["urgency"], ["T", "HU", "NT"])]
    reason = urgencies["urgency_reason"].astype(object).where(urgencies["urgency"] == "NT")
    diseases = diseases[diseases["tstart"] <= records.end[diseases["registration"]]]
    parts = [
        pd.DataFrame({"registration": np.arange(len(records.end)), **_AT_LISTING}),
        setting(labs, dialysis=labs["dial_biweekly"], **lab_values),
        setting(mark_downs, marked_down=mark_downs["variable_status"]),
        setting(
            urgencies,
            status=urgencies["urgency"].astype(object),
            inactivity_reason=reason.where(reason.notna(), "Other"),
        ),
        setting_exception("exception", of_type("SE", "NSE")),
        setting_exception("ped", of_type("PED")),
        setting(diseases, disease=diseases["disease_group"].astype(object)),
    ]
    # Empty parts and columns would affect the types that `concat` chooses, so they are put back afterwards.
    columns = list(dict.fromkeys(name for part in parts for name in part))
    changes = pd.concat([part.dropna(axis=1, how="all") for part in parts if len(part)], ignore_index=True)
    categories = dict.fromkeys(["status", "inactivity_reason", "disease"], "category")
    changes = changes.reindex(columns=columns).astype(categories)
    return changes.sort_values(["registration", "start"], ignore_index=True)


def _fixed_facts(recipients: pd.DataFrame, rules: BaselineRules) -> pd.DataFrame:
    """Return the facts of each registration that stay as they were at listing."""
    whole_days = age_at_listing(recipients) // DAY
    age = whole_days / (YEAR / DAY)
    return pd.DataFrame(
        {
            "age": age,
            "child": age < rules.child_age,
            "weight": _filled_with_median(recipients["r_weight"]),
            "sex": recipients["patient_sex"],
            "blood_group": recipients["r_bloodgroup"],
            "retransplant": is_retransplant(recipients),
            "country": rules.countries(recipients).astype("category"),
        }
    )


def _with_scores(states: pd.DataFrame, rules: BaselineRules) -> pd.DataFrame:
    """Return the states with their scores added, and with the logarithm in place of each lab value."""
    lowest = states["lab_meld"].min()
    lab_meld = states["lab_meld"].fillna(lowest).to_numpy()

    def points(name: str) -> Floats:
        equivalents = states[f"{name}_value"].replace(_NO_VALUE, np.nan).to_numpy()
        return rules.points(states[name].to_numpy(), equivalents, lab_meld)

    exception_meld = points("exception")
    counted_lab_meld = np.where(states["marked_down"], lowest, lab_meld)
    groups = {id_: rules.group(id_) for id_ in states["exception"].unique()}
    logarithms = {
        name: np.log(_filled_with_median(states[name].where(states[name] > 0)))
        for name in ("creatinine", "bilirubin", "inr")
    }
    return states.assign(
        **logarithms,
        lab_meld=lab_meld,
        inactive=states["status"] == "NT",
        exception_meld=exception_meld,
        match_meld=np.max([counted_lab_meld, exception_meld, points("ped")], axis=0),
        has_exception=states["exception"] != NO_EXCEPTION,
        exception_group=states["exception"].map(groups).astype("category"),
    )


def _shares_inactive(states: pd.DataFrame, registration: Ints, start: Floats) -> pd.DataFrame:
    """Return the share of the time before each spell that was spent inactive, in all and for two reasons."""
    reason = states["inactivity_reason"]
    kinds = {
        "inactive_share": states["status"] == "NT",
        "too_bad_share": reason == "Too bad",
        "too_good_share": reason == "Too good",
    }
    in_previous_spell = pd.DataFrame(kinds, dtype=float).shift(fill_value=0.0)
    previous_length = np.where(start > 0, np.diff(start, prepend=0), 0)
    days = in_previous_spell.mul(previous_length, axis=0).groupby(registration).cumsum()
    # The first day counts in full, so that a few hours do not make a large share.
    return days.div(np.maximum(start, 1), axis=0)


def _filled_with_median(values: "pd.Series[float]") -> "pd.Series[float]":
    return values.fillna(values.median() if values.notna().any() else 1.0)
