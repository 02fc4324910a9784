"""Fit who is listed again before a graft fails, and when, in bands of the time to failure."""

from collections.abc import Iterator, Mapping
from math import inf, sqrt
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.interface import Floats
from elasdsl.models import load as fitted
from elasdsl.models.fit.results import RELISTING, Estimate, Refit, calibration, fit_figures

_LEAST_LEFT = 0.01  # The share of time that is left must be above 0, which means no re-listing.

# These have the form of `relisting` in figures.yaml.
Band = dict[str, Any]
Bands = Mapping[str, list[Band]]


def refit_relisting(transplants: pd.DataFrame, held_out_from: float) -> Refit:
    """Return the fit of re-listing among the grafts that failed.

    A re-listing comes before its failure, so none is censored, and plain shares equal Kaplan–Meier's.
    """
    failures = transplants[transplants["event"]]
    relisted = failures["relisted_after"].notna().to_numpy()
    unfitted = Refit(RELISTING, rows=len(failures), events=int(relisted.sum()))
    needed = fit_figures()["fewest_events"]
    if unfitted.events < needed:
        return evolve(unfitted, kept=f"too few re-listings ({unfitted.events:,}; it needs {needed:,})")
    bands, estimates = _fit(failures)
    late = (failures["time"] >= held_out_from).to_numpy()
    held_out = None
    if relisted[~late].sum() >= needed:
        earlier_bands, _ = _fit(failures[~late])
        refitted = _expected(earlier_bands, failures[late])
        built_in = _expected(fitted.figures()[RELISTING], failures[late])
        held_out = calibration(relisted[late].astype(float), refitted, refitted, built_in)
    return evolve(unfitted, others=estimates, figures={RELISTING: bands}, calibration=held_out)


def _fit(failures: pd.DataFrame) -> tuple[Bands, list[Estimate]]:
    bands: dict[str, list[Band]] = {}
    estimates = []
    for group, start, old, inside in _bands(fitted.figures()[RELISTING], failures):
        days = f"from day {start:g}" if old["below"] == inf else f"from day {start:g} to {old['below']:g}"
        band, estimate = _fit_band(old, failures[inside], f"share re-listed: {group}, failure {days}")
        bands.setdefault(group, []).append(band)
        estimates.append(estimate)
    return bands, estimates


def _fit_band(old: Band, failures: pd.DataFrame, title: str) -> tuple[Band, Estimate]:
    """Return a band and the estimate of its share. What too few rows tell is kept as built in."""
    fewest = fit_figures()["fewest_in_group"]
    if len(failures) < fewest:
        remark = f"too few failures ({len(failures)}), so it is kept as built in"
        return old, Estimate(title, old["share"], built_in=old["share"], remark=remark)
    relisted = failures[failures["relisted_after"].notna()]
    share = len(relisted) / len(failures)
    band = old | {"share": share}
    estimate = Estimate(title, share, error=sqrt(share * (1 - share) / len(failures)), built_in=old["share"])
    if len(relisted) < fewest:
        remark = f"too few re-listings ({len(relisted)}), so their times are kept as built in"
        return band, evolve(estimate, remark=remark)
    left = (1 - relisted["relisted_after"] / relisted["days"]).fillna(1).clip(_LEAST_LEFT, 1)
    return band | {"left": left.quantile(np.linspace(0, 1, len(old["left"]))).tolist()}, estimate


def _expected(bands: Bands, failures: pd.DataFrame) -> Floats:
    """Return each failure's chance of a re-listing."""
    return np.asarray(sum(band["share"] * inside for _, _, band, inside in _bands(bands, failures)))


def _bands(bands: Bands, failures: pd.DataFrame) -> Iterator[tuple[str, float, Band, Any]]:
    """Yield each band's group, its first day, the band itself, and a mask of the failures in it."""
    for group, bands_of_group in bands.items():
        in_group = failures["urgent"] == (group == "urgent")
        start = 0
        for band in bands_of_group:
            inside = in_group & failures["days"].between(start, band["below"], "left")
            yield group, start, band, inside.to_numpy()
            start = band["below"]
