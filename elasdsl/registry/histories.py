"""What can be said of a set of histories without a policy."""

import numpy as np
from numpy.typing import NDArray

from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry, Statuses


def unfinished(registry: Registry, statuses: Statuses) -> NDArray[np.bool_]:
    """For each row of `recipients`, whether its history lacks a death or removal."""
    updates = statuses.updates
    result = np.ones(len(registry.recipients), bool)
    result[updates["registration"].to_numpy()[updates["urgency"].isin(EXITS)]] = False
    return result
