"""Our own method, which follows one of the nearest candidates, whatever became of them.

A member who is transplanted is matched in turn, in the state that they were in by then. So a sick candidate
who leaves the list is represented by others who are as sick, and the method needs no weights.
"""

import numpy as np
from scipy.spatial import KDTree

from elas_engine.interface import Floats, Ints
from elasdsl.impute.cox import fit_cox
from elasdsl.impute.design import design_matrix
from elasdsl.impute.method import ImputationMethod, UrgencyGroup
from elasdsl.impute.risk_sets import Matches, MatchQuality, RiskSet
from elasdsl.impute.spells import HistorySpells
from elasdsl.registry.window import Mask

_GROWTH = 4  # Each time that too few spells fit, this many times as many are searched.


class Neighbours:
    """The spells of one urgency group, as points that lie close together where the outlook is alike."""

    def __init__(self, spells: HistorySpells, died: Mask, group: UrgencyGroup, method: ImputationMethod):
        self._spells, self._group, self._method = spells, group, method
        facts, figures = spells.facts, method.nearest
        rows = spells.of_group(group.urgent)
        rows = rows[spells.seen_from[rows] < spells.stop[rows]]
        x = design_matrix(facts, list(dict.fromkeys([*group.covariates, *figures.covariates])), method)
        death = log_hazard(spells, rows, x, died, method.ridge)
        removal = log_hazard(spells, rows, x, spells.exited & ~died, method.ridge)
        self._in_calipers = np.column_stack([facts[name] / width for name, width in group.calipers.items()])
        # Spells that agree on every criterion have the same kind.
        self._kind = facts.groupby(list(figures.criteria), observed=True, dropna=False).ngroup().to_numpy()
        self._points = np.column_stack(
            [
                self._waiting_coordinate(spells.labs_from),
                death / figures.death_caliper,
                removal / figures.removal_caliper,
                self._in_calipers,
                *(design_matrix(facts, [name], method) * apart for name, apart in figures.criteria.items()),
            ]
        )
        # Children are matched only with children, and adults with adults.
        self._child = facts["child"].to_numpy()
        pools = {child: rows[self._child[rows] == child] for child in (False, True)}
        self._pools = {child: (pool, KDTree(self._points[pool])) for child, pool in pools.items()}

    def matches(self, spell: int, origin: float, day: float) -> Matches:
        """Return the nearest members, who all have the same chance.

        They match someone who has waited `day` days, and is as this spell's candidate was on day `origin`.
        """
        spells, figures = self._spells, self._method.nearest
        labs_age = origin - spells.labs_from[spell]
        labs_day = np.array([max(day - labs_age, 0)])
        point = np.append(self._waiting_coordinate(labs_day), self._points[spell, 1:])
        searched = figures.size
        while True:
            searched = min(searched * _GROWTH, figures.most_searched)
            rows = self._nearest(spell, point, searched)
            # Lab values as old as the candidate's are as far out of date, and are renewed as soon.
            origins = spells.labs_from[rows] + labs_age
            fits = (spells.seen_from[rows] <= origins) & (origins < spells.stop[rows])
            if fits.sum() >= figures.size or searched == figures.most_searched:
                break
        if fits.sum() >= self._method.fewest_members:
            rows, origins = rows[fits], origins[fits]
        else:
            origins = spells.seen_from[rows]
        rows, origins = rows[: figures.size], origins[: figures.size]
        risk_set = RiskSet(rows, origins, self._quality(spell, rows))
        return Matches(risk_set, np.ones(len(rows)).cumsum(), self._group.horizon)

    def _waiting_coordinate(self, days: Floats) -> Floats:
        return np.log(days + self._method.nearest.first_days)

    def _nearest(self, spell: int, point: Floats, count: int) -> Ints:
        """Return up to `count` spells of other registrations, with the nearest to the point first."""
        pool, tree = self._pools[self._child[spell]]
        _, found = tree.query(point, count)
        rows = pool[found[found < len(pool)]]  # A tree with too few points pads its answer with its size.
        return np.asarray(rows[self._spells.registration[rows] != self._spells.registration[spell]])

    def _quality(self, spell: int, members: Ints) -> MatchQuality:
        if not len(members):
            return MatchQuality.NOBODY
        if abs(self._in_calipers[members] - self._in_calipers[spell]).max() > 1:
            return MatchQuality.WIDER_CALIPERS
        if (self._kind[members] != self._kind[spell]).any():
            return MatchQuality.FEWER_CRITERIA
        return MatchQuality.FULL


def log_hazard(spells: HistorySpells, rows: Ints, x: Floats, left: Mask, ridge: float) -> Floats:
    """Return every spell's log hazard of one way to leave the list, by a Cox model fitted to these rows.

    `left` says which registrations left in that way. A spell holds what was known at its start, so
    transplants that go by the same facts cause no bias.
    """
    if not len(rows):
        return np.zeros(len(x))
    registration, stop = spells.registration[rows], spells.stop[rows]
    event = left[registration] & (stop == spells.end[registration])
    return x @ fit_cox(x[rows], spells.seen_from[rows], stop, event, ridge).coefficients
