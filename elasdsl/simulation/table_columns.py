"""The kinds of column that the tables of a run have, beside numbers and dates."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

Columns = dict[str, Any]  # Each column is an array or a categorical, under its name in the table.


def words(codes: Any, members: Sequence[str]) -> "pd.Categorical[Any]":
    """Return a column with the member that each code stands for. A code of NaN gives a missing word."""
    numbers = np.fmax(codes, -1).astype(np.int32)
    return pd.Categorical.from_codes(numbers, dtype=_categories(tuple(members)), validate=False)


@lru_cache(256)
def _categories(members: tuple[str, ...]) -> pd.CategoricalDtype:
    """Return the type of a column of these words. It is cached, since every run asks for the same ones."""
    return pd.CategoricalDtype(pd.Index(members, dtype=object))


def flags(mask: Any) -> Any:
    """Return a column with 1 for true and 0 for false."""
    return np.asarray(mask).astype(np.int8)
