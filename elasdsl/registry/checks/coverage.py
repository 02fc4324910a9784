"""Warnings that the data do not cover the period. A simulation would run on without a word."""

from collections.abc import Iterator
from math import inf, log

import numpy as np
import pandas as pd

from elas_engine.columns import DAY
from elas_engine.interface import Floats
from elasdsl.registry.checks.study_data import StudyData
from elasdsl.registry.derived import countries_of
from elasdsl.registry.problems import Problem
from elasdsl.registry.window import Window, durations, times

_SHORTEST_GAP_DAYS = 14
# Among n random gaps, the longest is about log(n) times the mean. The chance that it is longer than that by
# this many means is about e^-10.
_UNLIKELY_EXCESS = 10
_FEWEST_DAYS_FOR_A_RATE = 5
# With this many listings, it is no accident if there is no donor or no earlier waiting list beside them.
_MANY_LISTINGS = 100
_MOST_LISTED_AFTER_LAST_DONOR = 0.05  # This is a share of all listings.


def gap_warnings(data: StudyData) -> Iterator[Problem]:
    """Yield a warning for a long part of the period without donors, listings or status updates."""
    registry, window = data.registry, data.window
    donors_file, recipients_file = registry.files.get("donors", ""), registry.files.get("recipients", "")
    reported = times(registry.donors["d_date"])
    listed = times(registry.recipients["inc_date_time"])
    updated = listed[data.updates["registration"]] + durations(data.updates["tstart"])
    gaps: list[Window] = []
    for file, moments, absence, consequence in (
        (donors_file, reported, "no donor is reported", "nobody gets a liver"),
        (recipients_file, listed, "nobody is listed", "the waiting list becomes empty"),
        (data.status_file, updated, "no status is updated", "nobody gets sicker or dies"),
    ):
        gap = _unlikely_gap(moments, window)
        # Gaps that overlap have one cause, so they get one warning.
        if gap and not any(gap.start < other.end and other.start < gap.end for other in gaps):
            gaps.append(gap)
            message = f"{absence} from {gap}, so {consequence} in that part of the period"
            hint = "Check that the file is complete, or set `start` and `end` to what the data cover."
            yield Problem(message, hint, file, fatal=False)
    if not gaps and len(listed) >= _MANY_LISTINGS and listed.min() > window.start - _SHORTEST_GAP_DAYS * DAY:
        message = "nobody is listed long before the period, so the waiting list starts empty"
        hint = "Export those who were waiting at the start too, or set a later `start`."
        yield Problem(message, hint, recipients_file, fatal=False)


def early_end_warnings(data: StudyData) -> Iterator[Problem]:
    """Yield a warning if listings go on long after the last donor.

    By default the period ends with that donor, so `gap_warnings` would not see that donors are missing.
    """
    registry = data.registry
    listed = times(registry.recipients["inc_date_time"])
    listed_later = listed[listed > data.window.end]
    if len(listed_later) > _MOST_LISTED_AFTER_LAST_DONOR * len(listed):
        gap = _unlikely_gap(times(registry.donors["d_date"]), Window(data.window.end, listed_later.max()))
        if gap:
            message = f"the file may be incomplete: from {gap} there are listings, but no donors"
            hint = "Export it again. If the period is meant to end there, set `end`."
            yield Problem(message, hint, registry.files.get("donors", ""), fatal=False)


def country_warnings(data: StudyData) -> Iterator[Problem]:
    """Yield a warning if some countries have many candidates but no donors."""
    centers = data.registry.recipients["recipient_center"][data.selection.taking_part]
    listings = countries_of(centers, data.policy.geography).value_counts()
    without_donors = set(listings.index[listings >= _MANY_LISTINGS]) - set(data.donors["donor_country"])
    if without_donors:
        message = f"there are candidates but no donors in {', '.join(sorted(without_donors))}"
        hint = "Check that the file is complete and not filtered."
        yield Problem(message, hint, data.registry.files.get("donors", "donors"), fatal=False)


def _unlikely_gap(moments: Floats, window: Window) -> Window | None:
    """Return the longest part of the period without any of these moments, unless chance explains it."""
    days = np.sort(pd.unique(np.floor(moments / DAY)))
    first_day, last_day = window.start // DAY, window.end // DAY
    # If the period has too few of the days to tell how often they come, we go by all of them.
    days_within = days[(days >= first_day) & (days <= last_day)]
    sample = days_within if len(days_within) >= _FEWEST_DAYS_FOR_A_RATE else days
    if len(sample) < _FEWEST_DAYS_FOR_A_RATE:
        return None
    longest_by_chance = np.diff(sample).mean() * (log(len(sample)) + _UNLIKELY_EXCESS)
    edges = np.clip([-inf, *days, inf], first_day, last_day)
    longest = np.diff(edges).argmax()
    start, end = edges[longest], edges[longest + 1]
    if end - start <= max(_SHORTEST_GAP_DAYS, longest_by_chance):
        return None
    return Window(start * DAY, end * DAY)
