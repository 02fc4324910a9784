"""The means and ranges of measures over many runs."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.measures.quantities import quantities, quantity_of
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import RunMeasures

LEVEL = 0.95
RUNS_FOR_A_RANGE = 40  # With fewer, not one run is expected beyond each end.


@frozen(eq=False)
class Spread:
    """The mean over runs, and the range that holds the middle 95% of them."""

    mean: Array
    low: Array
    high: Array


def spread(values: Array) -> Spread:
    """Return the mean and range of each column. Rows are runs, and those without a value take no part."""
    counts = (~np.isnan(values)).sum(axis=0)
    ordered = np.sort(values, axis=0)  # NaN sorts last.
    columns = np.arange(len(counts))

    # This gives the same as np.nanquantile, which is slow because it loops over the columns in Python.
    def quantile(share: float) -> Array:
        position = share * np.maximum(counts - 1, 0)
        below = ordered[np.floor(position).astype(int), columns]
        above = ordered[np.ceil(position).astype(int), columns]
        return np.asarray(below + (above - below) * (position % 1))

    mean = np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
    mean = mean.clip(quantile(0), quantile(1))  # Rounding must not move the mean of equal values.
    return Spread(mean, quantile((1 - LEVEL) / 2), quantile((1 + LEVEL) / 2))


def measure_names(runs: Iterable[RunMeasures]) -> list[str]:
    """Return every measure that any run has, in the order of the quantities."""
    names = dict.fromkeys(name for names in dict.fromkeys(run.names for run in runs) for name in names)
    place = {quantity: number for number, quantity in enumerate(quantities())}
    return sorted(names, key=lambda name: place[name.partition("[")[0]])


def values_of(runs: Sequence[RunMeasures], names: Sequence[str]) -> Array:
    """Return a row for each run and a column for each name. A group that a run lacks had nobody in it."""
    of_nobody = [0 if quantity_of(name).total else np.nan for name in names]
    values = np.tile(np.array(of_nobody, float), (len(runs), 1))
    index = pd.Index(names)
    columns_of = {measured: index.get_indexer(pd.Index(measured)) for measured in {run.names for run in runs}}
    for row, run in zip(values, runs, strict=True):
        columns = columns_of[run.names]
        wanted = columns >= 0
        row[columns[wanted]] = run.values[wanted]
    needs_every_run = np.array([quantity_of(name).needs_every_run for name in names], bool)
    values[:, needs_every_run & np.isnan(values).any(axis=0)] = np.nan
    return values


def curves_of(runs: Sequence[RunMeasures]) -> Mapping[str, Array]:
    """Return each curve by name, with a row for each run."""
    return {name: np.array([run.curves[name] for run in runs], float) for name in runs[0].curves}


def summarize(runs: Iterable[RunMeasures]) -> pd.DataFrame:
    """Return the table of summary.csv. A measure that has a value in no run is left out."""
    runs = list(runs)
    names = measure_names(runs)
    found = spread(values_of(runs, names))
    table = pd.DataFrame({"measure": names, "mean": found.mean, "low": found.low, "high": found.high})
    return table[~np.isnan(found.mean)].reset_index(drop=True)
