"""Fit the models once, then draw any number of complete sets of histories."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from elasdsl.impute.copying import Copy, Piece, Source, source_of
from elasdsl.impute.method import Method, read_method
from elasdsl.impute.neighbours import Neighbours
from elasdsl.impute.paper import weighted_lotteries
from elasdsl.impute.records import Records, read_records
from elasdsl.impute.risk_sets import Lottery
from elasdsl.impute.rules import Rules
from elasdsl.impute.spells import spells_of
from elasdsl.language.loading.load import load_baseline
from elasdsl.registry.problems import problem_at
from elasdsl.registry.tables import Registry, Statuses


@frozen
class Course:
    """What completes one history."""

    pieces: list[Piece]
    removal: float | None = None  # its day, if the pieces reach no exit
    stuck: bool = False  # the removal is because no match leads to an exit, not because of a long life


@frozen(eq=False)
class Imputer:
    registry: Registry
    method: Method
    records: Records
    source: Source
    lotteries: Mapping[int, Lottery]  # for each registration that has no death or removal
    after_urgency: Neighbours | None = None  # in the paper's method, HU status has no time limit

    def complete(self, seed: int, number: int) -> Statuses:
        """The same seed and number always give the same histories."""
        rng, copy = np.random.default_rng([seed, number]), Copy(self.source)
        closed = np.zeros(len(self.registry.recipients), bool)
        for who in self.lotteries:
            course = self.draw(who, rng)
            copy.extend(who, course.pieces)
            if course.removal is not None:
                copy.remove(who, course.removal)
            closed[who] = course.stuck
        problem = problem_at(
            self.registry.recipients,
            closed,
            "id_registration",
            "no similar history ends in a death or removal, so this one is closed with a removal",
            "That removal is made up. Export more years, so that there are more histories to match with.",
            file=self.registry.files.get("recipients", ""),
            fatal=False,
        )
        return Statuses(copy.updates(), (problem,) if problem else ())

    def draw(self, who: int, rng: np.random.Generator) -> Course:
        spells, pieces = self.source.spells, list[Piece]()
        lottery, day = self.lotteries[who], spells.end[who]
        latest, status_from = day + self.method.longest_imputed, spells.status_from[spells.last[who]]
        while len(lottery.cumulative) and len(pieces) < self.method.most_matches and day < latest:
            spell, origin = lottery.draw(rng)
            member, shift = spells.who[spell], day - origin
            if self.after_urgency and (until := self._end_of_term(spell, origin, day - status_from)):
                pieces.append(Piece(spell, origin, day, until))
                day = status_from = until + shift
                lottery = self.after_urgency.lottery(int(spells.at(member, until)), until, day)
                continue
            pieces.append(Piece(spell, origin, day))
            if spells.exited[member]:
                return Course(pieces)
            if (changed := spells.status_from[spells.last[member]]) > origin:
                status_from = changed + shift
            lottery, day = self.lotteries[member], spells.end[member] + shift
        outlived = day >= latest and spells.exited[spells.who[lottery.risk_set.members]].any()
        return Course(pieces, day + lottery.horizon, stuck=not outlived)

    def _end_of_term(self, spell: int, origin: float, held: float) -> float | None:
        """The member's day on which HU status runs out for a candidate who has held it so long, if it does.

        Most members are early in their term, so a chain of them would keep the status going.
        """
        spells, term = self.source.spells, self.method.nearest.urgent_term
        if not spells.urgent[spell]:
            return None
        until, theirs = origin + term - held % term, spells.status_until[spell]
        renewed = theirs - spells.status_from[spell] > term + self.method.same_report
        return until if until < theirs and not renewed else None


def fit_imputer(registry: Registry, method: Method | None = None) -> Imputer:
    """Raises DataError if the registry has nothing to learn from."""
    method = method or read_method()
    rules, records = Rules(load_baseline(), method), read_records(registry, method)
    spells = spells_of(registry, records, rules)
    source = source_of(records.updates, spells, rules)
    if method.name == "paper":
        return Imputer(
            registry, method, records, source, weighted_lotteries(spells, records.transplanted, method)
        )
    elective, urgent = (Neighbours(spells, records.died, group, method) for group in method.groups)
    lotteries = {}
    for who in np.flatnonzero(~records.exited).tolist():
        spell, cut = spells.last[who], spells.end[who]
        lotteries[who] = (urgent if spells.urgent[spell] else elective).lottery(spell, cut, cut)
    return Imputer(registry, method, records, source, lotteries, elective)
