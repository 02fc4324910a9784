"""Pseudo-observations of the log remaining survival up to a horizon, had nobody been transplanted."""

import numpy as np

from elas_engine.interface import Floats, Ints
from elasdsl.impute.method import ImputationMethod, UrgencyGroup
from elasdsl.impute.weights import TransplantWeights

_SPELLS_AT_ONCE = 20_000  # This bounds the memory that is used.


def pseudo_observations(
    weights: TransplantWeights, rows: Ints, group: UrgencyGroup, method: ImputationMethod
) -> Floats:
    """Return a pseudo-observation for the start of each of these spells.

    It is the jackknife n·δ − (n − 1)·δ', where δ is the mean log survival of n candidates, and δ' leaves
    out the spell's own candidate. That candidate is followed from the start of the spell, and the others
    from the nearest landmark.
    """
    spells = weights.spells
    steps = np.geomspace(method.first_step, group.horizon, method.steps)
    in_group = spells.of_group(group.urgent)
    waiting_on = {
        day: spells.registration[spells.at_risk(in_group, day)] for day in method.landmarks(spells.end.max())
    }
    enough = min(group.size, max(map(len, waiting_on.values())))
    landmarks = np.array([day for day, waiting in waiting_on.items() if len(waiting) >= enough])
    midpoints = np.sqrt(landmarks[:-1] * landmarks[1:])
    nearest = np.searchsorted(midpoints, spells.start[rows])

    observations = np.empty(len(rows))
    for number in np.unique(nearest):
        waiting = waiting_on[landmarks[number]]
        counts = _weighted_counts(weights, waiting, np.full(len(waiting), landmarks[number]), steps)
        total = counts.sum(axis=0)
        near = np.flatnonzero(nearest == number)
        for batch in np.array_split(near, len(near) // _SPELLS_AT_ONCE + 1):
            own = spells.registration[rows[batch]]
            in_total = np.isin(own, waiting)
            others = np.tile(total, (len(own), 1, 1))
            others[in_total] -= counts[np.searchsorted(waiting, own[in_total])]
            everyone = others + _weighted_counts(weights, own, spells.start[rows[batch]], steps)
            n = np.where(in_total, len(waiting), len(waiting) + 1)
            observations[batch] = n * _mean_log(everyone, steps) - (n - 1) * _mean_log(others, steps)
    return observations


def _weighted_counts(
    weights: TransplantWeights, registrations: Ints, origins: Floats, steps: Floats
) -> Floats:
    """Return two rows for each registration: its weight that exits in each step, and its weight at risk.

    A registration is at risk in a step if it exits in that step or outlasts it.
    """
    spells = weights.spells
    remaining = (spells.end[registrations] - origins)[:, None]
    exits = spells.exited[registrations, None] & (np.searchsorted(steps, remaining) == np.arange(len(steps)))
    counted = np.stack([exits, exits | (remaining > steps)], axis=1)
    return np.asarray(counted * weights.after(registrations, origins, steps)[:, None])


def _mean_log(counts: Floats, steps: Floats) -> Floats:
    """Return the mean log survival under the Kaplan–Meier curve of each pair of rows of counts.

    An exit counts at the middle of its step, except in the first step, where it counts at the end.
    """
    exits, at_risk = counts[:, 0], counts[:, 1]
    # No weight is under 1, so anything less is a rounding error where nobody is left.
    survival = np.cumprod(1 - np.divide(exits, at_risk, np.zeros_like(exits), where=at_risk > 0.5), axis=1)
    logs = np.log(steps)
    values = np.concatenate([logs[:1], (logs[:-1] + logs[1:]) / 2, logs[-1:]])
    return np.asarray(values[0] + survival @ np.diff(values))
