"""Each candidate as they are on the day of listing.

Those who are already waiting at the cohort's start form the *standing list*.
"""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.random import Generator
from numpy.typing import NDArray

from elas_engine.interface import Floats, Ints
from elasdsl.synth.figures import (
    DAYS_A_YEAR,
    Figures,
    date_after,
    draw_bodies,
    from_shares,
    from_spread,
    weight_of,
    with_chance,
)

_MOST_OF_LIFE_WITH_A_GRAFT = 0.9  # This keeps a young child's earlier transplant well after the birth.


@frozen
class Candidates:
    """The candidates in order of listing, with the figures from which their other traits are drawn."""

    figures: Figures
    listed: Floats  # This counts days from the cohort's start, so it is negative on the standing list.
    country: Ints  # This is a position among the countries of the figures.
    group: Ints  # This is a position among their groups, each of which is a kind of disease.

    def __len__(self) -> int:
        return len(self.listed)

    def of_country(self, name: str) -> NDArray[Any]:
        """Return this figure of each candidate's country."""
        return np.array([country[name] for country in self.figures["countries"].values()])[self.country]

    def of_group(self, name: str) -> NDArray[Any]:
        """Return this figure of each candidate's group."""
        return np.array([group[name] for group in self.figures["groups"].values()])[self.group]

    def from_group_spread(self, rng: Generator, name: str) -> Floats:
        """Draw a value for each candidate from this spread of their group, or NaN if the group lacks it."""
        values = np.full(len(self), np.nan)
        for code, group in enumerate(self.figures["groups"].values()):
            if name in group:
                members = self.group == code
                values[members] = from_spread(rng, group[name], members.sum())
        return values

    def from_country_shares(self, rng: Generator, name: str) -> NDArray[Any]:
        """Draw a value for each candidate from these shares of their country."""
        values = np.empty(len(self), object)
        for code, country in enumerate(self.figures["countries"].values()):
            members = self.country == code
            values[members] = from_shares(rng, country[name], members.sum())
        return values


def draw_candidates(rng: Generator, figures: Figures, days: int, scale: float) -> Candidates:
    """Draw the listing day, country and group of the standing list, and of the listings in so many days."""
    groups = figures["groups"]
    listed_parts, country_parts, group_parts = [], [], []
    for code, country in enumerate(figures["countries"].values()):
        standing = round(country["waiting"] * scale)
        new = round(country["listings"] * scale * days / (figures["years_counted"] * DAYS_A_YEAR))
        shares = {i: country["groups"][name] for i, name in enumerate(groups)}
        standing_shares = {i: shares[i] * group["waiting"] for i, group in enumerate(groups.values())}
        waited = from_spread(rng, figures["standing_list"]["waited"], standing)
        listed_parts += [-waited, rng.uniform(0, days, new)]
        group_parts += [from_shares(rng, standing_shares, standing), from_shares(rng, shares, new)]
        country_parts.append(np.full(standing + new, code))
    listed = np.concatenate(listed_parts)
    order = np.argsort(listed)
    return Candidates(
        figures=figures,
        listed=listed[order],
        country=np.concatenate(country_parts)[order],
        group=np.concatenate(group_parts)[order],
    )


def draw_recipients(rng: Generator, candidates: Candidates) -> pd.DataFrame:
    """Draw the table of registrations, with a column `age` at listing that the registry does not keep."""
    figures, count = candidates.figures, len(candidates)
    age = candidates.from_group_spread(rng, "age")
    child_under = figures["candidates"]["child_under"]
    child = age < child_under
    age = np.where(child, age, np.maximum(age + candidates.of_country("older_by"), child_under))
    female = with_chance(rng, candidates.of_country("female") * candidates.of_group("female"), count)
    height, bmi = draw_bodies(rng, figures["bodies"], age, female)
    listing = date_after(figures, candidates.listed)
    born = date_after(figures, candidates.listed - age * DAYS_A_YEAR).astype("datetime64[D]")
    # A date of birth has no time of day, so the age follows from it again.
    age = (listing - born) / np.timedelta64(1, "D") / DAYS_A_YEAR
    since_transplant = candidates.from_group_spread(rng, "relisted_after")
    since_transplant = np.minimum(since_transplant, age * DAYS_A_YEAR * _MOST_OF_LIFE_WITH_A_GRAFT)
    child_center = candidates.from_country_shares(rng, "child_centers")
    adult_center = candidates.from_country_shares(rng, "centers")
    # The ids have one length, so that they sort as text in the order of listing.
    numbers = np.arange(count) + 10 ** len(str(count))
    return pd.DataFrame(
        {
            "id_registration": numbers.astype(str),
            "id_recipient": np.char.add("P", numbers.astype(str)),
            "inc_date_time": listing,
            "r_dob": born.astype("datetime64[s]"),
            "age": age,
            "recipient_country": np.array(list(figures["countries"]))[candidates.country],
            "recipient_center": np.where(child, child_center, adult_center),
            "patient_sex": np.where(female, "female", "male"),
            "r_height": height,
            "r_weight": weight_of(height, bmi),
            "r_bloodgroup": candidates.from_country_shares(rng, "blood_group"),
            "listed_kidney": with_chance(rng, figures["candidates"]["kidney"], count),
            "time_since_prev_txp": np.ceil(since_transplant),
            "prev_txp_living": False,
        }
    )


def draw_profiles(rng: Generator, candidates: Candidates, recipients: pd.DataFrame) -> pd.DataFrame:
    """Draw the table of profiles, which say what donors each candidate accepts."""
    figures, count = candidates.figures["profiles"], len(candidates)
    weight = recipients["r_weight"].to_numpy()
    child = recipients["age"].to_numpy() < candidates.figures["candidates"]["child_under"]
    segment = figures["left_lateral"]
    takes_segment = (weight < segment["under_kg"]) & with_chance(rng, segment["share"], count)
    heaviest = weight * from_spread(rng, figures["max_weight"], count)
    oldest_for_child = from_shares(rng, figures["max_donor_age"]["child"], count)
    oldest_for_adult = from_shares(rng, figures["max_donor_age"]["adult"], count)
    columns = {
        "min_donor_age": 0.0,
        "max_donor_age": np.where(child, oldest_for_child, oldest_for_adult),
        "min_weight": np.floor(weight * from_spread(rng, figures["min_weight"], count)),
        "max_weight": np.ceil(np.maximum(heaviest, takes_segment * figures["max_weight_for_split"])),
        "dcd": with_chance(rng, candidates.of_country("accepts_dcd"), count),
        "lls": takes_segment,
    }
    columns |= {name: with_chance(rng, share, count) for name, share in figures["accepts"].items()}
    return pd.DataFrame(columns).add_prefix("profile_").assign(registration=np.arange(count), tstart=0.0)


def draw_aco(rng: Generator, candidates: Candidates, exit_day: Floats) -> pd.DataFrame:
    """Draw who gets ACO status, and when. On the standing list it comes after the cohort's start."""
    count = len(candidates)
    day = from_spread(rng, candidates.figures["candidates"]["combined_after"], count)
    day = (day + np.maximum(-candidates.listed, 0)).round(2)
    chosen = np.flatnonzero(with_chance(rng, candidates.of_group("combined"), count) & (day < exit_day))
    return pd.DataFrame({"registration": chosen, "tstart": day[chosen], "aco_status": 1.0})
