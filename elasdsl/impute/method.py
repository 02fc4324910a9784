"""The figures of imputation. They are read from data/imputation.yaml, which says what each one means."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from attrs import frozen

from elas_engine.interface import Floats
from elasdsl.io.yaml_files import read_figures


@frozen
class UrgencyGroup:
    """The figures for either HU or elective candidates, who are modelled and matched apart."""

    urgent: bool
    horizon: float
    size: int
    covariates: Sequence[str]
    calipers: Mapping[str, float]


@frozen
class NearestFigures:
    """The figures that only the method `nearest` needs."""

    size: int
    covariates: Sequence[str]
    death_caliper: float
    removal_caliper: float
    first_days: float
    criteria: Mapping[str, float]
    most_searched: int
    urgent_term: float


@frozen
class ImputationMethod:
    """The name of the chosen method, with the figures of both methods."""

    name: Literal["nearest", "paper"]
    groups: tuple[UrgencyGroup, UrgencyGroup]  # The elective group comes first.
    nearest: NearestFigures
    transplant_covariates: Sequence[str]
    ridge: float
    largest_weight: float
    splines: Sequence[str]
    knots: Sequence[float]
    most_levels: int
    first_landmark: float
    landmark_ratio: float
    first_step: float
    steps: int
    same_report: float
    score_caliper: float
    criteria: Sequence[str]
    widening: Sequence[float]
    nearest_on: Sequence[str]
    fewest_members: int
    exception_groups: Sequence[str]
    early_departures: float
    stray_update: float
    most_matches: int
    longest_imputed: float

    def landmarks(self, until: float) -> Floats:
        """Return days since listing up to `until`. They lie ever further apart, as fewer people are left."""
        count = np.log(max(until / self.first_landmark, 1)) // np.log(self.landmark_ratio) + 1
        return np.asarray(self.first_landmark * self.landmark_ratio ** np.arange(count))


def read_method(name: Literal["nearest", "paper"] = "nearest") -> ImputationMethod:
    """Return the method of this name, with the bundled figures."""
    figures = read_figures("imputation")
    elective = UrgencyGroup(urgent=False, **figures.pop("elective"))
    urgent = UrgencyGroup(urgent=True, **figures.pop("high_urgency"))
    nearest = NearestFigures(**figures.pop("nearest"))
    return ImputationMethod(name, (elective, urgent), nearest, **figures)
