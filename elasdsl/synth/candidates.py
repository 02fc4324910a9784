"""Who is listed: each candidate as they are on the day of listing."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.random import Generator
from numpy.typing import NDArray

from elasdsl.synth.figures import (
    YEAR,
    Figures,
    Floats,
    Rows,
    bodies,
    date_after,
    each,
    from_shares,
    from_spread,
    weight_of,
    with_chance,
)


@frozen
class Candidates:
    """An array per trait, in order of listing."""

    figures: Figures
    listed: Floats  # days from the start; negative on the standing list
    country: Rows  # position among the figures' countries
    group: Rows  # and among their groups

    def __len__(self) -> int:
        return len(self.listed)

    def of_country(self, name: str) -> NDArray[Any]:
        return each(self.figures["countries"].values(), name, self.country)

    def of_group(self, name: str) -> NDArray[Any]:
        return each(self.figures["groups"].values(), name, self.group)

    def from_group_spread(self, rng: Generator, name: str) -> Floats:
        """A value for each candidate; NaN in a group without that spread."""
        values = np.full(len(self), np.nan)
        for code, group in enumerate(self.figures["groups"].values()):
            if name in group:
                members = self.group == code
                values[members] = from_spread(rng, group[name], members.sum())
        return values

    def from_country_shares(self, rng: Generator, name: str) -> NDArray[Any]:
        values = np.empty(len(self), object)
        for code, country in enumerate(self.figures["countries"].values()):
            members = self.country == code
            values[members] = from_shares(rng, country[name], members.sum())
        return values


def draw_candidates(rng: Generator, figures: Figures, days: int, scale: float) -> Candidates:
    """The standing list, and the listings of the days that follow."""
    groups = figures["groups"]
    parts = []
    for code, country in enumerate(figures["countries"].values()):
        standing = round(country["waiting"] * scale)
        new = round(country["listings"] * scale * days / (figures["years_counted"] * YEAR))
        shares = {i: country["groups"][name] for i, name in enumerate(groups)}
        standing_shares = {i: shares[i] * group["waiting"] for i, group in enumerate(groups.values())}
        listed = -from_spread(rng, figures["standing_list"]["waited"], standing), rng.uniform(0, days, new)
        group = from_shares(rng, standing_shares, standing), from_shares(rng, shares, new)
        parts.append((np.concatenate(listed), np.full(standing + new, code), np.concatenate(group)))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0])
    return Candidates(figures, *(column[order] for column in columns))


def draw_recipients(rng: Generator, candidates: Candidates) -> pd.DataFrame:
    """The table of registrations, with a column `age` at listing that the registry does not keep."""
    figures, count = candidates.figures, len(candidates)
    age = candidates.from_group_spread(rng, "age")
    child_under = figures["candidates"]["child_under"]
    child = age < child_under
    age = np.where(child, age, np.maximum(age + candidates.of_country("older_by"), child_under))
    female = with_chance(rng, candidates.of_country("female") * candidates.of_group("female"), count)
    height, bmi = bodies(rng, figures["bodies"], age, female)
    centers = (candidates.from_country_shares(rng, name) for name in ("child_centers", "centers"))
    listing = date_after(figures, candidates.listed)
    born = date_after(figures, candidates.listed - age * YEAR).astype("datetime64[D]")
    age = (listing - born) / np.timedelta64(1, "D") / YEAR
    since_transplant = np.minimum(candidates.from_group_spread(rng, "relisted_after"), age * YEAR * 0.9)
    numbers = np.arange(count) + 10 ** len(str(count))  # of one length, so that they sort as text too
    return pd.DataFrame(
        {
            "id_registration": numbers.astype(str),
            "id_recipient": np.char.add("P", numbers.astype(str)),
            "inc_date_time": listing,
            "r_dob": born.astype("datetime64[s]"),
            "age": age,
            "recipient_country": np.array(list(figures["countries"]))[candidates.country],
            "recipient_center": np.where(child, *centers),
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
    """Which donors each candidate accepts."""
    figures, count = candidates.figures["profiles"], len(candidates)
    weight = recipients["r_weight"].to_numpy()
    child = recipients["age"].to_numpy() < candidates.figures["candidates"]["child_under"]
    oldest = (from_shares(rng, figures["max_donor_age"][who], count) for who in ("child", "adult"))
    segment = figures["left_lateral"]
    takes_segment = (weight < segment["under_kg"]) & with_chance(rng, segment["share"], count)
    heaviest = weight * from_spread(rng, figures["max_weight"], count)
    columns = {
        "min_donor_age": 0.0,
        "max_donor_age": np.where(child, *oldest),
        "min_weight": np.floor(weight * from_spread(rng, figures["min_weight"], count)),
        "max_weight": np.ceil(np.maximum(heaviest, takes_segment * figures["max_weight_for_split"])),
        "dcd": with_chance(rng, candidates.of_country("accepts_dcd"), count),
        "lls": takes_segment,
    } | {name: with_chance(rng, share, count) for name, share in figures["accepts"].items()}
    return pd.DataFrame(columns).add_prefix("profile_").assign(registration=np.arange(count), tstart=0.0)


def draw_combined(rng: Generator, candidates: Candidates, exits: Floats) -> pd.DataFrame:
    """Who gets ACO status, and when. On the standing list it comes after the start."""
    count = len(candidates)
    day = from_spread(rng, candidates.figures["candidates"]["combined_after"], count)
    day = (day + np.maximum(-candidates.listed, 0)).round(2)
    who = np.flatnonzero(with_chance(rng, candidates.of_group("combined"), count) & (day < exits))
    return pd.DataFrame({"registration": who, "tstart": day[who], "aco_status": 1.0})
