"""The figures of data/imputation.yaml, which says what each one means."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from elasdsl.io.yaml_files import read_figures

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Name = Literal["nearest", "paper"]


@frozen
class Group:
    """HU or elective candidates."""

    urgent: bool
    horizon: float
    size: int
    covariates: Sequence[str]
    calipers: Mapping[str, float]


@frozen
class Nearest:
    """What only our own method needs."""

    size: int
    covariates: Sequence[str]
    death_caliper: float
    removal_caliper: float
    first_days: float
    criteria: Mapping[str, float]
    most_searched: int
    urgent_term: float


@frozen
class Method:
    name: Name
    groups: tuple[Group, Group]  # elective, then HU
    nearest: Nearest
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
        """Days since listing, ever further apart, as fewer and fewer are left."""
        count = np.log(max(until / self.first_landmark, 1)) // np.log(self.landmark_ratio) + 1
        return np.asarray(self.first_landmark * self.landmark_ratio ** np.arange(count))


def read_method(name: Name = "nearest") -> Method:
    figures = read_figures("imputation")
    groups = Group(False, **figures.pop("elective")), Group(True, **figures.pop("high_urgency"))
    return Method(name, groups, Nearest(**figures.pop("nearest")), **figures)
