"""The candidates with whom a cut history is matched, and how the paper's method finds them."""

from enum import Enum

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.interface import Floats, Ints
from elasdsl.impute.method import ImputationMethod, UrgencyGroup
from elasdsl.impute.spells import HistorySpells


class MatchQuality(Enum):
    """How far the criteria had to be relaxed to find enough members."""

    FULL = "on every criterion"
    FEWER_CRITERIA = "on fewer criteria"
    OTHER_TIMES = "at other times since listing"
    WIDER_CALIPERS = "with wider calipers"
    NO_CRITERIA = "with the nearest, whatever the criteria"
    NOBODY = "with nobody"


@frozen(eq=False)
class RiskSet:
    """The candidates who are like one candidate at the cut."""

    members: Ints  # Each member is given by the spell that they are in.
    origins: Floats  # This day of each member's history stands for the day of the cut.
    quality: MatchQuality


@frozen(eq=False)
class Matches:
    """A risk set, with each member's chance of being drawn."""

    risk_set: RiskSet
    cumulative_chances: Floats  # The last need not be 1.
    horizon: float  # If the history has to be closed with a removal, that comes this many days later.

    def draw(self, rng: np.random.Generator) -> tuple[int, float]:
        """Draw a member, and return their spell and origin."""
        drawn = self.cumulative_chances.searchsorted(rng.random() * self.cumulative_chances[-1], "right")
        return self.risk_set.members[drawn], self.risk_set.origins[drawn]


class RiskSetFinder:
    """The paper's search for risk sets, among the spells of either children or adults in one group."""

    def __init__(
        self, spells: HistorySpells, scores: Floats, rows: Ints, group: UrgencyGroup, method: ImputationMethod
    ) -> None:
        self._spells, self._scores, self._group, self._method = spells, scores, group, method
        facts = spells.facts
        # Spells that agree on every criterion have the same kind, so criteria are compared once per kind.
        self._kind = facts.groupby(list(method.criteria), observed=True, dropna=False).ngroup().to_numpy()
        one_of_each = facts.take(np.unique(self._kind, return_index=True)[1])
        self._criteria_by_kind = np.array([pd.factorize(one_of_each[name])[0] for name in method.criteria])
        self._measures = {name: facts[name].to_numpy(float) for name in group.calipers}
        self._rows = rows[np.argsort(spells.seen_from[rows], kind="stable")]
        self._seen_from, self._stop = spells.seen_from[self._rows], spells.stop[self._rows]
        # A spell at another time since listing is followed from the first landmark within it. To choose a
        # later one would take hindsight.
        landmarks = np.append(method.landmarks(spells.end.max()), np.inf)
        first_landmark = landmarks[np.searchsorted(landmarks, self._seen_from)]
        has_landmark = first_landmark < self._stop
        self._landmark_rows, self._landmarks = self._rows[has_landmark], first_landmark[has_landmark]

    def risk_set(self, registration: int) -> RiskSet:
        """Return the risk set of a cut history. Those who have waited equally long are tried first."""
        spells, method = self._spells, self._method
        own, cut = spells.last[registration], spells.end[registration]
        begun = np.searchsorted(self._seen_from, cut, "right")
        rows = self._rows[:begun][self._stop[:begun] > cut]
        chosen, relaxations = self._choose(own, rows)
        if relaxations <= len(method.criteria):
            quality = MatchQuality.FEWER_CRITERIA if relaxations else MatchQuality.FULL
            return RiskSet(rows[chosen], np.full(len(chosen), cut), quality)

        others = spells.registration[self._landmark_rows] != registration
        others &= ~np.isin(self._landmark_rows, rows, kind="table")
        origins = np.append(np.full(len(rows), cut), self._landmarks[others])
        rows = np.append(rows, self._landmark_rows[others])
        chosen, relaxations = self._choose(own, rows)
        widened = relaxations > len(method.criteria)
        quality = MatchQuality.WIDER_CALIPERS if widened else MatchQuality.OTHER_TIMES
        if len(chosen) < method.fewest_members:
            chosen = self._nearest(own, rows, method.fewest_members)
            quality = MatchQuality.NO_CRITERIA if len(chosen) else MatchQuality.NOBODY
        return RiskSet(rows[chosen], origins[chosen], quality)

    def _choose(self, own: int, rows: Ints) -> tuple[Ints, int]:
        """Return the members' positions in `rows`, and the fewest relaxations that leave enough of them.

        A relaxation drops the last criterion that is left. After the criteria, each one widens the calipers.
        """
        method, group = self._method, self._group
        criteria = len(method.criteria)
        most = criteria + len(method.widening)
        differs = self._criteria_by_kind != self._criteria_by_kind[:, self._kind[own], None]
        drops_by_kind = (differs * np.arange(criteria, 0, -1)[:, None]).max(axis=0)
        apart = np.max([self._calipers_apart(name, own, rows) for name in group.calipers], axis=0)
        widenings = np.searchsorted([1, *method.widening], apart)
        needed = np.where(widenings > 0, criteria + widenings, drops_by_kind[self._kind[rows]])
        # The score's caliper is never widened.
        needed[abs(self._scores[rows] - self._scores[own]) >= method.score_caliper] = most + 1
        relaxations = int(np.searchsorted(np.bincount(needed, minlength=most + 1).cumsum(), group.size))
        fitting = np.flatnonzero(needed <= min(relaxations, most))
        return fitting[self._nearest(own, rows[fitting], group.size)], relaxations

    def _nearest(self, own: int, rows: Ints, count: int) -> Ints:
        """Return the positions in `rows` of up to `count` spells, with the nearest to `own` first."""
        distance = ((self._scores[rows] - self._scores[own]) / self._method.score_caliper) ** 2
        for name in self._method.nearest_on:
            distance += self._calipers_apart(name, own, rows) ** 2
        return np.argsort(distance, kind="stable")[:count]

    def _calipers_apart(self, name: str, own: int, rows: Ints) -> Floats:
        values = self._measures[name]
        return np.asarray(abs(values[rows] - values[own]) / self._group.calipers[name])
