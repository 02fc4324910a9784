"""The same cohort, if more of those who wait were to die."""

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.columns import DAY
from elas_engine.interface import Floats, Ints
from elasdsl.registry.histories import lab_rows
from elasdsl.registry.meld import unos_meld_of
from elasdsl.registry.window import Mask, select, times
from elasdsl.simulation.encoding import uniform_draws
from elasdsl.simulation.inputs import Inputs


def with_mortality(inputs: Inputs, key: str, factor: float) -> Inputs:
    """Return the inputs with deaths added. The same key gives the same deaths.

    At each whole point of UNOS-MELD, the rate of death becomes `factor` times what the histories show.
    """
    updates, recipients = inputs.updates, inputs.registry.recipients
    registration = updates["registration"].to_numpy()
    scores = _scores_in_force(updates)
    begin, days, dies = _time_at_risk(inputs)
    deaths, exposure = np.bincount(scores, dies), np.bincount(scores, days)
    extra_rate = ((factor - 1) * deaths / np.where(exposure > 0, exposure, np.inf))[scores]

    # A candidate dies when the cumulative extra hazard passes an exponential draw.
    hazard = pd.Series(extra_rate * days).groupby(registration).cumsum().to_numpy()
    thresholds = -np.log(uniform_draws(f"{key} death", recipients["id_registration"]))
    excess = hazard - thresholds[registration]
    passed = np.flatnonzero(excess > 0)
    first_passed = passed[np.diff(registration[passed], prepend=-1) != 0]
    death_days = (begin + days)[first_passed] - excess[first_passed] / extra_rate[first_passed]
    updates = _with_deaths(updates, first_passed, death_days)
    selection = select(recipients, updates, inputs.window, inputs.settings.relisting)
    return evolve(inputs, updates=updates, selection=selection)


def _scores_in_force(updates: pd.DataFrame) -> Ints:
    """Return the whole points of UNOS-MELD from each update on, or 0 before the first lab values."""
    scores = pd.Series(unos_meld_of(updates)).where(lab_rows(updates))
    in_force = scores.groupby(updates["registration"].to_numpy()).ffill()
    return np.asarray(in_force.fillna(0).round(), np.int64)


def _time_at_risk(inputs: Inputs) -> tuple[Floats, Floats, Mask]:
    """Return the time on the list from each update to the next, as far as it lies within the period.

    It is given as the day on which it begins, its length in days, and whether a death ends it.
    """
    registration, day = inputs.updates["registration"].to_numpy(), inputs.updates["tstart"].to_numpy()
    selection = inputs.selection
    listed = times(inputs.registry.recipients["inc_date_time"])
    period_start, period_end = (inputs.window.start - listed) / DAY, (inputs.window.end - listed) / DAY
    exit_day = selection.exits["tstart"].to_numpy()
    until = np.fmin(exit_day, period_end)[registration]
    has_next = np.diff(registration, append=-1) == 0
    next_day = np.where(has_next, np.roll(day, -1), np.inf)
    begin = np.maximum(day, np.maximum(period_start, 0)[registration])
    days = np.maximum(np.minimum(next_day, until) - begin, 0)
    days[~selection.taking_part[registration]] = 0
    died = (selection.exits["urgency"] == "D").to_numpy() & (exit_day <= period_end)
    return begin, days, died[registration] & (days > 0) & (next_day >= until)


def _with_deaths(updates: pd.DataFrame, rows: Ints, days: Floats) -> pd.DataFrame:
    """Return the updates with a death after each of these rows, on these days.

    The rows after a death stay, so that nobody moves to another fixed group.
    """
    updates = updates.take(np.insert(np.arange(len(updates)), rows + 1, rows)).reset_index(drop=True)
    added = updates.index[rows + 1 + np.arange(len(rows))]
    for column, word in (("type_status", "URG"), ("urgency", "D")):
        if word not in updates[column].cat.categories:
            updates[column] = updates[column].cat.add_categories(word)
        updates.loc[added, column] = word
    updates.loc[added, "tstart"] = days
    updates.loc[added, "removal_reason"] = np.nan
    return updates
