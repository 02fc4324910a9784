"""Cut complete histories short, as a real export has them."""

import hashlib
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
from attrs import evolve
from numpy.typing import NDArray

from elasdsl.language.policy import INDIVIDUAL_OFFER
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.synth.figures import Floats

_LAB_COLUMNS = ["crea", "bili", "inr", "sodium", "albu", "dial_biweekly", "variable_value"]
_IDS = {"donor_id": "id_donor", "registration_id": "id_registration"}
_FOLLOW_UP = ("relisting_date", "failure_date")


def as_recorded(registry: Registry, transplants: "pd.Series[pd.Timestamp]", end: date) -> Registry:
    """The registry as exported at `end`, had these transplants taken place.

    `transplants` holds a date by `id_registration`. Such a history ends in an FU row with the latest lab
    values and a URG row with the code FU. Any other stops at `end`, unless death or removal came first.
    """
    recipients = registry.recipients
    if unknown := sorted(set(transplants.index) - set(recipients["id_registration"])):
        raise ValueError(f"transplants of unknown registrations: {unknown[:5]}")
    listing = recipients.set_index("id_registration")["inc_date_time"]
    dates = transplants[transplants <= pd.Timestamp(end)].reindex(listing.index).astype(listing.dtype)
    transplanted = _days(dates - listing)
    exported = _days(pd.Timestamp(end) - listing)
    cuts = np.fmin(transplanted, exported)
    left = recipients["time_to_dereg"].where(lambda days: days <= cuts, transplanted)
    return evolve(
        registry,
        recipients=recipients.assign(time_to_dereg=left),
        status_files=tuple(
            StatusFile(file.name, partial(_cut_statuses, file, cuts, ~np.isnan(transplanted)))
            for file in registry.status_files
        ),
        aco=_until(registry.aco, cuts),
        diseases=_until(registry.diseases, cuts),
        profiles=_until(registry.profiles, cuts),
        digest=hashlib.sha256(registry.digest.encode() + cuts.tobytes()).hexdigest(),
    )


def recorded_transplants(transplants: pd.DataFrame, end: date) -> pd.DataFrame:
    """A run's transplants in the registry layout, followed up to `end`. Every failure is a death."""
    last = pd.Timestamp(end)
    relisted, died = (transplants[name].where(transplants[name] <= last) for name in _FOLLOW_UP)
    return transplants.rename(columns=_IDS)[[*_IDS.values(), "date", "graft", "split", "phase"]].assign(
        relisting_date=relisted, retransplant_date=None, death_date=died, last_seen_date=died.fillna(last)
    )


def recorded_offers(
    offers: pd.DataFrame, transplants: pd.DataFrame, recipients: pd.DataFrame
) -> pd.DataFrame:
    """A run's offers in the registry layout. A centre offer names a candidate only if it was accepted."""
    remainders = transplants[transplants["remainder"] == 1].set_index("donor_id")["graft"].astype(object)
    offers = offers.assign(graft=offers["donor_id"].map(remainders).where(offers["remainder"] == 1, "whole"))
    offers = offers[offers["answer"] != "withheld"].rename(columns=_IDS)
    answer = offers["answer"].astype(object).replace({"forced": "accepted", "split_declined": "declined"})
    named = (offers["offered_to"] == INDIVIDUAL_OFFER) | (answer != "center_declined")
    return offers.assign(
        offer=offers.groupby(["id_donor", "graft"], observed=True).cumcount() + 1,
        id_registration=offers["id_registration"].where(named),
        center=offers["id_registration"].map(recipients.set_index("id_registration")["recipient_center"]),
        answer=answer,
    )[["id_donor", "graft", "offer", "offered_to", "id_registration", "center", "phase", "answer"]]


def recorded_obligations(obligations: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """A run's obligations in the registry layout. One that a transplant makes is entered just after it."""
    made = obligations["insert_date"]
    entered = made.where(made < start, made + pd.Timedelta(seconds=1))
    names = {"start_date": "obl_start_date", "end_date": "obl_end_date", "blood_group": "obl_bg"}
    names |= {party: f"obl_{party}" for party in ("creditor", "debtor")}
    recorded = obligations[list(names)].rename(columns=names).assign(obl_insert_date=entered)
    return recorded[obligations["end_date"] != made]


def _days(spans: "pd.Series[pd.Timedelta]") -> Floats:
    return spans.dt.total_seconds().to_numpy(float) / 86400


def _until(history: pd.DataFrame, cuts: Floats) -> pd.DataFrame:
    return history[history["tstart"] <= cuts[history["registration"]]].reset_index(drop=True)


def _cut_statuses(file: StatusFile, cuts: Floats, transplanted: NDArray[np.bool_]) -> Statuses:
    statuses = file.read()
    kept = _until(statuses.updates, cuts)
    ended = kept.loc[kept["urgency"].isin(EXITS), "registration"]
    who = np.setdiff1d(np.flatnonzero(transplanted), ended)
    labs = kept[(kept["type_status"] == "LAB") & kept["registration"].isin(who)]
    labs = labs.drop_duplicates("registration", keep="last")[["registration", *_LAB_COLUMNS]]
    exits = pd.DataFrame({"registration": who, "type_status": "URG", "urgency": "FU", "dial_biweekly": 0.0})
    added = pd.concat([labs.assign(type_status="FU"), exits], ignore_index=True)
    added = added.assign(tstart=cuts[added["registration"]], variable_status=1.0, imputed=False, line=0)
    added = added.reindex(columns=kept.columns).astype(kept.dtypes.to_dict())
    updates = pd.concat([kept, added]).sort_values("registration", kind="stable", ignore_index=True)
    return evolve(statuses, updates=updates.assign(line=np.arange(len(updates)) + 2))
