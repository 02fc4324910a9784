"""Whom a cut history is matched with, and the chance of each."""

from enum import Enum

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.impute.method import Floats, Group, Mask, Method, Rows
from elasdsl.impute.spells import Spells
from elasdsl.impute.weights import Weights


class Match(Enum):
    """How far the criteria had to be relaxed."""

    FULL = "on every criterion"
    FEWER_CRITERIA = "on fewer criteria"
    OTHER_TIMES = "at other times since listing"
    WIDER_CALIPERS = "with wider calipers"
    NO_CRITERIA = "with the nearest, whatever the criteria"
    NOBODY = "with nobody"


@frozen(eq=False)
class RiskSet:
    members: Rows  # the spell that each is in
    origins: Floats  # the day of each one's history that stands for the day of the cut
    match: Match


@frozen(eq=False)
class Lottery:
    """What can follow one cut history."""

    risk_set: RiskSet
    cumulative: Floats  # of the members' chances
    horizon: float

    def draw(self, rng: np.random.Generator) -> tuple[int, float]:
        """A member's spell and origin."""
        drawn = self.cumulative.searchsorted(rng.random() * self.cumulative[-1], "right")
        return self.risk_set.members[drawn], self.risk_set.origins[drawn]


class Pool:
    """The spells of one group and one paediatric status, from which the paper's risk sets are drawn."""

    def __init__(self, spells: Spells, scores: Floats, rows: Rows, group: Group, method: Method) -> None:
        self._spells, self._scores, self._group, self._method = spells, scores, group, method
        facts = spells.facts
        self._kind = facts.groupby(list(method.criteria), observed=True, dropna=False).ngroup().to_numpy()
        examples = facts.take(np.unique(self._kind, return_index=True)[1])
        self._criteria = np.array([pd.factorize(examples[name])[0] for name in method.criteria])  # by kind
        self._measures = {name: facts[name].to_numpy(float) for name in group.calipers}
        self._rows = rows[np.argsort(spells.seen[rows], kind="stable")]
        self._seen, self._stop = spells.seen[self._rows], spells.stop[self._rows]
        # A spell stands in from the first landmark within it. To choose a later one would take hindsight.
        landmarks = np.append(method.landmarks(spells.end.max()), np.inf)
        first = landmarks[np.searchsorted(landmarks, self._seen)]
        self._stand_ins, self._origins = self._rows[first < self._stop], first[first < self._stop]

    def risk_set(self, who: int) -> RiskSet:
        spells, method = self._spells, self._method
        own, cut = spells.last[who], spells.end[who]
        begun = np.searchsorted(self._seen, cut, "right")
        rows = self._rows[:begun][self._stop[:begun] > cut]
        chosen, level = self._closest(own, rows)
        if level <= len(method.criteria):
            match = Match.FEWER_CRITERIA if level else Match.FULL
            return RiskSet(rows[chosen], np.full(len(chosen), cut), match)

        others = (spells.who[self._stand_ins] != who) & ~np.isin(self._stand_ins, rows, kind="table")
        origins = np.append(np.full(len(rows), cut), self._origins[others])
        rows = np.append(rows, self._stand_ins[others])
        chosen, level = self._closest(own, rows)
        match = Match.OTHER_TIMES if level <= len(method.criteria) else Match.WIDER_CALIPERS
        if len(chosen) < method.fewest_members:
            chosen = self._nearest(own, rows, method.fewest_members)
            match = Match.NO_CRITERIA if len(chosen) else Match.NOBODY
        return RiskSet(rows[chosen], origins[chosen], match)

    def _closest(self, own: int, rows: Rows) -> tuple[Rows, int]:
        """Which rows are nearest, after the fewest relaxations that leave enough; and how many that takes."""
        method, group, count = self._method, self._group, len(self._criteria)
        most = count + len(method.widening)
        differs = self._criteria != self._criteria[:, self._kind[own], None]
        dropped = (differs * np.arange(count, 0, -1)[:, None]).max(axis=0)
        apart = np.max([self._apart(name, own, rows) for name in group.calipers], axis=0)
        widened = np.searchsorted([1, *method.widening], apart)
        needs = np.where(widened > 0, count + widened, dropped[self._kind[rows]])
        needs[abs(self._scores[rows] - self._scores[own]) >= method.score_caliper] = most + 1
        level = int(np.searchsorted(np.bincount(needs, minlength=most + 1).cumsum(), group.size))
        fitting = np.flatnonzero(needs <= min(level, most))
        return fitting[self._nearest(own, rows[fitting], group.size)], level

    def _nearest(self, own: int, rows: Rows, count: int) -> Rows:
        distance = ((self._scores[rows] - self._scores[own]) / self._method.score_caliper) ** 2
        for name in self._method.nearest_on:
            distance += self._apart(name, own, rows) ** 2
        return np.argsort(distance, kind="stable")[:count]

    def _apart(self, name: str, own: int, rows: Rows) -> Floats:
        """In calipers."""
        values = self._measures[name]
        return np.asarray(abs(values[rows] - values[own]) / self._group.calipers[name])


def chances(risk_set: RiskSet, weights: Weights, horizon: float) -> Floats:
    spells = weights.spells
    who = spells.who[risk_set.members]
    left = spells.end[who] - risk_set.origins
    exits = spells.exited[who] & (left <= horizon)
    days = np.append(np.unique(left[exits]), min(horizon, left.max()))
    return kaplan_meier_masses(left, exits, days, weights.after(who, risk_set.origins, days))


def kaplan_meier_masses(left: Floats, exits: Mask, days: Floats, weights: Floats) -> Floats:
    """The chance that inverse transform sampling from the weighted curve picks each member.

    `weights` are by member and day. `days` are those of the exits, and then the last of the curve. A member
    who exits gets the curve's fall on that day, and those who are still there on the last day share the rest.
    """
    at_risk = weights * (left[:, None] >= days)
    at_risk[exits, -1] = 0
    leaving = at_risk * (exits[:, None] & (left[:, None] == days))
    leaving[:, -1] = at_risk[:, -1]
    shares = leaving / np.maximum(at_risk.sum(axis=0), 1)  # no weight is under 1
    survival = np.append(1, np.cumprod(1 - shares.sum(axis=0)[:-1]))
    return np.asarray(shares @ survival.clip(0))
