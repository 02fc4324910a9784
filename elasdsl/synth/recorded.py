"""A synthetic cohort as a real export would have it: with histories cut short, offers and transplants."""

import hashlib
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.interface import Floats
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.registry.histories import first_endings
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.registry.window import Mask
from elasdsl.synth.figures import SECONDS_A_DAY

_LAB_COLUMNS = ["crea", "bili", "inr", "sodium", "albu", "dial_biweekly", "variable_value"]
_IDS = {"donor_id": "id_donor", "registration_id": "id_registration"}


def as_recorded(registry: Registry, transplants: "pd.Series[pd.Timestamp]", end: date) -> Registry:
    """Return the registry as exported at `end`, had these transplants taken place.

    `transplants` holds a date by `id_registration`. Such a history ends in an FU row with the latest lab
    values and a URG row with the code FU. Any other stops at `end`, unless death or removal came first.
    """
    recipients = registry.recipients
    unknown = sorted(set(transplants.index) - set(recipients["id_registration"]))
    if unknown:
        raise ValueError(f"transplants of unknown registrations: {unknown[:5]}")
    listing = recipients.set_index("id_registration")["inc_date_time"]
    dates = transplants[transplants <= pd.Timestamp(end)].reindex(listing.index).astype(listing.dtype)
    transplant_day = _days(dates - listing)
    export_day = _days(pd.Timestamp(end) - listing)
    cuts = np.fmin(transplant_day, export_day)
    left = recipients["time_to_dereg"].where(recipients["time_to_dereg"] <= cuts, transplant_day)
    return evolve(
        registry,
        recipients=recipients.assign(time_to_dereg=left),
        status_files=tuple(
            StatusFile(file.name, partial(_cut_statuses, file, cuts, ~np.isnan(transplant_day)))
            for file in registry.status_files
        ),
        aco=_until(registry.aco, cuts),
        diseases=_until(registry.diseases, cuts),
        profiles=_until(registry.profiles, cuts),
        digest=hashlib.sha256(registry.digest.encode() + cuts.tobytes()).hexdigest(),
    )


def recorded_transplants(transplants: pd.DataFrame, end: date) -> pd.DataFrame:
    """Return a run's transplants in the registry layout, followed up to `end`. Every failure is a death."""
    last = pd.Timestamp(end)
    relisted = transplants["relisting_date"].where(transplants["relisting_date"] <= last)
    died = transplants["failure_date"].where(transplants["failure_date"] <= last)
    return transplants.rename(columns=_IDS)[[*_IDS.values(), "date", "graft", "split", "phase"]].assign(
        relisting_date=relisted, retransplant_date=None, death_date=died, last_seen_date=died.fillna(last)
    )


def recorded_offers(
    offers: pd.DataFrame, transplants: pd.DataFrame, recipients: pd.DataFrame
) -> pd.DataFrame:
    """Return a run's offers in the registry layout. An offer that a whole centre declines names nobody."""
    remainders = transplants[transplants["remainder"] == 1].set_index("donor_id")["graft"].astype(object)
    offers = offers.assign(graft=offers["donor_id"].map(remainders).where(offers["remainder"] == 1, "whole"))
    offers = offers[offers["answer"] != "withheld"].rename(columns=_IDS)
    answer = offers["answer"].astype(object).replace({"forced": "accepted", "split_declined": "declined"})
    named = (offers["offered_to"] == INDIVIDUAL_OFFER) | (answer != "center_declined")
    offers = offers.assign(
        offer=offers.groupby(["id_donor", "graft"], observed=True).cumcount() + 1,
        id_registration=offers["id_registration"].where(named),
        center=offers["id_registration"].map(recipients.set_index("id_registration")["recipient_center"]),
        answer=answer,
    )
    return offers[
        ["id_donor", "graft", "offer", "offered_to", "id_registration", "center", "phase", "answer"]
    ]


def recorded_obligations(obligations: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """Return a run's obligations in the registry layout, without those that ended as they were made.

    An obligation that a transplant makes is entered just after that transplant.
    """
    made = obligations["insert_date"]
    entered = made.where(made < start, made + pd.Timedelta(seconds=1))
    names = {"start_date": "obl_start_date", "end_date": "obl_end_date", "blood_group": "obl_bg"}
    names |= {party: f"obl_{party}" for party in ("creditor", "debtor")}
    recorded = obligations[list(names)].rename(columns=names).assign(obl_insert_date=entered)
    return recorded[obligations["end_date"] != made]


def _days(spans: "pd.Series[pd.Timedelta]") -> Floats:
    return spans.dt.total_seconds().to_numpy(float) / SECONDS_A_DAY


def _until(history: pd.DataFrame, cuts: Floats) -> pd.DataFrame:
    return history[history["tstart"] <= cuts[history["registration"]]].reset_index(drop=True)


def _cut_statuses(file: StatusFile, cuts: Floats, transplanted: Mask) -> Statuses:
    """Return the histories up to their cuts, with the two rows that record each transplant."""
    statuses = file.read()
    kept = _until(statuses.updates, cuts)
    exited = first_endings(kept, len(cuts), EXITS)["tstart"].notna().to_numpy()
    recipients = np.flatnonzero(transplanted & ~exited)
    labs = kept[(kept["type_status"] == "LAB") & kept["registration"].isin(recipients)]
    labs = labs.drop_duplicates("registration", keep="last")[["registration", *_LAB_COLUMNS]]
    endings = {"registration": recipients, "type_status": "URG", "urgency": "FU", "dial_biweekly": 0.0}
    added = pd.concat([labs.assign(type_status="FU"), pd.DataFrame(endings)], ignore_index=True)
    added = added.assign(tstart=cuts[added["registration"]], variable_status=1.0, imputed=False, line=0)
    added = added.reindex(columns=kept.columns).astype(kept.dtypes.to_dict())
    updates = pd.concat([kept, added]).sort_values("registration", kind="stable", ignore_index=True)
    # The first row of a file is on line 2, under the header.
    return evolve(statuses, updates=updates.assign(line=np.arange(len(updates)) + 2))
