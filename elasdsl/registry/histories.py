"""Finding rows in the long tables of histories, such as the update with which each history ends."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elas_engine.interface import Ints
from elasdsl.registry.layout import EXCEPTION_TYPES, EXITS

# An exit is a death (D) or a removal (R). An ending is an exit or a transplant (FU).
ENDINGS = (*EXITS, "FU")
_BIOMARKERS = ["crea", "bili", "inr", "sodium", "albu"]


def among(words: "pd.Series[str]", wanted: Collection[str]) -> NDArray[np.bool_]:
    """Return which values of a categorical column are wanted. This is `isin`, but much faster."""
    column: Any = words.array
    found = np.zeros(len(words), bool)
    for code, word in enumerate(column.categories.tolist()):
        if word in wanted:
            found |= column.codes == code
    return found


def time_keys(registrations: Any, moments: Any) -> NDArray[np.complex128]:
    """Return keys that sort by registration and then by time, which must be finite.

    They are complex numbers, since NumPy sorts and searches those by their real part first.
    """
    keys: NDArray[np.complex128] = registrations + 1j * moments
    return keys


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Join the ranges from each start to its stop. Return which range each number is from, and the numbers.

    For example, the starts [5, 0] and the stops [7, 1] give [0, 0, 1] and [5, 6, 0].
    """
    sizes = stops - starts
    which = np.repeat(np.arange(len(sizes)), sizes)
    first_position = sizes.cumsum() - sizes
    return which, np.arange(len(which)) + (starts - first_position)[which]


def first_endings(updates: pd.DataFrame, count: int, urgencies: Collection[str] = ENDINGS) -> pd.DataFrame:
    """Return each registration's first update with one of these urgencies, whether or not it is imputed.

    The table has a row for each of the `count` registrations, with the columns `tstart`, `urgency` and
    `removal_reason`. These are NaN where a history has no such update. If a transplant and an exit fall
    at the same moment, the transplant is the first.
    """
    return _first_of(updates, among(updates["urgency"], urgencies), count)


def recorded_endings(updates: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return how each history really ended, in the form of `first_endings`. Imputed updates do not count."""
    return _first_of(updates, among(updates["urgency"], ENDINGS) & ~updates["imputed"].to_numpy(), count)


def _first_of(updates: pd.DataFrame, rows: NDArray[np.bool_], count: int) -> pd.DataFrame:
    endings = np.flatnonzero(rows)
    registrations, first = np.unique(updates["registration"].to_numpy()[endings], return_index=True)
    positions = np.full(count, -1)
    positions[registrations] = endings[first]
    columns = ("tstart", "urgency", "removal_reason")
    return pd.DataFrame({name: updates[name].array.take(positions, allow_fill=True) for name in columns})


def lab_rows(updates: pd.DataFrame) -> NDArray[np.bool_]:
    """Return which updates report lab values: the LAB rows, and the FU rows that hold a biomarker."""
    rows = among(updates["type_status"], ["LAB"])
    at_transplant = np.flatnonzero(among(updates["type_status"], ["FU"]))
    values = np.array([updates[name].to_numpy()[at_transplant] for name in _BIOMARKERS])
    rows[at_transplant] = pd.notna(values).any(axis=0)
    return rows


def exception_rows(updates: pd.DataFrame) -> NDArray[np.bool_]:
    """Return which updates grant, repeat or withdraw an exception."""
    return among(updates["type_status"], EXCEPTION_TYPES)
