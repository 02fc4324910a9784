"""Our method: follow one of the nearest candidates, whatever became of them. It needs no weights.

A member who is transplanted is matched in turn, in the state that they were in by then. So a sick
candidate who leaves the list is represented by others who are as sick, and not by everyone who stays.
"""

import numpy as np
from scipy.spatial import KDTree

from elasdsl.impute.cox import fit_cox
from elasdsl.impute.design import design
from elasdsl.impute.method import Floats, Group, Mask, Method, Rows
from elasdsl.impute.risk_sets import Lottery, Match, RiskSet
from elasdsl.impute.spells import Spells

_GROWTH = 4  # of the number of spells that are searched, each time that too few fit


class Neighbours:
    """The spells of one group, as points that lie close together where the outlook is alike."""

    def __init__(self, spells: Spells, died: Mask, group: Group, method: Method) -> None:
        self._spells, self._group, self._method = spells, group, method
        facts, nearest = spells.facts, method.nearest
        rows = spells.of_group(group.urgent)
        rows = rows[spells.seen[rows] < spells.stop[rows]]
        x = design(facts, list(dict.fromkeys([*group.covariates, *nearest.covariates])), method)
        hazards = [log_hazard(spells, rows, x, ends, method.ridge) for ends in (died, spells.exited & ~died)]
        self._measures = np.column_stack([facts[name] / caliper for name, caliper in group.calipers.items()])
        self._kind = facts.groupby(list(nearest.criteria), observed=True, dropna=False).ngroup().to_numpy()
        self._points = np.column_stack(
            [
                self._waited(spells.labs_from),
                hazards[0] / nearest.death_caliper,
                hazards[1] / nearest.removal_caliper,
                self._measures,
                *(design(facts, [name], method) * distance for name, distance in nearest.criteria.items()),
            ]
        )
        self._child = facts["child"].to_numpy()
        pools = {child: rows[self._child[rows] == child] for child in (False, True)}
        self._pools = {child: (pool, KDTree(self._points[pool])) for child, pool in pools.items()}

    def lottery(self, spell: int, origin: float, day: float) -> Lottery:
        """For someone who has waited `day` days, and is as this spell's candidate was on day `origin`."""
        spells, nearest = self._spells, self._method.nearest
        labs_age = origin - spells.labs_from[spell]
        point = np.append(self._waited(np.array([max(day - labs_age, 0)])), self._points[spell, 1:])
        searched = nearest.size
        while True:
            searched = min(searched * _GROWTH, nearest.most_searched)
            rows = self._nearest(spell, point, searched)
            # Lab values as old as the candidate's are as far out of date, and are renewed as soon.
            origins = spells.labs_from[rows] + labs_age
            fits = (spells.seen[rows] <= origins) & (origins < spells.stop[rows])
            if fits.sum() >= nearest.size or searched == nearest.most_searched:
                break
        if fits.sum() >= self._method.fewest_members:
            rows, origins = rows[fits], origins[fits]
        else:
            origins = spells.seen[rows]
        rows, origins = rows[: nearest.size], origins[: nearest.size]
        risk_set = RiskSet(rows, origins, self._match(spell, rows))
        return Lottery(risk_set, np.arange(1.0, len(rows) + 1), self._group.horizon)

    def _waited(self, days: Floats) -> Floats:
        return np.log(days + self._method.nearest.first_days)

    def _nearest(self, spell: int, point: Floats, count: int) -> Rows:
        """The spells of other candidates of the same paediatric status, the nearest first."""
        pool, tree = self._pools[self._child[spell]]
        found = tree.query(point, count)[1]
        rows = pool[found[found < len(pool)]]
        return np.asarray(rows[self._spells.who[rows] != self._spells.who[spell]])

    def _match(self, spell: int, rows: Rows) -> Match:
        if not len(rows):
            return Match.NOBODY
        if abs(self._measures[rows] - self._measures[spell]).max() > 1:
            return Match.WIDER_CALIPERS
        return Match.FULL if (self._kind[rows] == self._kind[spell]).all() else Match.FEWER_CRITERIA


def log_hazard(spells: Spells, rows: Rows, x: Floats, ends: Mask, ridge: float) -> Floats:
    """Of one way to leave the list, for every spell, by a Cox model of these `rows`.

    A spell holds what was known at its start, so a transplant that goes by the same facts biases nothing.
    """
    if not len(rows):
        return np.zeros(len(x))
    who, stop = spells.who[rows], spells.stop[rows]
    cox = fit_cox(x[rows], spells.seen[rows], stop, ends[who] & (stop == spells.end[who]), ridge)
    return x @ cox.coefficients
