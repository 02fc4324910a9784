"""What can be said of a set of histories without a policy."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry, Statuses


def unfinished(registry: Registry, statuses: Statuses) -> NDArray[np.bool_]:
    """For each row of `recipients`, whether its history lacks a death or removal."""
    updates = statuses.updates
    result = np.ones(len(registry.recipients), bool)
    result[updates["registration"].to_numpy()[among(updates["urgency"], EXITS)]] = False
    return result


def among(words: "pd.Series[str]", wanted: Collection[str]) -> NDArray[np.bool_]:
    """`isin` for a categorical, at a fraction of its cost."""
    answers = np.array([*(word in wanted for word in words.cat.categories), False])
    return answers.take(words.cat.codes.to_numpy())
