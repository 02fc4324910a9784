"""Small registries for the tests of imputation, written out or drawn at random."""

import numpy as np
import pandas as pd

from elasdsl.impute.method import read_method
from elasdsl.impute.records import read_records
from elasdsl.impute.rules import BaselineRules
from elasdsl.impute.spells import spells_of
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.registry.read.reader import registry_from_frames
from tests.registry.sample import sample_text

METHOD, PAPER = read_method(), read_method("paper")
RULES = BaselineRules(load_policy(BASELINE), METHOD)
LISTED = pd.Timestamp(2016, 2, 1)  # after the first donor


def lab(day, meld, dialysis=0):
    values = {"crea": meld / 10, "bili": meld / 4, "inr": meld / 10, "dial_biweekly": dialysis}
    return {"tstart": day, "type_status": "LAB", "variable_value": meld, **values}


def urg(day, code, reason=None):
    return {"tstart": day, "type_status": "URG", "variable_value": code, "urgency_reason": reason}


def switch(day, type_, on=1, id_=None, value=None):
    row = {"tstart": day, "type_status": type_, "variable_status": on}
    return row | {"variable_detail": id_, "variable_value": value}


def person(*updates, meld=20, status="T", age=50, **columns):
    recipient = {"r_dob": LISTED - pd.Timedelta(days=round(age * 365.25)), "inc_date_time": LISTED}
    recipient |= {"recipient_center": "GBCTP", "r_bloodgroup": "A", "r_weight": 80} | columns
    return recipient, [lab(0, meld), urg(0, status), *updates]


def export(*people):
    """Return a registry of these people. Those listed at one moment keep their order."""
    recipients = [{"id_registration": f"{n:05}"} | recipient for n, (recipient, _) in enumerate(people)]
    updates = [{"id_registration": f"{n:05}"} | row for n, (_, rows) in enumerate(people) for row in rows]
    statuses = pd.DataFrame(updates, dtype=object).map(lambda cell: "" if pd.isna(cell) else str(cell))
    return registry_from_frames(pd.DataFrame(recipients), sample_text()["donors"], statuses)


def spells_in(registry):
    records = read_records(registry, METHOD)
    return spells_of(registry, records, RULES), records


def added(updates):
    """Return the rows imputed for the first history, as (day, type, code or switch, id, value)."""
    rows = updates.query("registration == 0 and imputed")
    code = rows["urgency"].astype(object).where(rows["urgency"].notna(), rows["variable_status"])
    table = rows.assign(code=code)[["tstart", "type_status", "code", "variable_detail", "variable_value"]]
    return [tuple(cell for cell in row if not pd.isna(cell)) for row in table.to_numpy()]


def random_people(count, seed, transplants=True):
    """Yield people of whom the sick die and get a liver sooner. Without transplants, they live on."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        first = meld = int(rng.integers(8, 25))
        day, active, rows, transplant = 0.0, True, [], np.inf
        while True:
            risk = np.exp((meld - 20) / 6)
            *waits, offer = rng.exponential([20, 300, 400 / risk, 150 / risk])
            if active and offer < min(waits):
                transplant = min(transplant, day + offer)
            day, event = day + min(waits), np.argmin(waits)
            if event == 2:
                break
            if event == 0:
                meld = int(np.clip(meld + rng.normal(2, 6), 6, 40))
            active ^= event == 1
            rows.append(urg(day, "T" if active else "NT") if event else lab(day, meld))
        end = urg(transplant, "FU") if transplants and transplant < day else urg(day, "D")
        yield person(*(row for row in rows if row["tstart"] < end["tstart"]), end, meld=first)
