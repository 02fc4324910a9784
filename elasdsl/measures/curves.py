"""The series of each run that the charts of a report draw."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from elasdsl.measures import survival
from elasdsl.measures.formulas import adjusted_ratio, exits_and_days, incidence
from elasdsl.measures.names import conventions
from elasdsl.measures.rows import Array, Grouping, ResultRows, whole_points

_STEPS = 48


@cache
def follow_up_days() -> Array:
    """Return the days at which an incidence curve is kept. They are closest at first, where it is steep."""
    last = survival.last_day()
    return np.unique(np.rint(last * np.linspace(0, 1, _STEPS + 1) ** 2).astype(int))


def drawn_scores() -> Array:
    """Return the whole scores by which transplants are counted."""
    least, most = conventions()["drawn_scores"]
    return np.arange(least, most + 1)


def drawn_heights() -> Array:
    """Return the heights at which the transplant rate is drawn. An adult counts at the nearest."""
    heights = conventions()["drawn_heights"]
    return np.arange(heights["from"], heights["to"] + 1, heights["step"])


def score_curve(score: str, with_exception: bool, by_rank: bool) -> str:
    """Return the name of the curve that counts these recipients at each whole score."""
    return f"{score}[exception={with_exception}][by_rank={by_rank}]"


def curves_of_run(tables: Mapping[str, ResultRows], start: np.datetime64) -> dict[str, Array]:
    """Return a run's curves by name, from those of the tables that the selection has left."""
    curves: dict[str, Array] = {}
    if "candidates" in tables:
        curves |= _waiting_list_curves(tables["candidates"], start)
    if "listings" in tables:
        curves |= _exit_curves(tables["listings"])
    if "transplants" in tables:
        curves |= _score_curves(tables["transplants"]) | _graft_curves(tables["transplants"])
    if "spells" in tables:
        curves["rate_by_height"] = _rate_by_height(tables["spells"])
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


def _score_curves(rows: ResultRows) -> dict[str, Array]:
    """Return the elective transplants at each score: all of them, and those decided by rank.

    Recipients with an exception are counted by match-MELD, and the others by each lab score.
    """
    scores, curves = drawn_scores(), {}
    for score, with_exception in (("match_meld", True), ("lab_meld", False), ("unos_meld", False)):
        counted = ~rows["urgent"] & (rows["has_exception"] == with_exception) & ~np.isnan(rows[score])
        for by_rank, kept in ((False, counted), (True, counted & rows["decided_by"].among("rank"))):
            places = whole_points(rows[score][kept]).clip(scores[0], scores[-1]).astype(int) - scores[0]
            curves[score_curve(score, with_exception, by_rank)] = np.bincount(places, minlength=len(scores))
    return curves


def _graft_curves(rows: ResultRows) -> dict[str, Array]:
    """Return the cumulative incidence of graft failure and of re-listing."""
    return {
        name: incidence(event)(rows, rows.groups(()))[0, 0, follow_up_days()]
        for name, event in (("failed", survival.failure), ("relisted", survival.relisting))
    }


def _rate_by_height(spells: ResultRows) -> Array:
    """Return the adjusted transplant rate of the adults at each height, divided by that of all adults."""
    heights = drawn_heights()
    counted = ~spells["body_size"].among("child") & ~np.isnan(spells["height"])
    nearest = np.digitize(spells["height"], (heights[:-1] + heights[1:]) / 2)
    groups = Grouping(nearest, ("height",), (tuple(map(str, heights)),))
    at_height = exits_and_days(spells, "transplanted", counted, groups, spells["_stratum"])
    return adjusted_ratio(at_height, at_height.sum(axis=1, keepdims=True))
