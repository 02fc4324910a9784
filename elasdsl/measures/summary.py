"""Many runs' measures → means and ranges."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.measures.quantities import quantities, quantity_of
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import RunMeasures

LEVEL = 0.95
RUNS_FOR_A_RANGE = 40  # with fewer, not one run is expected beyond each end


@frozen(eq=False)
class Spread:
    """Over runs: the mean, and the range that holds the middle 95%."""

    mean: Array
    low: Array
    high: Array


def spread(values: Array) -> Spread:
    """Of each column. Rows are runs, and those without a value take no part."""
    counts, ordered = (~np.isnan(values)).sum(axis=0), np.sort(values, axis=0)  # NaN sorts last

    def quantile(share: float) -> Array:  # as np.nanquantile, which loops over the columns in Python
        place = share * np.maximum(counts - 1, 0)
        below, above = (
            ordered[step(place).astype(int), np.arange(len(counts))] for step in (np.floor, np.ceil)
        )
        return np.asarray(below + (above - below) * (place % 1))

    mean = np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
    mean = mean.clip(quantile(0), quantile(1))  # so that rounding never moves the mean of equal values
    return Spread(mean, quantile((1 - LEVEL) / 2), quantile((1 + LEVEL) / 2))


def measure_names(runs: Iterable[RunMeasures]) -> list[str]:
    """Every measure that any run has, each quantity's together."""
    names = dict.fromkeys(name for names in dict.fromkeys(run.names for run in runs) for name in names)
    place = {quantity: number for number, quantity in enumerate(quantities())}
    return sorted(names, key=lambda name: place[name.partition("[")[0]])


def values_of(runs: Sequence[RunMeasures], names: Sequence[str]) -> Array:
    """A row for each run and a column for each name. A group that a run lacks had nobody in it."""
    of_nobody = [0 if quantity_of(name).total else np.nan for name in names]
    values, index = np.tile(np.array(of_nobody, float), (len(runs), 1)), pd.Index(names)
    places = {own: index.get_indexer(pd.Index(own)) for own in {run.names for run in runs}}
    for row, run in zip(values, runs, strict=True):
        place = places[run.names]
        row[place[place >= 0]] = run.values[place >= 0]
    needs_every_run = np.array([quantity_of(name).needs_every_run for name in names], bool)
    values[:, needs_every_run & np.isnan(values).any(axis=0)] = np.nan
    return values


def curves_of(runs: Sequence[RunMeasures]) -> Mapping[str, Array]:
    return {name: np.array([run.curves[name] for run in runs], float) for name in runs[0].curves}


def summarize(runs: Iterable[RunMeasures]) -> pd.DataFrame:
    """The table of summary.csv. A measure that has a value in no run is left out."""
    runs = list(runs)
    names = measure_names(runs)
    found = spread(values_of(runs, names))
    table = pd.DataFrame({"measure": names, "mean": found.mean, "low": found.low, "high": found.high})
    return table[~np.isnan(found.mean)].reset_index(drop=True)
