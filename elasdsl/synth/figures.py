"""The ways in which values are drawn from the figures of data/cohort.yaml."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from elas_engine.interface import Floats
from elasdsl.registry.window import Mask

Figures = Mapping[str, Any]  # This is data/cohort.yaml, or a section of it.

DAYS_A_YEAR = 365.25
SECONDS_A_DAY = 86400
# A spread describes a distribution by its values at these quantiles.
_QUANTILES = (0, 0.05, 0.25, 0.5, 0.75, 0.95, 1)


def random_stream(seed: int, *purpose: str) -> Generator:
    """Return random numbers for one purpose, so that more donors in one country change nothing else."""
    return np.random.default_rng([*" ".join(purpose).encode(), seed])


def stratified_uniform(rng: Generator, count: int) -> Floats:
    """Draw one uniform number from each of `count` equal strata, so that totals vary little with the seed."""
    return (rng.permutation(count) + rng.random(count)) / count


def from_spread(rng: Generator, spread: Sequence[float], count: int) -> Floats:
    """Draw numbers from a spread, between whose values the distribution is uniform."""
    return np.interp(stratified_uniform(rng, count), _QUANTILES, spread)


def from_shares(rng: Generator, shares: Mapping[Any, float], count: int) -> NDArray[Any]:
    """Draw keys of `shares`, each in proportion to its value."""
    bounds = np.cumsum(list(shares.values()))
    drawn = np.searchsorted(bounds[:-1] / bounds[-1], stratified_uniform(rng, count), "right")
    return np.array(list(shares))[drawn]


def with_chance(rng: Generator, chance: float | Floats, count: int) -> Mask:
    """Draw flags that are true with this chance."""
    return stratified_uniform(rng, count) < chance


def date_after(figures: Figures, days: Floats) -> NDArray[np.datetime64]:
    """Return the moments so many days after the cohort's start, in whole seconds."""
    seconds: NDArray[np.timedelta64] = np.floor(days * SECONDS_A_DAY).astype("timedelta64[s]")
    return seconds + np.datetime64(figures["start"], "s")


def draw_bodies(rng: Generator, figures: Figures, age: Floats, female: Mask) -> tuple[Floats, Floats]:
    """Draw a height in whole centimetres and a body mass index for people of this age and sex."""

    def draw(name: str) -> Floats:
        adult = np.where(female, figures[name]["female"], figures[name]["male"])
        share_of_adult = np.interp(age, figures["age"], figures[f"{name}_share"])
        values: Floats = adult * share_of_adult * rng.lognormal(0, figures[f"{name}_sd"], len(age))
        return values

    return draw("height").round(), draw("bmi")


def weight_of(height: Floats, bmi: Floats) -> Floats:
    """Return the weight in whole kilograms that goes with a height in centimetres."""
    return (bmi * (height / 100) ** 2).round()
