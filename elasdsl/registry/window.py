"""The period of a simulation, the registrations that take part in it, and dates as the engine counts them."""

from datetime import datetime
from typing import Any, Protocol

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from elas_engine.columns import DAY
from elas_engine.interface import Floats
from elasdsl.errors import ElasError
from elasdsl.registry.histories import first_endings
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry

Mask = NDArray[np.bool_]


def times(dates: Any) -> Floats:
    """Return dates as the engine's milliseconds since 1970, with NaN for a missing date."""
    stamps = np.asarray(dates, "datetime64[ms]")
    return np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64))


def dates(milliseconds: Floats) -> NDArray[np.datetime64]:
    """Return the engine's times as dates in whole seconds, with NaT for a time that is not finite."""
    known = np.isfinite(milliseconds)
    seconds = np.floor(np.where(known, milliseconds, 0) / 1000).astype(np.int64).astype("datetime64[s]")
    return np.where(known, seconds, np.datetime64("NaT", "s"))


def durations(days: Any) -> Floats:
    """Return numbers of days as whole milliseconds."""
    return np.asarray(np.rint(np.asarray(days, np.float64) * DAY))


@frozen
class Window:
    """A period in the engine's milliseconds, which includes both of its ends."""

    start: float
    end: float

    def __str__(self) -> str:
        first, last = dates(np.array([self.start, self.end])).astype("datetime64[D]")
        return f"{first} to {last}"

    def holds(self, moments: Floats) -> Mask:
        """Return which of the moments lie in the period."""
        return (moments >= self.start) & (moments <= self.end)


class RequestedPeriod(Protocol):
    """The dates that a user asked for, such as those in the settings. Either may be left open."""

    @property
    def start(self) -> datetime | None: ...

    @property
    def end(self) -> datetime | None: ...


def window_of(registry: Registry, requested: RequestedPeriod) -> Window:
    """Return the period to simulate. An open start is the first donor's date, and an open end the last's."""
    reported = times(registry.donors["d_date"])
    if not len(reported):
        raise ElasError("the registry has no donors", "Add some to donors.csv.")
    span = Window(reported.min(), reported.max())
    window = Window(
        float(times(requested.start)) if requested.start else float(span.start),
        float(times(requested.end)) if requested.end else float(span.end),
    )
    if not window.holds(reported).any():
        raise ElasError(f"no donor is reported from {window}", f"Set `start` and `end` within {span}.")
    return window


@frozen(eq=False)
class Selection:
    """The part that each recorded registration plays in a simulation. Every array has a value for each."""

    exits: pd.DataFrame  # The first death or removal, as `first_endings` gives it.
    left_out: dict[str, Mask]  # Each registration that is left out stands under the first reason that fits.
    taking_part: Mask
    pool: Mask  # These are the re-listings whose history a simulated re-listing can copy.


def select(recipients: pd.DataFrame, updates: pd.DataFrame, window: Window, relisting: str) -> Selection:
    """Return which registrations take part in this period, and why the others are left out."""
    count = len(recipients)
    listed = times(recipients["inc_date_time"])
    since_transplant = durations(recipients["time_since_prev_txp"])
    reasons = {
        "listed after the end": listed > window.end,
        "gone by the start": listed + durations(first_endings(updates, count)["tstart"]) <= window.start,
        # The simulation decides on its own transplants, so the re-listings after the real ones do not occur.
        "listed again after a transplant since the start": (
            (listed - since_transplant >= window.start)
            & (recipients["prev_txp_living"].to_numpy() != 1)
            & (relisting != "recorded")
        ),
    }
    taking_part = np.ones(count, bool)
    left_out = {}
    for reason, fits in reasons.items():
        left_out[reason] = fits & taking_part
        taking_part &= ~fits
    exits = first_endings(updates, count, EXITS)
    pool = ~np.isnan(since_transplant) & exits["tstart"].notna().to_numpy() & (relisting == "simulated")
    return Selection(exits, left_out, taking_part, pool)
