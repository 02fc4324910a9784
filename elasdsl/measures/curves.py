"""The series of each run that the line charts of a report draw."""

from collections.abc import Mapping

import numpy as np

from elasdsl.measures import survival
from elasdsl.measures.formulas import incidence
from elasdsl.measures.names import conventions
from elasdsl.measures.rows import Array, ResultRows, whole_points

_STEPS = 48


def follow_up_days() -> Array:
    """Return the days at which an incidence curve is kept. They are closest at first, where it is steep."""
    last = survival.last_day()
    return np.unique(np.rint(last * np.linspace(0, 1, _STEPS + 1) ** 2).astype(int))


def drawn_scores() -> Array:
    """Return the whole scores by which transplants are counted."""
    least, most = conventions()["drawn_scores"]
    return np.arange(least, most + 1)


def curves_of_run(tables: Mapping[str, ResultRows], start: np.datetime64) -> dict[str, Array]:
    """Return a run's curves by name, from those of the tables that the selection has left."""
    curves: dict[str, Array] = {}
    if "candidates" in tables:
        curves |= _waiting_list_curves(tables["candidates"], start)
    if "listings" in tables:
        curves |= _exit_curves(tables["listings"])
    if "transplants" in tables:
        curves |= _transplant_curves(tables["transplants"])
    return curves


def _exit_curves(rows: ResultRows) -> dict[str, Array]:
    """Return the cumulative incidence of each way of leaving the list."""
    percent = incidence(survival.leaving)(rows, rows.groups(()))[:, 0, follow_up_days()]
    return {f"percent_{name}": curve for name, curve in zip(survival.EXITS, percent, strict=True)}


def _waiting_list_curves(rows: ResultRows, start: np.datetime64) -> dict[str, Array]:
    """Return the size of the list and the deaths so far, at even steps through the period."""
    moments = start + (rows.end - start) * np.arange(_STEPS + 1) // _STEPS

    def so_far(dates: Array) -> Array:
        known = dates[~np.isnat(dates)].astype(moments.dtype).view(np.int64)
        return np.searchsorted(np.sort(known), moments.view(np.int64), side="right")

    return {
        "on_list": so_far(rows["listing_date"]) - so_far(rows["exit_date"]),
        "died": so_far(rows["exit_date"][rows["outcome"].among("died")]),
    }


def _transplant_curves(rows: ResultRows) -> dict[str, Array]:
    """Return the transplants at each score, and the incidence of graft failure and re-listing.

    Scores are counted among elective recipients only, because urgent ones are not ranked by score.
    """
    scores, curves = drawn_scores(), {}
    for name in ("lab_meld", "unos_meld", "match_meld"):
        points = whole_points(rows[name][~rows["urgent"] & ~np.isnan(rows[name])])
        curves[name] = np.bincount(
            points.clip(scores[0], scores[-1]).astype(int) - scores[0], minlength=len(scores)
        )
    for name, event in (("failed", survival.failure), ("relisted", survival.relisting)):
        curves[name] = incidence(event)(rows, rows.groups(()))[0, 0, follow_up_days()]
    return curves
