"""A few figures about the data, from which an analyst who knows the registry can see that it was misread."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.columns import YEAR
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.registry.checks.study_data import StudyData
from elasdsl.registry.derived import age_at_listing, countries_of, is_retransplant
from elasdsl.registry.histories import exception_rows, recorded_endings
from elasdsl.registry.meld import unos_meld_of
from elasdsl.registry.window import dates, durations, times

Figures = dict[str, float | None]  # The keys are labels. A figure is None if no row has a value.


@frozen
class DataProfile:
    """All recorded events in each year, and figures on the donors and registrations that take part."""

    years: dict[int, dict[str, int]]
    donors: Figures
    registrations: Figures


def profile_of(data: StudyData) -> DataProfile:
    """Return the profile of a study's data. Imputed updates do not count."""
    endings = recorded_endings(data.updates, len(data.registry.recipients))
    return DataProfile(
        years=_events_by_year(data, endings),
        donors=_donor_figures(data),
        registrations=_registration_figures(data, endings[data.selection.taking_part]),
    )


def _events_by_year(data: StudyData, endings: pd.DataFrame) -> dict[int, dict[str, int]]:
    listed = times(data.registry.recipients["inc_date_time"])
    ended = listed + durations(endings["tstart"])
    events = {
        "donors": times(data.donors["d_date"]),
        "listings": listed,
        "transplants": ended[endings["urgency"] == "FU"],
        "deaths": ended[endings["urgency"] == "D"],
        "removals": ended[endings["urgency"] == "R"],
    }
    event_years = {
        label: pd.DatetimeIndex(dates(moments[data.window.holds(moments)])).year
        for label, moments in events.items()
    }
    all_years = np.concatenate(list(event_years.values()))
    return {
        year: {label: int((years == year).sum()) for label, years in event_years.items()}
        for year in range(all_years.min(), all_years.max() + 1)
    }


def _donor_figures(data: StudyData) -> Figures:
    donors = data.donors
    height = donors["d_height"]
    if omissions := data.registry.omissions.get("donors"):
        height = height[~omissions.unrecorded(donors, "d_height")]  # The default would distort the median.
    return {
        **_medians(donors["donor_age"], donors["d_weight"], height),
        **_shares(data.policy, donors["d_sex"], donors["d_bloodgroup"], donors["donor_country"]),
        "% DCD": _percent(donors["graft_dcd"]),
        "% split grafts": _percent(donors["type_offer_detailed"] != "whole"),
    }


def _registration_figures(data: StudyData, endings: pd.DataFrame) -> Figures:
    taking_part = data.selection.taking_part
    people = data.registry.recipients[taking_part]
    countries = countries_of(people["recipient_center"], data.policy.geography)
    updates = data.updates[~data.updates["imputed"] & taking_part[data.updates["registration"]]]
    first_labs = updates[updates["type_status"] == "LAB"].drop_duplicates("registration")

    def percent_with_a_row_in(rows: pd.DataFrame) -> float | None:
        return _percent(people.index.isin(rows["registration"]))

    return {
        **_medians(age_at_listing(people) / YEAR, people["r_weight"], people["r_height"]),
        **_shares(data.policy, people["patient_sex"], people["r_bloodgroup"], countries),
        "median first MELD, from lab values": _median(unos_meld_of(first_labs)),
        "median first MELD, as recorded": _median(first_labs["variable_value"]),
        "median days to leaving the list": _median(endings["tstart"]),
        "% retransplants": _percent(is_retransplant(people)),
        "% ever HU": percent_with_a_row_in(updates[updates["urgency"] == "HU"]),
        "% ever with an exception": percent_with_a_row_in(updates[exception_rows(updates)]),
        "% with sodium": percent_with_a_row_in(updates[updates["sodium"].notna()]),
        "% with a disease group": percent_with_a_row_in(data.registry.diseases),
        "% with a donor profile": percent_with_a_row_in(data.registry.profiles),
    }


def _medians(age: Any, weight: Any, height: Any) -> Figures:
    return {"median age": _median(age), "median kg": _median(weight), "median cm": _median(height)}


def _shares(policy: Policy, sex: Any, blood_group: Any, country: Any) -> Figures:
    return {
        "% female": _percent(sex.dropna() == "female"),
        **{f"% blood group {group}": _percent(blood_group == group) for group in t.BLOOD_GROUP.members},
        **{f"% {name}": _percent(country == name) for name in policy.scope.words[t.COUNTRY]},
    }


def _median(values: Any) -> float | None:
    known = pd.Series(values).dropna()
    return round(float(known.median()), 1) if len(known) else None


def _percent(flags: Any) -> float | None:
    return round(100 * float(np.mean(flags)), 1) if len(flags) else None
