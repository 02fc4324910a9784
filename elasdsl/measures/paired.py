"""Paired t-tests. Run n of one policy shares its random draws with run n of every other."""

import numpy as np
import pandas as pd

from elasdsl.measures.rows import Array
from elasdsl.measures.summary import LEVEL, spread

_NOISE = 1e-10  # a sum changes by far less than this when its terms come in another order


def paired(
    baseline: Array, policy: Array, rounding: Array | float = 0, status_files: int = 1
) -> pd.DataFrame:
    """A row for each column of these arrays, whose rows are runs. A run counts if it has both values.

    `rounding` is how far two values can differ only because the tables are rounded. The runs take the
    `status_files` in turn.
    """
    lacking = np.isnan(baseline) | np.isnan(policy)
    baseline, policy = np.where(lacking, np.nan, baseline), np.where(lacking, np.nan, policy)
    policy = without_noise(baseline, policy, rounding)
    runs, before, after = (~lacking).sum(axis=0), spread(baseline), spread(policy)
    differences = policy - baseline
    difference, scatter = spread(differences).mean, variance(differences)
    with np.errstate(divide="ignore", invalid="ignore"):
        margin, p_value = _t_test(difference, np.sqrt(scatter / runs), runs - 1)
        if 1 < status_files < len(differences):
            # A few files can agree by luck, so never be surer than if the runs were independent.
            pooled = _t_test(difference, *_between_files(differences - difference, status_files))
            margin, p_value = np.fmax((margin, p_value), pooled)
        narrowing = np.sqrt((variance(baseline) + variance(policy)) / scatter)
    return pd.DataFrame(
        {
            "baseline": before.mean,
            "mean": after.mean,
            "difference": difference,
            "low": difference - margin,
            "high": difference + margin,
            "p_value": p_value,
            "baseline_low": before.low,
            "baseline_high": before.high,
            "mean_low": after.low,
            "mean_high": after.high,
            "runs": runs,
            "narrowing": np.where(scatter > 0, narrowing, np.nan),
        }
    )


def adjusted(p_values: Array) -> Array:
    """For the false discovery rate among all of them, after Benjamini and Hochberg."""
    tested, result = np.flatnonzero(~np.isnan(p_values)), p_values.copy()
    falling = tested[np.argsort(p_values[tested])[::-1]]
    result[falling] = np.minimum.accumulate(p_values[falling] * (len(tested) / np.arange(len(tested), 0, -1)))
    return result


def without_noise(baseline: Array, policy: Array, rounding: Array | float) -> Array:
    """The same tiny error in every run has no variance, so a t-test would be certain of it."""
    excess = np.abs(policy - baseline) - _NOISE * np.maximum(np.abs(baseline), 1)
    return np.where((excess <= 0) | ~(excess > rounding).any(axis=0), baseline, policy)


def variance(values: Array) -> Array:
    """Of each column, without its missing values."""
    runs = (~np.isnan(values)).sum(axis=0)
    squares = np.nansum((values - spread(values).mean) ** 2, axis=0)
    return np.asarray(squares / np.where(runs > 1, runs - 1, np.nan))


def _t_test(difference: Array, error: Array, freedom: Array) -> tuple[Array, Array]:
    """Half the width of the interval, and the p-value."""
    from scipy import special  # scipy.stats takes a second to import

    t = np.where((difference == 0) & (error == 0), 0, difference / error)
    return special.stdtrit(freedom, (1 + LEVEL) / 2) * error, 2 * special.stdtr(freedom, -np.abs(t))


def _between_files(residuals: Array, status_files: int) -> tuple[Array, Array]:
    """The cluster-robust standard error of the mean, and its degrees of freedom.

    Runs that share a file share its imputed histories, so only the files are independent. If each has as
    many runs, this gives the t-test on the files' means.
    """
    by_file = [residuals[file::status_files] for file in range(status_files)]
    runs = np.array([(~np.isnan(own)).sum(axis=0) for own in by_file])
    files, squares = (runs > 0).sum(axis=0), sum(np.nansum(own, axis=0) ** 2 for own in by_file)
    return np.sqrt(squares * files / (files - 1)) / runs.sum(axis=0), files - 1
