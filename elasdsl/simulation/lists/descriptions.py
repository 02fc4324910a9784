"""The donor and the candidates of a match list, in a few words."""

from math import floor, isfinite
from typing import Any

import pandas as pd

from elasdsl.language.resolve.geography import NONE
from elasdsl.simulation.lists.matching import MatchLists


def describe_donor(lists: MatchLists, donor: int) -> str:
    """Return one line about the graft, the donor, the allocating centre and the date."""
    row = lists.inputs.donors.iloc[donor]
    center = lists.inputs.policy.geography.center(row["donor_alloc_center"])
    graft = str(row["type_offer_detailed"]).replace("_", " ")
    traits = [
        "whole liver" if graft == "whole" else f"{graft} graft",
        "DCD" if row["graft_dcd"] == 1 else "",
        f"group {row['d_bloodgroup']}",
        f"{floor(row['donor_age'])} years" if pd.notna(row["donor_age"]) else "",
        f"{row['d_weight']:g} kg" if pd.notna(row["d_weight"]) else "",
        f"{center.code} ({center.country})" if center else "",
        f"{row['d_date']:%Y-%m-%d}",
    ]
    return ", ".join(filter(None, traits))


def describe_candidate(row: "pd.Series[Any]") -> str:
    """Return one line about the candidate in this row of a match list."""
    traits = [
        f"{row['center']} ({row['country']})",
        f"group {row['blood_group']}",
        f"{floor(row['age'])} years" if pd.notna(row["age"]) else "",
        f"lab-MELD {points(row['lab_meld'])}",
        f"exception {row['exception']}" if row["exception"] != NONE else "",
    ]
    return ", ".join(filter(None, traits))


def points(score: float) -> str:
    """Return a score in whole points, with a half rounded up, or "" if it is missing or infinite."""
    return str(floor(score + 0.5)) if isfinite(score) else ""
