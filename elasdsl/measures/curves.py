"""The series that the report draws."""

from collections.abc import Mapping

import numpy as np

from elasdsl.measures import survival
from elasdsl.measures.bands import bands, last_day
from elasdsl.measures.formulas import incidence
from elasdsl.measures.rows import Array, Rows, whole_points

_STEPS = 48


def follow_up_days() -> Array:
    """The days that are kept of a curve of incidence: close together at first, where it is steep."""
    last = last_day()
    return np.unique(np.rint(last * np.linspace(0, 1, _STEPS + 1) ** 2).astype(int))


def drawn_scores() -> Array:
    least, most = bands()["drawn_scores"]
    return np.arange(least, most + 1)


def of_run(tables: Mapping[str, Rows], start: np.datetime64) -> dict[str, Array]:
    curves = _of_candidates(tables["candidates"], start) if "candidates" in tables else {}
    curves |= _of_listings(tables["listings"]) if "listings" in tables else {}
    return curves | (_of_transplants(tables["transplants"]) if "transplants" in tables else {})


def _of_listings(rows: Rows) -> dict[str, Array]:
    percent = incidence(survival.leaving)(rows, rows.groups(()))[:, 0, follow_up_days()]
    return {f"percent_{name}": curve for name, curve in zip(survival.EXITS, percent, strict=True)}


def _of_candidates(rows: Rows, start: np.datetime64) -> dict[str, Array]:
    """At even steps from the start to the end."""
    moments = start + (rows.end - start) * np.arange(_STEPS + 1) // _STEPS

    def so_far(dates: Array) -> Array:
        known = dates[~np.isnat(dates)].astype(moments.dtype).view(np.int64)
        return np.searchsorted(np.sort(known), moments.view(np.int64), side="right")

    return {
        "on_list": so_far(rows["listing_date"]) - so_far(rows["exit_date"]),
        "died": so_far(rows["exit_date"][rows["outcome"].among("died")]),
    }


def _of_transplants(rows: Rows) -> dict[str, Array]:
    """Scores are counted among elective recipients, since the urgent are not ranked by theirs."""
    scores, curves = drawn_scores(), {}
    for name in ("lab_meld", "unos_meld", "match_meld"):
        points = whole_points(rows[name][~rows["urgent"] & ~np.isnan(rows[name])])
        curves[name] = np.bincount(
            points.clip(scores[0], scores[-1]).astype(int) - scores[0], minlength=len(scores)
        )
    for name, event in (("failed", survival.failure), ("relisted", survival.relisting)):
        curves[name] = incidence(event)(rows, rows.groups(()))[0, 0, follow_up_days()]
    return curves
