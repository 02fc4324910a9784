"""The facts about a row of a registry, including those that follow from its columns and from the policy."""

from math import nan
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.language import types as t
from elasdsl.language.facts import Fact
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Geography
from elasdsl.registry.window import Mask, times


def fact_values(table: pd.DataFrame, fact: Fact, geography: Geography) -> "pd.Series[Any]":
    """Return a fact's value in each row of a registry's table: a word, or a number in base units.

    The fact is one that the table records, or one about an offer that is known when the donor is reported.
    A value that is missing is NaN.
    """
    match fact.name:
        case "offer.year":
            return pd.Series(table["d_date"].dt.year)
        case "offer.remainder":
            # A remainder is made by a split during a run, so no recorded graft is one.
            return pd.Series(0, table.index)
        case "offer.country" | "offer.region" | "offer.party":
            return _of_centers(table["donor_alloc_center"], fact.name.removeprefix("offer."), geography)
    column = table[fact.column]
    if isinstance(fact.type, t.Enumeration):
        return column
    if fact.type == t.DATE:
        return pd.Series(times(column), table.index, copy=False)
    amounts: Floats = t.UNITS[fact.unit].in_base_units(column.to_numpy(np.float64))
    return pd.Series(amounts, table.index, copy=False)


def countries_of(centers: "pd.Series[Any]", geography: Geography) -> "pd.Series[Any]":
    """Return the country of each centre, or NaN where the policy places the centre in none."""
    return _of_centers(centers, "country", geography)


def party_of(place: str, policy: Policy) -> str | None:
    """Return the party that an obligation names, or None if the place is not within a single party.

    The place can be the party itself, one of its centres, or a country of an area.
    """
    if place in policy.scope.words[t.PARTY]:
        return place
    if place in policy.geography.areas:
        area = policy.geography.areas[place]
        return area if area != place else None
    if place in policy.scope.words[t.COUNTRY]:
        return None
    center = policy.geography.center(place)
    return center.party if center else None


def is_retransplant(recipients: pd.DataFrame) -> Mask:
    """Return which registrations follow an earlier transplant, by either of the columns that can say so."""
    earlier = recipients["time_since_prev_txp"].notna() | (recipients["n_previous_transplants"] > 0)
    return earlier.to_numpy()


def age_at_listing(recipients: pd.DataFrame) -> Floats:
    """Return each candidate's age when listed, in the engine's milliseconds."""
    return times(recipients["inc_date_time"]) - times(recipients["r_dob"])


def _of_centers(codes: "pd.Series[Any]", attribute: str, geography: Geography) -> "pd.Series[Any]":
    positions, distinct_codes = pd.factorize(codes)
    centers = map(geography.center, distinct_codes.tolist())
    # A missing code has the position -1, which picks the NaN at the end.
    values = [*(getattr(center, attribute) if center else nan for center in centers), nan]
    return pd.Series(np.array(values, object)[positions], codes.index, dtype=object)
