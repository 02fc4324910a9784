"""Paired t-tests. Run n of one policy shares its random draws with run n of every other."""

from math import nan

import numpy as np
import pandas as pd
from attrs import fields_dict, frozen

from elasdsl.measures.rows import Array
from elasdsl.measures.summary import LEVEL, spread

# With fewer runs, the differences can agree by luck, and an interval would then claim certainty.
RUNS_FOR_AN_INTERVAL = 5
_NOISE = 1e-10  # A sum changes by far less than this when its terms come in another order.


@frozen
class Effect:
    """What a policy does to one measure, against the baseline. A figure that is not known is NaN."""

    measure: str
    difference: float
    low: float  # `low` and `high` are the ends of the 95% interval of the difference.
    high: float
    runs: int = 0
    baseline: float = nan
    mean: float = nan
    baseline_low: float = nan  # These four are the ends of the ranges that hold 95% of the runs.
    baseline_high: float = nan
    mean_low: float = nan
    mean_high: float = nan
    p_value: float = nan
    narrowing: float = nan  # The interval would be this many times as wide without paired runs.
    clear: bool = False  # The difference is unlikely to be chance, after correction for multiple testing.
    matters: bool = False  # The difference is clear, and also large.

    @property
    def differs(self) -> bool:
        """Return whether the policy differs from the baseline in any run."""
        return any(abs(value) > 0 for value in (self.difference, self.low, self.high))

    @property
    def side(self) -> int:
        """Return 1 if the whole interval lies above 0, −1 if it lies below, and otherwise 0."""
        return int(self.low > 0) - int(self.high < 0)


def effects_in(table: pd.DataFrame) -> list[Effect]:
    """Return an effect for each row of a table that `paired` made, and that has gained a column `measure`."""
    columns = {name: table[name].tolist() for name in fields_dict(Effect) if name in table}
    for flag in columns.keys() & {"clear", "matters"}:
        columns[flag] = [bool(value) for value in columns[flag]]
    return [Effect(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def paired(
    baseline: Array, policy: Array, rounding: Array | float = 0, status_files: int = 1
) -> pd.DataFrame:
    """Return a row of paired statistics for each column of two arrays, whose rows are runs.

    A run counts if it has both values. `rounding` is how far two values can differ only because the tables
    are rounded. The runs take the `status_files` in turn. Too few runs give no interval and no p-value.
    """
    lacking = np.isnan(baseline) | np.isnan(policy)
    baseline, policy = np.where(lacking, np.nan, baseline), np.where(lacking, np.nan, policy)
    policy = without_noise(baseline, policy, rounding)
    runs = (~lacking).sum(axis=0)
    before, after = spread(baseline), spread(policy)
    differences = policy - baseline
    difference, scatter = spread(differences).mean, variance(differences)
    with np.errstate(divide="ignore", invalid="ignore"):
        margin, p_value = _t_test(difference, np.sqrt(scatter / runs), runs - 1)
        if 1 < status_files < len(differences):
            # A few files can agree by luck, so never be surer than if the runs were independent.
            pooled = _t_test(difference, *_between_files(differences - difference, status_files))
            margin, p_value = np.fmax((margin, p_value), pooled)
        narrowing = np.sqrt((variance(baseline) + variance(policy)) / scatter)
    if np.nan_to_num(differences).any():  # Policies that differ in nothing at all keep their exact 0.
        margin, p_value = np.where(runs >= RUNS_FOR_AN_INTERVAL, (margin, p_value), np.nan)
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
            "narrowing": np.where(margin > 0, narrowing, np.nan),
        }
    )


def adjusted(p_values: Array) -> Array:
    """Return the p-values adjusted for the false discovery rate, after Benjamini and Hochberg."""
    tested = np.flatnonzero(~np.isnan(p_values))
    largest_first = tested[np.argsort(p_values[tested])[::-1]]
    ranks = np.arange(len(tested), 0, -1)
    result = p_values.copy()
    result[largest_first] = np.minimum.accumulate(p_values[largest_first] * (len(tested) / ranks))
    return result


def without_noise(baseline: Array, policy: Array, rounding: Array | float) -> Array:
    """Return the policy's values, with the baseline's in their place where only rounding separates them.

    The same tiny error in every run has no variance, so a t-test would be certain of it.
    """
    excess = np.abs(policy - baseline) - _NOISE * np.maximum(np.abs(baseline), 1)
    only_rounding = ~(excess > rounding).any(axis=0)
    return np.where((excess <= 0) | only_rounding, baseline, policy)


def variance(values: Array) -> Array:
    """Return the sample variance of each column, without its missing values."""
    runs = (~np.isnan(values)).sum(axis=0)
    squares = np.nansum((values - spread(values).mean) ** 2, axis=0)
    return np.asarray(squares / np.where(runs > 1, runs - 1, np.nan))


def _t_test(difference: Array, error: Array, freedom: Array) -> tuple[Array, Array]:
    """Return half the width of the interval, and the p-value."""
    from scipy import special  # This avoids scipy.stats, which takes a second to import.

    t = np.where((difference == 0) & (error == 0), 0, difference / error)
    return special.stdtrit(freedom, (1 + LEVEL) / 2) * error, 2 * special.stdtr(freedom, -np.abs(t))


def _between_files(residuals: Array, status_files: int) -> tuple[Array, Array]:
    """Return the cluster-robust standard error of the mean, and its degrees of freedom.

    Runs that share a file share its imputed histories, so only the files are independent. If each has as many
    runs, this gives the t-test on the files' means.
    """
    by_file = [residuals[first::status_files] for first in range(status_files)]
    runs = np.array([(~np.isnan(file)).sum(axis=0) for file in by_file])
    files = (runs > 0).sum(axis=0)
    squares = sum(np.nansum(file, axis=0) ** 2 for file in by_file)
    return np.sqrt(squares * files / (files - 1)) / runs.sum(axis=0), files - 1
