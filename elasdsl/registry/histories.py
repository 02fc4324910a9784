"""A quick test on the long columns of words that histories have."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def among(words: "pd.Series[str]", wanted: Collection[str]) -> NDArray[np.bool_]:
    """`isin` for a categorical, at a fraction of its cost."""
    answers = np.array([*(word in wanted for word in words.cat.categories), False])
    return answers.take(words.cat.codes.to_numpy())
