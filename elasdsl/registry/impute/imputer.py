"""Fit the models once, then draw any number of complete sets of histories."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from elasdsl.language.load import BASELINE, load_policy
from elasdsl.registry.impute.copying import Copy, Piece, Source, source_of
from elasdsl.registry.impute.design import design
from elasdsl.registry.impute.method import Floats, Group, Method, read_method
from elasdsl.registry.impute.pseudo import pseudo_observations
from elasdsl.registry.impute.qls import fit_qls
from elasdsl.registry.impute.records import Records, read_records
from elasdsl.registry.impute.risk_sets import Pool, RiskSet, chances
from elasdsl.registry.impute.rules import Rules
from elasdsl.registry.impute.spells import spells_of
from elasdsl.registry.impute.weights import Weights, fit_weights
from elasdsl.registry.problems import problem_at
from elasdsl.registry.tables import Registry, Statuses


@frozen(eq=False)
class Lottery:
    """What can follow one cut history."""

    risk_set: RiskSet
    cumulative: Floats  # of the members' chances
    horizon: float


@frozen(eq=False)
class Imputer:
    registry: Registry
    method: Method
    records: Records
    source: Source
    lotteries: Mapping[int, Lottery]  # for each registration that has no death or removal

    def complete(self, seed: int, number: int) -> Statuses:
        """The same seed and number always give the same histories."""
        rng, copy = np.random.default_rng([seed, number]), Copy(self.source)
        closed = np.zeros(len(self.registry.recipients), bool)
        for who in self.lotteries:
            pieces, removal = self._draw(who, rng)
            copy.extend(who, pieces)
            if removal is not None:
                copy.remove(who, removal)
                closed[who] = True
        problem = problem_at(
            self.registry.recipients,
            closed,
            "id_registration",
            "no match leads to a death or removal, so the history is closed with a removal",
            "That ending is made up. An export of more years has more histories to match with.",
            file=self.registry.files.get("recipients", ""),
            fatal=False,
        )
        return Statuses(copy.updates(), (problem,) if problem else ())

    def _draw(self, who: int, rng: np.random.Generator) -> tuple[list[Piece], float | None]:
        """The pieces that complete a history, and the day of its removal if they reach no exit."""
        spells, pieces = self.source.spells, list[Piece]()
        lottery, day = self.lotteries[who], spells.end[who]
        latest = day + self.method.longest_imputed
        while len(lottery.cumulative) and len(pieces) < self.method.most_matches and day < latest:
            drawn = lottery.cumulative.searchsorted(rng.random() * lottery.cumulative[-1], "right")
            piece = Piece(lottery.risk_set.members[drawn], lottery.risk_set.origins[drawn], day)
            pieces.append(piece)
            member = spells.who[piece.spell]
            if spells.exited[member]:
                return pieces, None
            lottery, day = self.lotteries[member], spells.end[member] + (day - piece.origin)
        return pieces, day + lottery.horizon


def fit_imputer(registry: Registry, method: Method | None = None) -> Imputer:
    """Raises DataError if the registry has nothing to learn from."""
    method = method or read_method()
    rules, records = Rules(load_policy(BASELINE), method), read_records(registry, method)
    spells = spells_of(registry, records, rules)
    weights = fit_weights(spells, records.transplanted, method)
    children, lotteries = spells.facts["child"].to_numpy(), {}
    for group in method.groups:
        rows = spells.of_group(group.urgent)
        cut = np.flatnonzero(~records.exited & np.isin(spells.last, rows))
        if not len(cut):
            continue
        scores = expected_log_survival(weights, group, method)
        pools = [
            Pool(spells, scores, rows[children[rows] == child], group, method) for child in (False, True)
        ]
        for who in cut.tolist():
            risk_set = pools[int(children[spells.last[who]])].risk_set(who)
            masses = chances(risk_set, weights, group.horizon) if len(risk_set.members) else np.empty(0)
            lotteries[who] = Lottery(risk_set, masses.cumsum(), group.horizon)
    return Imputer(registry, method, records, source_of(records.updates, spells, rules), lotteries)


def expected_log_survival(weights: Weights, group: Group, method: Method) -> Floats:
    """The score on which candidates are matched, by spell; NaN outside the group."""
    spells = weights.spells
    rows, scores = spells.of_group(group.urgent), np.full(len(spells.who), np.nan)
    x = np.column_stack([np.ones(len(rows)), design(spells.facts.take(rows), group.covariates, method)])
    start, stop, who = spells.start[rows], spells.stop[rows], spells.who[rows]
    lasting = (stop - start > method.same_report) | ((stop == spells.end[who]) & (start < stop))
    used = lasting & (start >= spells.entry[who])
    observations = pseudo_observations(weights, rows[used], group, method)
    scores[rows] = x @ fit_qls(x[used], observations, who[used], start[used]).coefficients
    return scores
