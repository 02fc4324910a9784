"""The kinds of column that the tables of a run have, beside numbers and dates."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

Columns = dict[str, Any]


def words(codes: Any, members: Sequence[str]) -> "pd.Categorical[Any]":
    numbers = np.fmax(codes, -1).astype(np.int32)  # NaN becomes −1
    return pd.Categorical.from_codes(numbers, dtype=_vocabulary(tuple(members)), validate=False)


@lru_cache(256)
def _vocabulary(members: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(members, dtype=object))


def flags(mask: Any) -> Any:
    return np.asarray(mask).astype(np.int8)
