"""Whether the data cover the period: a simulation runs on, whether or not anything is recorded."""

from collections.abc import Iterator
from math import inf, log

import numpy as np
import pandas as pd

from elas_engine.columns import DAY
from elas_engine.interface import Floats
from elasdsl.registry.problems import Problem
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Window, durations, times

_SHORTEST = 14  # days without a record that are worth a warning
_UNLIKELY = 10  # by chance, a gap this many means longer than the usual longest has odds of e^-10
_FEWEST_DAYS = 5  # with records, to tell how often they come
_MANY = 100  # listings, from which it is no chance if there is no donor or waiting list beside them
_LATE_SHARE = 0.05  # of the listings, after the last donor


def of_period(registry: Registry, updates: pd.DataFrame, file: str, window: Window) -> Iterator[Problem]:
    listed, files = times(registry.recipients["inc_date_time"]), registry.files
    updated = listed[updates["registration"]] + durations(updates["tstart"])
    reported: list[Window] = []
    for name, moments, nothing, consequence in (
        (
            files.get("donors", ""),
            times(registry.donors["d_date"]),
            "no donor is reported",
            "nobody gets a liver",
        ),
        (files.get("recipients", ""), listed, "nobody is listed", "the waiting list becomes empty"),
        (file, updated, "no status is updated", "nobody gets sicker or dies"),
    ):
        gap = _longest_gap(moments, window)
        if gap and not any(gap.start < other.end and other.start < gap.end for other in reported):
            reported.append(gap)
            message = f"{nothing} from {gap}, so {consequence} in that part of the period"
            hint = "Check that the file is complete, or set `start` and `end` to what the data cover."
            yield Problem(message, hint, name, fatal=False)
    if len(listed) >= _MANY and listed.min() > window.start - _SHORTEST * DAY and not reported:
        message = "nobody is listed long before the period, so the waiting list starts empty"
        hint = "Export those who were waiting at the start too, or set a later `start`."
        yield Problem(message, hint, files.get("recipients", ""), fatal=False)


def of_default_end(registry: Registry, window: Window) -> Iterator[Problem]:
    """The period ends with the last donor, which would hide that donors are missing."""
    listed, reported = times(registry.recipients["inc_date_time"]), times(registry.donors["d_date"])
    later = listed[listed > window.end]
    if len(later) > _LATE_SHARE * len(listed):
        gap = _longest_gap(reported, Window(window.end, later.max()))
        if gap:
            message = f"the file may be incomplete: from {gap} there are listings, but no donors"
            hint = "Export it again. If the period is meant to end there, set `end`."
            yield Problem(message, hint, registry.files.get("donors", ""), fatal=False)


def of_countries(listings: "pd.Series[str]", donors: "pd.Series[str]", file: str) -> Iterator[Problem]:
    """Each is a country for each row."""
    counts = listings.value_counts()
    if without := sorted(set(counts.index[counts >= _MANY]) - set(donors)):
        message = f"there are candidates but no donors in {', '.join(without)}"
        yield Problem(message, "Check that the file is complete and not filtered.", file, fatal=False)


def _longest_gap(moments: Floats, window: Window) -> Window | None:
    """The longest part of the period without any of these moments, if chance does not explain it."""
    days = np.sort(pd.unique(moments // DAY))
    first, last = window.start // DAY, window.end // DAY
    # A short period has too few moments to tell their rate, and so has one that they do not reach.
    within = days[(days >= first) & (days <= last)]
    sample = within if len(within) >= _FEWEST_DAYS else days
    if len(sample) < _FEWEST_DAYS:
        return None
    edges = np.clip([-inf, *days, inf], first, last)
    longest, usual = np.diff(edges).argmax(), np.diff(sample).mean()
    start, end = edges[longest : longest + 2]
    if end - start <= max(_SHORTEST, usual * (log(len(sample)) + _UNLIKELY)):
        return None
    return Window(start * DAY, end * DAY)
