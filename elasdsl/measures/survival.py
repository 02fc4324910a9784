"""Time to an event, in whole days, with follow-up to the end of the simulation."""

import numpy as np
from attrs import frozen

from elasdsl.measures.bands import bands, last_day
from elasdsl.measures.rows import Array, Groups, Rows
from elasdsl.simulation.tables import OTHER_REGISTRATION

EXITS = ("transplanted", "died", "removed")


@frozen(eq=False)
class FollowUp:
    days: Array  # until an event or censoring; a day begun counts
    event: Array  # from 1 to `kinds`, or 0 if censored
    kinds: int = 1
    rows: Array | slice = slice(None)  # those who are followed

    def percent(self, groups: Groups) -> Array:
        """The Aalen–Johansen cumulative incidence, by kind of event, group and day.

        With one kind, that is 1 − Kaplan–Meier. NaN once nobody is followed, unless all have had an event.
        """
        width = last_day() + 2  # the last day takes all that is later
        cells = (self.event * groups.size + groups.codes) * width + np.minimum(self.days, width - 1)
        shape = (self.kinds + 1, groups.size, width)
        counts = np.bincount(cells[self.rows], minlength=np.prod(shape)).reshape(shape)
        leave = counts.sum(axis=0)
        at_risk = leave[:, ::-1].cumsum(axis=1)[:, ::-1]
        followed = np.maximum(at_risk, 1)
        spared = np.cumprod(1 - (leave - counts[0]) / followed, axis=1)
        each = 100 / followed  # the percentage that one person's event stands for
        each[:, 1:] *= spared[:, :-1]
        each[(at_risk == 0) & (spared > 0)] = np.nan
        return np.asarray((counts[1:] * each).cumsum(axis=2)[:, :, :-1])


def failure(rows: Rows) -> FollowUp:
    return _follow_up(rows["date"], rows["failure_date"], rows.end)


def relisting(rows: Rows) -> FollowUp:
    """A graft that fails without a re-listing ends its follow-up."""
    return _follow_up(rows["date"], rows["relisting_date"], np.fmin(rows["failure_date"], rows.end))


def leaving(rows: Rows) -> FollowUp:
    """The EXITS from the list, which compete: each rules out the others."""
    event = sum(number * rows["outcome"].among(name) for number, name in enumerate(EXITS, 1))
    event *= ~rows["removal_reason"].among(OTHER_REGISTRATION)  # the event is counted under the other one
    days = _days(rows["listing_date"], np.fmin(rows["exit_date"], rows.end))
    return FollowUp(days, np.asarray(event), len(EXITS))


def death(rows: Rows) -> FollowUp:
    """From listing, on the list or off it. A simulated re-listing is part of the life that led to it."""
    days = _days(rows["listing_date"], rows["_followed_until"])
    return FollowUp(days, rows["_dead"], rows=np.flatnonzero(~rows["simulated"]))


def lives(candidates: Rows, transplants: Rows) -> dict[str, Array]:
    """The columns that `death` reads, for each row of the whole table of candidates."""
    outcome, reason, assumed = candidates["outcome"], candidates["removal_reason"], bands()["life_years"]
    dead = outcome.among("died") | reason.among(*assumed["dead_at_removal"])
    until = candidates["exit_date"].copy()
    until[outcome.among("waiting", "transplanted") | reason.among(*assumed["alive_after_removal"])] = (
        candidates.end
    )

    ids = np.asarray(candidates.own["registration_id"])
    failed = transplants["failure_date"] <= candidates.end
    grafted = np.flatnonzero(outcome.among("transplanted"))
    row_of = dict(zip(ids[grafted].tolist(), grafted.tolist(), strict=True))
    recipients = [row_of[id_] for id_ in np.asarray(transplants.own["registration_id"])[failed].tolist()]
    dead[recipients], until[recipients] = True, transplants["failure_date"][failed]
    latest = np.arange(len(ids))
    for row in np.flatnonzero(candidates["simulated"])[::-1].tolist():
        latest[row_of[ids[row].removesuffix("+")]] = latest[row]
    return {"_dead": dead[latest], "_followed_until": until[latest]}


def _follow_up(start: Array, event: Array, censored: Array | np.datetime64) -> FollowUp:
    return FollowUp(_days(start, np.fmin(event, censored)), event <= censored)


def _days(start: Array, stop: Array) -> Array:
    return np.asarray(np.ceil((stop - start) / np.timedelta64(1, "D")).astype(np.intp))
