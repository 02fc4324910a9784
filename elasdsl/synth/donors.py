"""Donors, and the obligations that are open at the start."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from elasdsl.synth.figures import (
    Figures,
    date_after,
    draw_bodies,
    from_shares,
    from_spread,
    weight_of,
    with_chance,
)


def draw_donors(rng: Generator, figures: Figures, name: str, count: int, days: int) -> pd.DataFrame:
    """Draw the table of donors for the country of this name, who are reported within so many days."""
    country, shared = figures["countries"][name], figures["donors"]
    child = with_chance(rng, shared["children"], count)
    child_age = from_spread(rng, shared["child_age"], count)
    adult_age = from_spread(rng, country["donor_age"], count)
    age = np.where(child, child_age, adult_age)
    female = with_chance(rng, country["donor_female"], count)
    height, bmi = draw_bodies(rng, figures["bodies"], age, female)
    bmi *= figures["bodies"]["donor_bmi"]
    center = from_shares(rng, country["donor_centers"], count)
    dcd = with_chance(rng, country["dcd"], count)
    limits = shared["marginal"]
    marginal = (np.floor(age) > limits["over_age"]) | (bmi > limits["over_bmi"])
    columns = {
        "id_donor": [f"{name[0]}{number}" for number in range(1, count + 1)],
        "d_date": date_after(figures, np.sort(rng.uniform(0, days, count))),
        "kth_offer": 1.0,
        "type_offer_detailed": "whole",
        "donor_country": name,
        "donor_procurement_center": center,
        "donor_alloc_center": center,
        "donor_age": np.floor(age),
        "d_sex": np.where(female, "female", "male"),
        "d_height": height,
        "d_weight": weight_of(height, bmi),
        "d_bloodgroup": from_shares(rng, country["blood_group"], count),
        "donor_death_cause_group": from_shares(rng, country["death_cause"], count),
        "graft_dcd": dcd,
        "graft_euthanasia": dcd & ~child & with_chance(rng, shared["euthanasia"].get(name, 0), count),
        "donor_marginal": marginal | with_chance(rng, limits["otherwise"], count),
    }
    for column, share in shared["findings"].items():
        columns[column] = with_chance(rng, share, count)
    for column, share in shared["adult_findings"].items():
        columns[column] = with_chance(rng, share, count) & ~child
    return pd.DataFrame(columns)


def open_obligations(figures: Figures) -> pd.DataFrame:
    """Return the table of obligations that are open at the cohort's start."""
    table = pd.DataFrame(figures["obligations"])
    since = date_after(figures, -table["days_open"].to_numpy(float))
    return pd.DataFrame(
        {
            "obl_insert_date": since,
            "obl_start_date": since,
            "obl_end_date": pd.NaT,
            "obl_bg": table["blood_group"],
            "obl_creditor": table["creditor"],
            "obl_debtor": table["debtor"],
        }
    )
