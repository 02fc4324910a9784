"""The models that can be fitted, the figures that steer a fit, and the results that it gives."""

from collections.abc import Mapping, Sequence
from functools import cache
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.interface import Floats
from elasdsl.io.yaml_files import read_figures

INTERCEPT = "intercept"
RELISTING = "relisting"
_BASELINE = "the baseline hazard after n refusals, which is (n / scale) ^ shape"
_SPREAD = "the spread, which is 1 divided by the Weibull shape"


@cache
def fit_figures() -> dict[str, Any]:
    """Return the priors and limits in data/fitting.yaml."""
    return read_figures("fitting")


def has_few_events(events: float, terms: int) -> bool:
    """Return whether a model, though it can be fitted, has few events for its number of terms."""
    return bool(events < fit_figures()["comfortable_events_per_term"] * terms)


@frozen
class ModelLabels:
    """The words with which reports and messages speak of a model."""

    title: str
    rows: str  # This says what the rows are, such as "offers".
    events: str
    scale: str = "log odds"  # The coefficients are on this scale.
    others: str = "the standard deviations of the random effects"  # These are estimated too, if any.


# The models are in the order in which a liver meets them.
MODELS = {
    "center_predictor": ModelLabels("Centre acceptance", "offers", "acceptances"),
    "adult_elective": ModelLabels("Acceptance for elective adults", "offers", "acceptances"),
    "adult_urgent": ModelLabels("Acceptance for urgent adults", "offers", "acceptances"),
    "child_elective": ModelLabels("Acceptance for elective children", "offers", "acceptances"),
    "child_urgent": ModelLabels("Acceptance for urgent children", "offers", "acceptances"),
    "adult_choice": ModelLabels("A centre's choice among adults", "candidates", "choices"),
    "child_choice": ModelLabels("A centre's choice among children", "candidates", "choices"),
    "rescue_predictor": ModelLabels(
        "Start of rescue", "livers", "rescue allocations", "log hazard ratio", _BASELINE
    ),
    "split_predictor": ModelLabels("Splitting", "livers", "splits"),
    "elective_log_scale": ModelLabels(
        "Elective graft failure", "transplants", "failures", "log days", _SPREAD
    ),
    "urgent_log_scale": ModelLabels("Urgent graft failure", "transplants", "failures", "log days", _SPREAD),
    RELISTING: ModelLabels("Re-listing", "failures", "re-listings", "", ""),
}


@frozen
class Estimate:
    """One estimated figure with its standard error, as a row of estimates.csv."""

    term: str
    value: float
    error: float = nan
    built_in: float = nan
    remark: str = ""


@frozen(eq=False)
class Refit:
    """The result of fitting one model."""

    name: str
    rows: int = 0
    events: int = 0
    kept: str = ""  # If the built-in model stays, this is the reason.
    coefficients: Sequence[Estimate] = ()  # The intercept comes first, and then the formula's covariates.
    others: Sequence[Estimate] = ()
    figures: Mapping[str, Any] = {}  # These have the form of figures.yaml.
    calibration: pd.DataFrame | None = None
    caution: str = ""

    @property
    def model(self) -> ModelLabels:
        return MODELS[self.name]


def calibration(events: Floats, risk: Floats, refitted: Floats, built_in: Floats) -> pd.DataFrame | None:
    """Return the events observed and expected, in groups of equal size from the lowest risk to the highest.

    Return None if there are fewer rows than groups. A sum is NaN if any of its rows is.
    """
    groups = fit_figures()["calibration_groups"]
    if len(events) < groups:
        return None
    table = pd.DataFrame({"rows": 1, "observed": events, "refitted": refitted, "built_in": built_in})
    group = np.arange(len(table)) * groups // len(table) + 1
    ordered = table.iloc[np.argsort(risk, kind="stable")].set_axis(pd.Index(group, name="group"))
    return ordered.groupby("group").sum().mask(ordered.isna().groupby("group").any()).reset_index()
