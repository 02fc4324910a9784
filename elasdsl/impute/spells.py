"""Histories as spells: stretches of time in which nothing that is recorded changes."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen

from elas_engine.columns import DAY
from elasdsl.impute.method import Floats, Mask, Rows
from elasdsl.impute.records import Records
from elasdsl.impute.rules import NO_EXCEPTION, Rules
from elasdsl.registry.derived import age_at_listing, is_retransplant
from elasdsl.registry.histories import among
from elasdsl.registry.tables import Registry

_LABS = {"lab_meld": "variable_value", "creatinine": "crea", "bilirubin": "bili", "inr": "inr"}
_NO_VALUE = -1.0  # of an exception; unlike NaN, it replaces the value before it
_YEAR = 365.25  # days


@frozen(eq=False)
class Spells:
    """Sorted by registration and time. Each registration has one from day 0, and its last may be empty."""

    who: Rows
    start: Floats
    entry: Floats  # by registration, as in Records
    end: Floats
    exited: Mask
    facts: pd.DataFrame  # a column for each name that data/imputation.yaml can use
    last: Rows = field(init=False)  # by registration
    stop: Floats = field(init=False)
    seen: Floats = field(init=False)  # the start, or the entry if that is later
    urgent: Mask = field(init=False)
    labs_from: Floats = field(init=False)  # when the lab values last changed
    status_from: Floats = field(init=False)
    status_until: Floats = field(init=False)
    _keys: Any = field(init=False)

    @last.default
    def _last(self) -> Rows:
        return np.searchsorted(self.who, np.arange(len(self.end)), "right") - 1

    @stop.default
    def _stop(self) -> Floats:
        stop = np.roll(self.start, -1)
        stop[self.last] = self.end
        return stop

    @seen.default
    def _seen(self) -> Floats:
        return np.maximum(self.start, self.entry[self.who])

    @urgent.default
    def _urgent(self) -> Mask:
        return np.asarray(self.facts["status"] == "HU")

    @labs_from.default
    def _labs_from(self) -> Floats:
        return self._unchanged(*_LABS)[0]

    @status_from.default
    def _status_from(self) -> Floats:
        return self._unchanged("status")[0]

    @status_until.default
    def _status_until(self) -> Floats:
        return self._unchanged("status")[1]

    @_keys.default
    def _sorted_keys(self) -> Any:
        return self.who + 1j * self.start  # complex numbers sort by their real part first

    def at(self, who: Rows | int, day: Floats | float) -> Rows:
        """The spell that each registration is in on that day, or its last."""
        return np.asarray(np.searchsorted(self._keys, who + 1j * day, "right") - 1)

    def at_risk(self, rows: Rows, day: float) -> Rows:
        """Those of these spells whose candidate is followed beyond that day."""
        return rows[(self.seen[rows] <= day) & (day < self.stop[rows])]

    def of_group(self, urgent: bool) -> Rows:
        return np.flatnonzero(self.urgent == urgent)

    def _unchanged(self, *names: str) -> tuple[Floats, Floats]:
        """For each spell, from when and until when these facts stay as they are."""
        facts = self.facts[list(names)].assign(who=self.who)
        changes = (facts != facts.shift()).any(axis=1).to_numpy()
        first, run = np.flatnonzero(changes), changes.cumsum() - 1
        return self.start[first][run], self.stop[np.append(first[1:], len(run)) - 1][run]


def spells_of(registry: Registry, records: Records, rules: Rules) -> Spells:
    changes = _changes(registry, records)
    states = changes.groupby("who").ffill().assign(who=changes["who"])
    states = states.drop_duplicates(["who", "start"], keep="last").reset_index(drop=True)
    who, start = states.pop("who").to_numpy(np.intp), states.pop("start").to_numpy()
    people = _people(registry.recipients, rules).take(who).reset_index(drop=True)
    facts = pd.concat([people, _with_scores(states, rules), _time_inactive(states, who, start)], axis=1)
    return Spells(who, start, records.entry, records.end, records.exited, facts)


def _changes(registry: Registry, records: Records) -> pd.DataFrame:
    """A row for each update, in order, with what it sets and NaN for the rest."""
    updates, diseases = records.updates, registry.diseases

    def rows(table: pd.DataFrame, **columns: Any) -> pd.DataFrame:
        return pd.DataFrame({"who": table["registration"], "start": table["tstart"], **columns})

    def of_type(*types: str) -> pd.DataFrame:
        return updates[among(updates["type_status"], types)]

    def exception(name: str, table: pd.DataFrame) -> pd.DataFrame:
        id_ = table["variable_detail"].where(table["variable_status"] == 1, NO_EXCEPTION)
        return rows(table, **{name: id_, f"{name}_value": table["variable_value"].fillna(_NO_VALUE)})

    labs, lapses = of_type("LAB", "FU"), of_type("DM")
    labs = labs[labs[list(_LABS.values())].notna().any(axis=1)]
    urgencies = updates[among(updates["urgency"], ["T", "HU", "NT"])]
    reason = urgencies["urgency_reason"].astype(object).where(urgencies["urgency"] == "NT")
    diseases = diseases[diseases["tstart"] <= records.end[diseases["registration"]]]
    at_listing = {"start": 0.0, "status": "NT", "inactivity_reason": "Other", "disease": ""}
    at_listing |= {"dialysis": 0.0, "marked_down": 0.0, "exception": NO_EXCEPTION, "ped": NO_EXCEPTION}
    parts = [
        pd.DataFrame({"who": np.arange(len(records.end)), **at_listing}),
        rows(labs, dialysis=labs["dial_biweekly"], **{name: labs[column] for name, column in _LABS.items()}),
        rows(lapses, marked_down=lapses["variable_status"]),
        rows(
            urgencies,
            status=urgencies["urgency"].astype(object),
            inactivity_reason=reason.where(reason.notna(), "Other"),
        ),
        exception("exception", of_type("SE", "NSE")),
        exception("ped", of_type("PED")),
        rows(diseases, disease=diseases["disease_group"].astype(object)),
    ]
    columns = list(dict.fromkeys(name for part in parts for name in part))
    changes = pd.concat([part.dropna(axis=1, how="all") for part in parts if len(part)], ignore_index=True)
    words = dict.fromkeys(["status", "inactivity_reason", "disease"], "category")
    return changes.reindex(columns=columns).astype(words).sort_values(["who", "start"], ignore_index=True)


def _people(recipients: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    age = age_at_listing(recipients) // DAY / _YEAR
    return pd.DataFrame(
        {
            "age": age,
            "child": age < rules.child_age,
            "weight": _filled(recipients["r_weight"]),
            "sex": recipients["patient_sex"],
            "blood_group": recipients["r_bloodgroup"],
            "retransplant": is_retransplant(recipients),
            "country": rules.countries(recipients).astype("category"),
        }
    )


def _with_scores(states: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    lowest = states["lab_meld"].min()
    lab_meld = states["lab_meld"].fillna(lowest).to_numpy()
    exception, ped = (
        rules.points(
            states[name].to_numpy(), states[f"{name}_value"].replace(_NO_VALUE, np.nan).to_numpy(), lab_meld
        )
        for name in ("exception", "ped")
    )
    groups = {id_: rules.group(id_) for id_ in states["exception"].unique()}
    return states.assign(
        **{
            name: np.log(_filled(states[name].where(states[name] > 0)))
            for name in ("creatinine", "bilirubin", "inr")
        },
        lab_meld=lab_meld,
        inactive=states["status"] == "NT",
        exception_meld=exception,
        match_meld=np.max([np.where(states["marked_down"], lowest, lab_meld), exception, ped], axis=0),
        has_exception=states["exception"] != NO_EXCEPTION,
        exception_group=states["exception"].map(groups).astype("category"),
    )


def _time_inactive(states: pd.DataFrame, who: Rows, start: Floats) -> pd.DataFrame:
    """As shares of the time from listing to each spell's start. The first day counts in full."""
    inactive, reason = states["status"] == "NT", states["inactivity_reason"]
    kinds = {"inactive": inactive, "too_bad": reason == "Too bad", "too_good": reason == "Too good"}
    before = pd.DataFrame(kinds, dtype=float).add_suffix("_share").shift(fill_value=0.0)
    days = before.mul(np.where(start > 0, np.diff(start, prepend=0), 0), axis=0).groupby(who).cumsum()
    return days.div(np.maximum(start, 1), axis=0)


def _filled(values: "pd.Series[float]") -> "pd.Series[float]":
    return values.fillna(values.median() if values.notna().any() else 1.0)
