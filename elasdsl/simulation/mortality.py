"""The same cohort, if more of those who wait were to die."""

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.columns import DAY
from elas_engine.interface import Floats, Ints
from elasdsl.registry import meld
from elasdsl.registry.window import select, times
from elasdsl.simulation.draws import uniform_draws
from elasdsl.simulation.encoding import lab_rows
from elasdsl.simulation.inputs import Inputs


def with_mortality(inputs: Inputs, key: str, factor: float) -> Inputs:
    """Adds deaths until their rate is `factor` times what the histories show at each point of UNOS-MELD."""
    updates, recipients = inputs.updates, inputs.registry.recipients
    owner, scores = updates["registration"].to_numpy(), _scores(updates)
    begin, days, dies = _at_risk(inputs)
    deaths, exposure = np.bincount(scores, dies), np.bincount(scores, days)
    rate = ((factor - 1) * deaths / np.where(exposure > 0, exposure, np.inf))[scores]

    # A registration ends when its cumulative hazard reaches an exponential draw.
    reached = pd.Series(rate * days).groupby(owner).cumsum().to_numpy()
    excess = reached + np.log(uniform_draws(f"{key} death", recipients["id_registration"]))[owner]
    beyond = np.flatnonzero(excess > 0)
    rows = beyond[np.diff(owner[beyond], prepend=-1) != 0]
    updates = _with_deaths(updates, rows, begin[rows] + days[rows] - excess[rows] / rate[rows])
    selection = select(recipients, updates, inputs.window, inputs.settings.relisting)
    return evolve(inputs, updates=updates, selection=selection)


def _scores(updates: pd.DataFrame) -> Ints:
    """The whole points in force from each row. Before the first lab values they are 0."""
    scores = pd.Series(meld.unos_meld({name: updates[name].to_numpy() for name in meld.COLUMNS}))
    in_force = scores.where(lab_rows(updates)).groupby(updates["registration"].to_numpy()).ffill()
    return np.asarray(in_force.fillna(0).round(), np.int64)


def _at_risk(inputs: Inputs) -> tuple[Floats, Floats, Floats]:
    """For each row's time on the list within the period: its start, its days, and 1 if a death ends it."""
    owner, after = (inputs.updates[name].to_numpy() for name in ("registration", "tstart"))
    selection, listed = inputs.selection, times(inputs.registry.recipients["inc_date_time"])
    start, end = ((time - listed) / DAY for time in (inputs.window.start, inputs.window.end))
    leaves = selection.exits["tstart"].to_numpy()
    until = np.fmin(leaves, end)[owner]
    following = np.where(np.diff(owner, append=-1) == 0, np.roll(after, -1), np.inf)
    begin = np.maximum(after, np.maximum(start, 0)[owner])
    days = np.maximum(np.minimum(following, until) - begin, 0) * selection.taking_part[owner]
    died = (selection.exits["urgency"] == "D").to_numpy() & (leaves <= end)
    return begin, days, (died[owner] & (days > 0) & (following >= until)).astype(float)


def _with_deaths(updates: pd.DataFrame, rows: Ints, days: Floats) -> pd.DataFrame:
    """A death after each of these rows. Later rows stay, so that nobody changes their fixed group."""
    updates = updates.take(np.insert(np.arange(len(updates)), rows + 1, rows)).reset_index(drop=True)
    added = updates.index[rows + 1 + np.arange(len(rows))]
    for column, word in (("type_status", "URG"), ("urgency", "D")):
        if word not in updates[column].cat.categories:
            updates[column] = updates[column].cat.add_categories(word)
        updates.loc[added, column] = word
    updates.loc[added, "tstart"] = days
    updates.loc[added, "removal_reason"] = np.nan
    return updates
