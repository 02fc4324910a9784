"""Random draws that are made before a run. Like the engine's, they are keyed on whom they concern."""

from typing import Any

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.simulation.encoding import keys


def uniform_draws(key: str, ids: "pd.Series[Any]") -> Floats:
    """For each id, a number strictly between 0 and 1 that depends only on it and the key."""
    return np.asarray(((keys([f"{key} {it}" for it in ids.tolist()]) >> 12) + 0.5) / 2.0**52)
