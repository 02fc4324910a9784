"""A few figures by which an analyst who knows the registry sees that it was misread."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.columns import YEAR
from elasdsl.language import types as t
from elasdsl.registry.layout import EXITS
from elasdsl.registry.meld import COLUMNS, unos_meld
from elasdsl.registry.window import dates, durations, times
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import Inputs

Figures = dict[str, float | None]  # None where no row has a value


@frozen
class Profile:
    """Of those who take part, and of their recorded updates only."""

    years: dict[int, dict[str, int]]
    donors: Figures
    registrations: Figures


def profile_of(inputs: Inputs) -> Profile:
    recorded = inputs.updates[~inputs.updates["imputed"]]
    recorded = recorded[inputs.selection.taking_part[recorded["registration"]]]
    ends = recorded[recorded["urgency"].isin((*EXITS, "FU"))].drop_duplicates("registration")
    return Profile(_years(inputs, ends), _donors(inputs), _registrations(inputs, recorded, ends))


def _years(inputs: Inputs, ends: pd.DataFrame) -> dict[int, dict[str, int]]:
    listed = times(inputs.registry.recipients["inc_date_time"])
    left = listed[ends["registration"]] + durations(ends["tstart"])
    events = {
        "donors": times(inputs.donors["d_date"]),
        "listings": listed,
        **{
            what: left[ends["urgency"] == code]
            for what, code in (("transplants", "FU"), ("deaths", "D"), ("removals", "R"))
        },
    }
    years = {what: pd.DatetimeIndex(dates(at[inputs.window.holds(at)])).year for what, at in events.items()}
    seen = np.concatenate(list(years.values()))
    return {
        year: {what: int((found == year).sum()) for what, found in years.items()}
        for year in range(seen.min(), seen.max() + 1)
    }


def _donors(inputs: Inputs) -> Figures:
    donors, omissions = inputs.donors, inputs.registry.omissions.get("donors")
    height = (
        donors["d_height"][~omissions.unrecorded(donors, "d_height")] if omissions else donors["d_height"]
    )
    return {
        **_medians(donors["donor_age"], donors["d_weight"], height),
        **_groups(inputs, donors["d_sex"], donors["d_bloodgroup"], donors["donor_country"]),
        "% DCD": _percent(donors["graft_dcd"]),
        "% split grafts": _percent(donors["type_offer_detailed"] != "whole"),
    }


def _registrations(inputs: Inputs, updates: pd.DataFrame, ends: pd.DataFrame) -> Figures:
    registry = inputs.registry
    people = registry.recipients[inputs.selection.taking_part]
    age = (times(people["inc_date_time"]) - times(people["r_dob"])) / YEAR
    countries = encoding.countries_of(people["recipient_center"], inputs.policy)
    labs = updates[updates["type_status"] == "LAB"].drop_duplicates("registration")

    def ever(rows: pd.DataFrame) -> float | None:
        return _percent(people.index.isin(rows["registration"]))

    return {
        **_medians(age, people["r_weight"], people["r_height"]),
        **_groups(inputs, people["patient_sex"], people["r_bloodgroup"], countries),
        "median first MELD, from lab values": _median(unos_meld({it: labs[it].to_numpy() for it in COLUMNS})),
        "median first MELD, as recorded": _median(labs["variable_value"]),
        "median days to leaving the list": _median(ends["tstart"]),
        "% retransplants": _percent(people["n_previous_transplants"] > 0),
        "% ever HU": ever(updates[updates["urgency"] == "HU"]),
        "% ever with an exception": ever(updates[encoding.exception_rows(updates)]),
        "% with sodium": ever(updates[updates["sodium"].notna()]),
        "% with a disease group": ever(registry.diseases),
        "% with a donor profile": ever(registry.profiles),
    }


def _medians(age: Any, weight: Any, height: Any) -> Figures:
    return {"median age": _median(age), "median kg": _median(weight), "median cm": _median(height)}


def _groups(inputs: Inputs, sex: Any, blood_group: Any, country: Any) -> Figures:
    return {
        "% female": _percent(sex.dropna() == "female"),
        **{f"% blood group {group}": _percent(blood_group == group) for group in t.BLOOD_GROUP.members},
        **{f"% {name}": _percent(country == name) for name in inputs.policy.scope.words[t.COUNTRY]},
    }


def _median(values: Any) -> float | None:
    known = pd.Series(values).dropna()
    return round(float(known.median()), 1) if len(known) else None


def _percent(flags: Any) -> float | None:
    return round(100 * float(np.mean(flags)), 1) if len(flags) else None
