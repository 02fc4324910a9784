"""Paired t-tests. Run n of one policy shares its random draws with run n of every other."""

import numpy as np
import pandas as pd

from elasdsl.measures.rows import Array
from elasdsl.measures.summary import LEVEL, spread

_NOISE = 1e-10  # a sum changes by far less than this when its terms come in another order


def paired(baseline: Array, policy: Array, rounding: Array | float = 0) -> pd.DataFrame:
    """A row for each column of these arrays, whose rows are runs. A run counts if it has both values.

    `rounding` is how far two values can differ only because the tables are rounded.
    """
    from scipy import stats

    lacking = np.isnan(baseline) | np.isnan(policy)
    baseline, policy = np.where(lacking, np.nan, baseline), np.where(lacking, np.nan, policy)
    policy = _without_noise(baseline, policy, rounding)
    runs, before, after = (~lacking).sum(axis=0), spread(baseline), spread(policy)
    difference, variance = spread(policy - baseline).mean, _variance(policy - baseline)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.sqrt(variance / runs)
        t = np.where((difference == 0) & (error == 0), 0, difference / error)
        narrowing = np.sqrt((_variance(baseline) + _variance(policy)) / variance)
    margin = stats.t.ppf((1 + LEVEL) / 2, runs - 1) * error
    return pd.DataFrame(
        {
            "baseline": before.mean,
            "mean": after.mean,
            "difference": difference,
            "low": difference - margin,
            "high": difference + margin,
            "p_value": 2 * stats.t.sf(np.abs(t), runs - 1),
            "baseline_low": before.low,
            "baseline_high": before.high,
            "mean_low": after.low,
            "mean_high": after.high,
            "runs": runs,
            "narrowing": np.where(variance > 0, narrowing, np.nan),
        }
    )


def adjusted(p_values: Array) -> Array:
    """For the false discovery rate among all of them, after Benjamini and Hochberg."""
    from scipy import stats

    tested, result = ~np.isnan(p_values), p_values.copy()
    if tested.any():
        result[tested] = stats.false_discovery_control(p_values[tested])
    return result


def _without_noise(baseline: Array, policy: Array, rounding: Array | float) -> Array:
    """The same tiny error in every run has no variance, so a t-test would be certain of it."""
    excess = np.abs(policy - baseline) - _NOISE * np.maximum(np.abs(baseline), 1)
    return np.where((excess <= 0) | ~(excess > rounding).any(axis=0), baseline, policy)


def _variance(values: Array) -> Array:
    runs = (~np.isnan(values)).sum(axis=0)
    squares = np.nansum((values - spread(values).mean) ** 2, axis=0)
    return np.asarray(squares / np.where(runs > 1, runs - 1, np.nan))
