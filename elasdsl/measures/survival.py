"""Time to an event, in whole days, with follow-up to the end of the simulation."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from attrs import frozen

from elasdsl.measures.names import conventions
from elasdsl.measures.rows import Array, Grouping, ResultRows
from elasdsl.simulation.tables import OTHER_REGISTRATION

EXITS = ("transplanted", "died", "removed")


def last_day() -> int:
    """Return the last day of follow-up from a listing or a transplant."""
    return int(max(horizon["days"] for horizon in conventions()["horizons"].values()))


@frozen(eq=False)
class FollowUp:
    """How long each row was followed, and how that ended."""

    days: Array  # A day that has begun counts.
    event: Array  # An event is a number from 1 to `kinds`, and censoring is 0.
    kinds: int = 1
    rows: Array | slice = slice(None)  # Only these rows are followed.

    def percent(self, groups: Grouping) -> Array:
        """Return the Aalen–Johansen cumulative incidence in percent, by kind of event, group and day.

        With one kind of event, that is 1 − Kaplan–Meier. It is NaN once nobody is followed any more, unless
        all have had an event.
        """
        width = last_day() + 2  # An extra day takes all that happens later.
        cells = (self.event * groups.size + groups.codes) * width + np.minimum(self.days, width - 1)
        shape = (self.kinds + 1, groups.size, width)
        counts = np.bincount(cells[self.rows], minlength=np.prod(shape)).reshape(shape)
        leave = counts.sum(axis=0)
        at_risk = leave[:, ::-1].cumsum(axis=1)[:, ::-1]
        followed = np.maximum(at_risk, 1)
        event_free = np.cumprod(1 - (leave - counts[0]) / followed, axis=1)
        percent_per_event = 100 / followed
        percent_per_event[:, 1:] *= event_free[:, :-1]
        percent_per_event[(at_risk == 0) & (event_free > 0)] = np.nan
        return np.asarray((counts[1:] * percent_per_event).cumsum(axis=2)[:, :, :-1])


def failure(rows: ResultRows) -> FollowUp:
    """Return the follow-up from transplant to graft failure."""
    return _follow_up(rows["date"], rows["failure_date"], _last_seen(rows))


def relisting(rows: ResultRows) -> FollowUp:
    """Return the follow-up from transplant to re-listing. A graft failure without one censors it."""
    return _follow_up(rows["date"], rows["relisting_date"], np.fmin(rows["failure_date"], _last_seen(rows)))


def leaving(rows: ResultRows) -> FollowUp:
    """Return the follow-up from listing to one of the EXITS, each of which rules out the others."""
    event = sum(number * rows["outcome"].among(name) for number, name in enumerate(EXITS, 1))
    event *= ~rows["removal_reason"].among(OTHER_REGISTRATION)  # The exit counts under the other one.
    days = _days(rows["listing_date"], np.fmin(rows["exit_date"], rows.end))
    return FollowUp(days, np.asarray(event), len(EXITS))


def death(rows: ResultRows) -> FollowUp:
    """Return the follow-up from listing to death, on the list or off it.

    A simulated re-listing is part of the life that led to it, so it is not followed on its own.
    """
    days = _days(rows["listing_date"], rows["_followed_until"])
    return FollowUp(days, rows["_dead"], rows=np.flatnonzero(~rows["simulated"]))


def lives(candidates: ResultRows, transplants: ResultRows) -> dict[str, Array]:
    """Return hidden columns on how each row of the whole table of candidates ends.

    `_died_here` and `_died_with_graft` count a death once, in the person's last registration. `_dead` and
    `_followed_until` give the end of the whole life in each of its registrations, which `death` reads.
    """
    outcome, reason = candidates["outcome"], candidates["removal_reason"]
    assumed = conventions()["life_years"]
    dead = outcome.among("died") | reason.among(*assumed["dead_at_removal"])
    alive = outcome.among("waiting", "transplanted") | reason.among(*assumed["alive_after_removal"])
    until = candidates["exit_date"].copy()
    until[alive] = candidates.end

    # A graft failure counts as a death, unless a re-listing takes its place below.
    ids = _ids(candidates)
    failed = transplants["failure_date"] <= candidates.end
    grafted = np.flatnonzero(outcome.among("transplanted"))
    grafted_ids = ids.take(grafted)
    recipients = grafted[pc.index_in(_ids(transplants).filter(failed), grafted_ids).to_numpy()]
    dead[recipients] = True
    until[recipients] = transplants["failure_date"][failed]

    # A life ends as its latest re-listing does. A re-listing has the id of the listing before it, plus "+".
    latest = np.arange(len(ids))
    relistings = np.flatnonzero(candidates["simulated"])[::-1]
    earlier_ids = pc.utf8_slice_codeunits(ids.take(relistings), 0, -1)
    earlier_rows = grafted[pc.index_in(earlier_ids, grafted_ids).to_numpy()]
    for earlier, row in zip(earlier_rows.tolist(), relistings.tolist(), strict=True):
        latest[earlier] = latest[row]
    died_here = dead & (latest == np.arange(len(ids)))
    return {
        "_died_here": died_here,
        "_died_with_graft": died_here & outcome.among("transplanted"),
        "_dead": dead[latest],
        "_followed_until": until[latest],
    }


def _ids(rows: ResultRows) -> pa.Array:
    return pa.array(rows.own["registration_id"]).cast(pa.large_string())


def _last_seen(transplants: ResultRows) -> Array | np.datetime64:
    """Return when the follow-up of each recipient stops. Only a recorded one can be lost before the end."""
    if "_last_seen" in transplants.own:
        return np.asarray(np.fmin(transplants["_last_seen"], transplants.end))
    return transplants.end


def _follow_up(start: Array, event: Array, censored: Array | np.datetime64) -> FollowUp:
    return FollowUp(_days(start, np.fmin(event, censored)), event <= censored)


def _days(start: Array, stop: Array) -> Array:
    return np.asarray(np.ceil((stop - start) / np.timedelta64(1, "D")).astype(np.intp))
