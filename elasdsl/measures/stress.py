"""The stress test, which repeats each effect of a comparison in each scenario."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from elasdsl.measures.judgement import is_large, judged
from elasdsl.measures.paired import paired, variance, without_noise
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.rows import Array
from elasdsl.measures.summary import LEVEL, spread, values_of
from elasdsl.simulation.scenarios import Scenario

COLUMNS = (
    "policy",
    "measure",
    "scenario",
    "difference",
    "low",
    "high",
    "runs",
    "sd_between_cohorts",
    "where",
    "p_value",
    "p_adjusted",
    "clear",
    "matters",
)
# Noise can hide a small spread. Its estimate is then often 0, and the interval would cover too little. So the
# interval takes at least this many standard errors of that estimate, with these degrees of freedom.
_LEAST_SPREAD, _LEAST_FREEDOM = 0.5, 8


def stress_table(
    comparison: pd.DataFrame,
    results: Mapping[str, PolicyResult],
    scenarios: Sequence[Scenario],
    status_files: int,
) -> pd.DataFrame:
    """Return a row for each row of `comparison` and each scenario. The first result is the baseline."""
    parts = (part for scenario in scenarios for part in _effects(comparison, results, scenario, status_files))
    # Each row is judged by the size of the main comparison, so a limit is the same in every scenario.
    table = pd.concat(parts).sort_index(kind="stable").assign(baseline=comparison["baseline"])
    table = table.join(comparison[["where", "clear"]]).reset_index(drop=True)
    tested = judged(table.reindex(columns=[*COLUMNS, "baseline"]))
    # A prediction for another cohort is no new test. It only widens the interval of the main comparison.
    predicted = table["scenario"].isin([scenario.name for scenario in scenarios if scenario.resample])
    holds = (table["clear"] == 1) & ((table["low"] > 0) | (table["high"] < 0))
    clear = tested["clear"].mask(predicted, holds.astype(int))
    return tested.assign(clear=clear, matters=clear * is_large(table))[list(COLUMNS)]


def _effects(
    comparison: pd.DataFrame, results: Mapping[str, PolicyResult], scenario: Scenario, status_files: int
) -> Iterator[pd.DataFrame]:
    """Yield the effects of each policy in one scenario, with the index of `comparison`."""
    baseline = list(next(iter(results.values())).stressed[scenario.name])
    for policy, rows in comparison.groupby("policy", sort=False):
        names, runs = rows["measure"].tolist(), list(results[str(policy)].stressed[scenario.name])
        before, after = values_of(baseline, names), values_of(runs, names)
        rounding = np.array([quantity_of(name).rounding for name in names])
        if scenario.resample:
            differences = np.where(np.isnan(after), np.nan, without_noise(before, after, rounding) - before)
            found = in_other_cohorts(rows, differences, scenario.runs_per_cohort)
        else:
            found = paired(before, after, rounding, status_files)
        yield found.set_axis(rows.index).assign(policy=str(policy), measure=names, scenario=scenario.name)


def in_other_cohorts(effects: pd.DataFrame, differences: Array, runs_per_cohort: int) -> pd.DataFrame:
    """Return a prediction interval for each effect in another cohort, around its estimate in this one.

    `differences` has a row for each run on the resampled cohorts, and a column for each row of `effects`. The
    variance between cohorts is that of their means, less what the noise of the runs adds to it. It counts
    twice, since this cohort lies as far from the average one as the next will.
    """
    from scipy import stats

    cohorts = np.split(differences, len(differences) // runs_per_cohort)
    runs = np.array([(~np.isnan(cohort)).sum(axis=0) for cohort in cohorts])
    total = variance(np.array([spread(cohort).mean for cohort in cohorts]))
    total_freedom = (runs > 0).sum(axis=0) - 1
    noise_freedom = np.maximum(runs - 1, 0).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = np.array([variance(cohort) for cohort in cohorts])
        within = np.nansum((runs - 1) * variances, axis=0) / noise_freedom
        noise = within * spread(np.where(runs > 0, 1 / runs, np.nan)).mean
        between = np.maximum(total - noise, 0)
        hidden = _LEAST_SPREAD * noise * np.sqrt(2 / total_freedom + 2 / noise_freedom)
        assumed = np.maximum(between, hidden)
        satterthwaite = assumed**2 / (total**2 / total_freedom + noise**2 / noise_freedom)
        t = stats.t.ppf((1 + LEVEL) / 2, np.fmax(satterthwaite, _LEAST_FREEDOM))
    difference, low, high = (effects[name].to_numpy() for name in ("difference", "low", "high"))
    # The estimate in this cohort has its own error too.
    margin = np.hypot(t * np.sqrt(2 * assumed), (high - low) / 2)
    return pd.DataFrame(
        {
            "difference": difference,
            "low": difference - margin,
            "high": difference + margin,
            "runs": runs.sum(axis=0),
            "sd_between_cohorts": np.sqrt(between),
        }
    )
