"""Kaplan–Meier curves after transplant, in whole days, with follow-up to the end of the simulation."""

import numpy as np
from attrs import frozen

from elasdsl.measures.bands import last_day
from elasdsl.measures.rows import Array, Groups, Rows


@frozen(eq=False)
class FollowUp:
    days: Array  # until the event or censoring; a day begun counts
    happened: Array

    def percent(self, groups: Groups) -> Array:
        """100 × (1 − Kaplan–Meier), by group and day. NaN once nobody is followed, unless it reached 100."""
        width = last_day() + 2  # the last day takes all that is later
        cells = groups.codes * width + np.minimum(self.days, width - 1)
        leaving, events = (
            np.bincount(which, minlength=groups.size * width).reshape(-1, width)
            for which in (cells, cells[self.happened])
        )
        at_risk = leaving[:, ::-1].cumsum(axis=1)[:, ::-1]
        spared = np.cumprod(1 - events / np.maximum(at_risk, 1), axis=1)
        return np.where((at_risk > 0) | (spared == 0), 100 * (1 - spared), np.nan)[:, :-1]


def failure(rows: Rows) -> FollowUp:
    return _follow_up(rows["date"], rows["failure_date"], rows.end)


def relisting(rows: Rows) -> FollowUp:
    """A graft that fails without a re-listing ends its follow-up."""
    return _follow_up(rows["date"], rows["relisting_date"], np.fmin(rows["failure_date"], rows.end))


def _follow_up(start: Array, event: Array, censored: Array | np.datetime64) -> FollowUp:
    days = np.ceil((np.fmin(event, censored) - start) / np.timedelta64(1, "D"))
    return FollowUp(days.astype(np.intp), event <= censored)
