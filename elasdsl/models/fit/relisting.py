"""Who is listed again before a graft fails, and when. It goes by bands of the time to failure."""

from collections.abc import Iterator, Mapping
from math import inf, sqrt
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.models import load as fitted
from elasdsl.models.fit.figures import figures
from elasdsl.models.fit.results import RELISTING, Estimate, Refit, calibration

_LEAST_LEFT = 0.01  # to a simulation, 0 means no re-listing

Bands = Mapping[str, list[dict[str, Any]]]  # as in figures.yaml


def refit_relisting(transplants: pd.DataFrame, held_out_from: float) -> Refit:
    """A re-listing comes before its failure, so none is censored, and plain shares are Kaplan–Meier's."""
    rows = transplants[transplants["event"]]
    relisted, built_in = rows["relisted_after"].notna().to_numpy(), fitted.figures()[RELISTING]
    size, needed = (RELISTING, len(rows), int(relisted.sum())), figures()["fewest_events"]
    if size[2] < needed:
        return Refit(*size, kept=f"too few re-listings ({size[2]:,}; it needs {needed:,})")
    bands, estimates = _fit(rows)
    late = (rows["time"] >= held_out_from).to_numpy()
    refitted, before = (_expected(it, rows[late]) for it in (_fit(rows[~late])[0], built_in))
    held_out = None
    if relisted[~late].sum() >= needed:
        held_out = calibration(relisted[late].astype(float), refitted, refitted, before)
    return Refit(*size, others=estimates, figures={RELISTING: bands}, calibration=held_out)


def _fit(rows: pd.DataFrame) -> tuple[Bands, list[Estimate]]:
    bands: dict[str, list[dict[str, Any]]] = {}
    estimates, fewest = [], figures()["fewest_in_group"]
    for group, start, old, inside in _bands(fitted.figures()[RELISTING], rows):
        own, new = rows[inside], dict(old)
        listed = own[own["relisted_after"].notna()]
        left = (1 - listed["relisted_after"] / listed["days"]).fillna(1).clip(_LEAST_LEFT, 1)
        span = f"from day {start:g}" if old["below"] == inf else f"from day {start:g} to {old['below']:g}"
        title = f"share re-listed: {group}, failure {span}"
        if len(own) < fewest:
            remark = f"too few failures ({len(own)}), so it is kept as built in"
            estimates.append(Estimate(title, old["share"], built_in=old["share"], remark=remark))
        else:
            share = new["share"] = len(listed) / len(own)
            remark = f"too few re-listings ({len(listed)}), so their times are kept as built in"
            if len(listed) >= fewest:
                new["left"], remark = left.quantile(np.linspace(0, 1, len(old["left"]))).tolist(), ""
            estimates.append(
                Estimate(title, share, sqrt(share * (1 - share) / len(own)), old["share"], remark)
            )
        bands.setdefault(group, []).append(new)
    return bands, estimates


def _expected(bands: Bands, rows: pd.DataFrame) -> Floats:
    return np.asarray(sum(band["share"] * inside for _, _, band, inside in _bands(bands, rows)))


def _bands(bands: Bands, rows: pd.DataFrame) -> Iterator[tuple[str, float, dict[str, Any], Any]]:
    """Each band with its group and first day, and the rows in it."""
    for group, own in bands.items():
        for start, band in zip([0, *(it["below"] for it in own)], own, strict=False):
            inside = (rows["urgent"] == (group == "urgent")) & rows["days"].between(
                start, band["below"], "left"
            )
            yield group, start, band, inside.to_numpy()
