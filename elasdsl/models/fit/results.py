"""What a fit finds."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.interface import Floats
from elasdsl.models.fit.figures import figures

INTERCEPT = "intercept"
RELISTING = "relisting"
_BASELINE = "the baseline hazard after n refusals, which is (n / scale) ^ shape"
_SPREAD = "the spread, which is 1 divided by the Weibull shape"


@frozen
class Model:
    title: str
    rows: str  # what they are
    events: str
    scale: str = "log odds"  # of the coefficients
    others: str = "the standard deviations of the random effects"  # what else is estimated, if anything


# In the order of a liver's way.
MODELS = {
    "center_predictor": Model("Centre acceptance", "offers", "acceptances"),
    "adult_elective": Model("Acceptance for elective adults", "offers", "acceptances"),
    "adult_urgent": Model("Acceptance for urgent adults", "offers", "acceptances"),
    "child_elective": Model("Acceptance for elective children", "offers", "acceptances"),
    "child_urgent": Model("Acceptance for urgent children", "offers", "acceptances"),
    "adult_choice": Model("A centre's choice among adults", "candidates", "choices"),
    "child_choice": Model("A centre's choice among children", "candidates", "choices"),
    "rescue_predictor": Model(
        "Start of rescue", "livers", "rescue allocations", "log hazard ratio", _BASELINE
    ),
    "split_predictor": Model("Splitting", "livers", "splits"),
    "elective_log_scale": Model("Elective graft failure", "transplants", "failures", "log days", _SPREAD),
    "urgent_log_scale": Model("Urgent graft failure", "transplants", "failures", "log days", _SPREAD),
    RELISTING: Model("Re-listing", "failures", "re-listings", "", ""),
}


@frozen
class Estimate:
    term: str
    value: float
    error: float = nan
    built_in: float = nan
    remark: str = ""


@frozen(eq=False)
class Refit:
    name: str
    rows: int = 0
    events: int = 0
    kept: str = ""  # why the built-in model stays, if it does
    coefficients: Sequence[Estimate] = ()  # the intercept, and then those of the formula's covariates
    others: Sequence[Estimate] = ()
    figures: Mapping[str, Any] = {}  # as in figures.yaml
    calibration: pd.DataFrame | None = None
    caution: str = ""

    @property
    def model(self) -> Model:
        return MODELS[self.name]


def calibration(events: Floats, risk: Floats, refitted: Floats, built_in: Floats) -> pd.DataFrame | None:
    """Events observed and expected, in groups of equal size from the lowest risk to the highest."""
    groups = figures()["calibration_groups"]
    if len(events) < groups:
        return None
    table = pd.DataFrame({"rows": 1, "observed": events, "refitted": refitted, "built_in": built_in})
    group = np.arange(len(table)) * groups // len(table) + 1
    ordered = table.iloc[np.argsort(risk, kind="stable")].set_axis(pd.Index(group, name="group"))
    return ordered.groupby("group").sum().mask(ordered.isna().groupby("group").any()).reset_index()
