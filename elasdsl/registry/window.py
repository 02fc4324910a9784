"""Which donors and registrations take part in a simulation."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from elas_engine.columns import DAY
from elas_engine.interface import Floats
from elasdsl.errors import ElasError
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings

Mask = NDArray[np.bool_]


def times(dates: Any) -> Floats:
    """Dates as the engine's milliseconds; NaN where there is none."""
    stamps = np.asarray(dates, "datetime64[ms]")
    return np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64))


def dates(milliseconds: Floats) -> NDArray[np.datetime64]:
    known = np.isfinite(milliseconds)
    seconds = np.floor(np.where(known, milliseconds, 0) / 1000).astype(np.int64).astype("datetime64[s]")
    return np.where(known, seconds, np.datetime64("NaT", "s"))


def durations(days: Any) -> Floats:
    return np.asarray(np.rint(np.asarray(days, np.float64) * DAY))


@frozen
class Window:
    start: float
    end: float

    def __str__(self) -> str:
        return " to ".join(
            str(day) for day in dates(np.array([self.start, self.end])).astype("datetime64[D]")
        )

    def holds(self, moments: Floats) -> Mask:
        return (moments >= self.start) & (moments <= self.end)


def window_of(registry: Registry, settings: Settings) -> Window:
    reported = times(registry.donors["d_date"])
    if not len(reported):
        raise ElasError("the registry has no donors", "Add some to donors.csv.")
    span = Window(reported.min(), reported.max())
    window = Window(
        float(times(settings.start)) if settings.start else float(span.start),
        float(times(settings.end)) if settings.end else float(span.end),
    )
    if not window.holds(reported).any():
        raise ElasError(f"no donor is reported from {window}", f"Set `start` and `end` within {span}.")
    return window


@frozen(eq=False)
class Selection:
    """Arrays over the recorded registrations."""

    exits: pd.DataFrame  # the first death or removal of each; NaN if it has none
    left_out: dict[str, Mask]  # by reason, the first that fits
    taking_part: Mask
    pool: Mask  # re-listings whose history a simulated one can copy


def select(recipients: pd.DataFrame, updates: pd.DataFrame, window: Window, relisting: str) -> Selection:
    def first(urgencies: tuple[str, ...]) -> pd.DataFrame:
        rows = updates.loc[
            updates["urgency"].isin(urgencies), ["registration", "tstart", "urgency", "removal_reason"]
        ]
        return rows.drop_duplicates("registration").set_index("registration").reindex(range(len(recipients)))

    listed, since_transplant = (
        times(recipients["inc_date_time"]),
        durations(recipients["time_since_prev_txp"]),
    )
    exits = first(EXITS)
    reasons = {
        "listed after the end": listed > window.end,
        "gone by the start": listed + durations(first((*EXITS, "FU"))["tstart"]) <= window.start,
        "listed again after a transplant since the start": (
            (listed - since_transplant >= window.start)
            & (recipients["prev_txp_living"].to_numpy() != 1)
            & (relisting != "recorded")
        ),
    }
    taking_part, left_out = np.ones(len(recipients), bool), {}
    for reason, fits in reasons.items():
        left_out[reason] = fits & taking_part
        taking_part &= ~fits
    pool = ~np.isnan(since_transplant) & exits["tstart"].notna().to_numpy() & (relisting == "simulated")
    return Selection(exits, left_out, taking_part, pool)
