"""The figures of data/cohort.yaml, and the ways in which values are drawn from them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Figures = Mapping[str, Any]
Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

YEAR = 365.25  # days
_PERCENTILES = (0, 0.05, 0.25, 0.5, 0.75, 0.95, 1)  # at which a spread is given


def stream(seed: int, *purpose: str) -> Generator:
    """Random numbers for one purpose, so that more donors in one country change nothing else."""
    return np.random.default_rng([*" ".join(purpose).encode(), seed])


def evenly(rng: Generator, count: int) -> Floats:
    """Uniform numbers, one from each of `count` equal strata, so that totals vary little with the seed."""
    return (rng.permutation(count) + rng.random(count)) / count


def from_spread(rng: Generator, spread: Sequence[float], count: int) -> Floats:
    return np.interp(evenly(rng, count), _PERCENTILES, spread)


def from_shares(rng: Generator, shares: Mapping[Any, float], count: int) -> NDArray[Any]:
    """Keys of `shares`, each in proportion to its value."""
    bounds = np.cumsum(list(shares.values()))
    return np.array(list(shares))[np.searchsorted(bounds[:-1] / bounds[-1], evenly(rng, count), "right")]


def with_chance(rng: Generator, chance: float | Floats, count: int) -> NDArray[np.bool_]:
    return evenly(rng, count) < chance


def each(entries: Iterable[Figures], name: str, codes: Rows) -> NDArray[Any]:
    """One figure of the country or group of each code."""
    return np.array([entry[name] for entry in entries])[codes]


def date_after(figures: Figures, days: Floats) -> NDArray[np.datetime64]:
    """The moments so many days after the cohort's start."""
    seconds: NDArray[np.timedelta64] = np.floor(days * 86400).astype("timedelta64[s]")
    return seconds + np.datetime64(figures["start"], "s")


def bodies(rng: Generator, figures: Figures, age: Floats, female: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Heights in cm and body mass indices."""

    def measure(name: str) -> Floats:
        adult = np.where(female, figures[name]["female"], figures[name]["male"])
        grown = np.interp(age, figures["age"], figures[f"{name}_share"])
        values: Floats = adult * grown * rng.lognormal(0, figures[f"{name}_sd"], len(age))
        return values

    return measure("height").round(), measure("bmi")


def weight_of(height: Floats, bmi: Floats) -> Floats:
    return (bmi * (height / 100) ** 2).round()
