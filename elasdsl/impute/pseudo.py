"""Pseudo-observations of log remaining survival up to a horizon, had there been no transplantation."""

import numpy as np

from elasdsl.impute.method import Floats, Group, Method, Rows
from elasdsl.impute.weights import Weights

_AT_ONCE = 20_000  # updates, to bound the memory


def pseudo_observations(weights: Weights, updates: Rows, group: Group, method: Method) -> Floats:
    """One for the start of each of these spells: n·δ − (n − 1)·δ without the candidate.

    The candidate is followed from the update itself, and the others from the nearest landmark.
    """
    spells, result = weights.spells, np.empty(len(updates))
    steps = np.geomspace(method.first_step, group.horizon, method.steps)
    of_group = spells.of_group(group.urgent)
    cohorts = {day: spells.who[spells.at_risk(of_group, day)] for day in method.landmarks(spells.end.max())}
    enough = min(group.size, max(map(len, cohorts.values())))
    landmarks = np.array([day for day, cohort in cohorts.items() if len(cohort) >= enough])
    nearest = np.searchsorted(np.sqrt(landmarks[:-1] * landmarks[1:]), spells.start[updates])
    for number in np.unique(nearest):
        cohort = cohorts[landmarks[number]]
        counts = _counts(weights, cohort, np.full(len(cohort), landmarks[number]), steps)
        total, near = counts.sum(axis=0), np.flatnonzero(nearest == number)
        for part in np.array_split(near, len(near) // _AT_ONCE + 1):
            who = spells.who[updates[part]]
            member = np.isin(who, cohort)
            others = np.tile(total, (len(who), 1, 1))
            others[member] -= counts[np.searchsorted(cohort, who[member])]
            everyone = others + _counts(weights, who, spells.start[updates[part]], steps)
            n = len(cohort) + ~member
            result[part] = n * _mean_log(everyone, steps) - (n - 1) * _mean_log(others, steps)
    return result


def _counts(weights: Weights, who: Rows, origin: Floats, steps: Floats) -> Floats:
    """By candidate: the weight that exits in each step, and the weight that exits in it or outlasts it."""
    left = (weights.spells.end[who] - origin)[:, None]
    exits = weights.spells.exited[who, None] & (np.searchsorted(steps, left) == np.arange(len(steps)))
    counted = np.stack([exits, exits | (left > steps)], axis=1)
    return np.asarray(counted * weights.after(who, origin, steps)[:, None])


def _mean_log(counts: Floats, steps: Floats) -> Floats:
    """δ of each Kaplan–Meier curve. An exit counts at the middle of its step, and in the first at its end."""
    exits, at_risk = counts[:, 0], counts[:, 1]
    # No weight is under 1, so anything less is what rounding left of nobody.
    survival = np.cumprod(1 - np.divide(exits, at_risk, np.zeros_like(exits), where=at_risk > 0.5), axis=1)
    logs = np.log(steps)
    values = np.concatenate([logs[:1], (logs[:-1] + logs[1:]) / 2, logs[-1:]])
    return np.asarray(values[0] + survival @ np.diff(values))
