"""The imputer, which is fitted once and then draws any number of complete sets of histories."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from elasdsl.impute.copying import Completion, CopySource, Excerpt, source_of
from elasdsl.impute.method import ImputationMethod, read_method
from elasdsl.impute.neighbours import Neighbours
from elasdsl.impute.paper import weighted_matches
from elasdsl.impute.records import RecordedHistories, read_records
from elasdsl.impute.risk_sets import Matches
from elasdsl.impute.rules import BaselineRules
from elasdsl.impute.spells import spells_of
from elasdsl.language.loading.load import load_baseline
from elasdsl.registry.problems import TableChecker
from elasdsl.registry.tables import Registry, Statuses


@frozen
class Continuation:
    """The excerpts of other histories that continue one history after its cut."""

    excerpts: list[Excerpt]
    removal_day: float | None = None  # A removal is made up if the excerpts reach no exit.
    stuck: bool = False  # The removal is needed because no match leads to an exit, not for a long life.


@frozen(eq=False)
class Imputer:
    """A registry in which every cut history has been matched."""

    registry: Registry
    method: ImputationMethod
    records: RecordedHistories
    source: CopySource
    matches: Mapping[int, Matches]  # The keys are the registrations that have no death or removal.
    # These match a candidate whose HU status runs out. In the paper's method it never does, so this is None.
    elective_neighbours: Neighbours | None = None

    def complete(self, seed: int, number: int) -> Statuses:
        """Return one set of complete histories. The same seed and number always give the same set."""
        rng = np.random.default_rng([seed, number])
        completion = Completion(self.source)
        stuck = np.zeros(len(self.registry.recipients), bool)
        for registration in self.matches:
            continuation = self.draw(registration, rng)
            completion.extend(registration, continuation.excerpts)
            if continuation.removal_day is not None:
                completion.add_removal(registration, continuation.removal_day)
            stuck[registration] = continuation.stuck
        recipients = TableChecker(self.registry.recipients, self.registry.files.get("recipients", ""), [])
        message = "no similar history ends in a death or removal, so this one is closed with a removal"
        hint = "That removal is made up. Export more years, so that there are more histories to match with."
        recipients.warn(stuck, "id_registration", message, hint)
        return Statuses(completion.updates(), tuple(recipients.problems))

    def draw(self, registration: int, rng: np.random.Generator) -> Continuation:
        """Draw one member after another until one of them dies or is removed, and return their excerpts."""
        spells = self.source.spells
        excerpts: list[Excerpt] = []
        matches = self.matches[registration]
        # These three count days since the listing of the candidate, and not that of a member.
        day = spells.end[registration]
        last_day = day + self.method.longest_imputed
        status_from = spells.status_from[spells.last[registration]]
        while len(matches.risk_set.members) and len(excerpts) < self.method.most_matches and day < last_day:
            spell, origin = matches.draw(rng)
            member = spells.registration[spell]
            shift = day - origin  # Adding this turns a day of the member into one of the candidate.
            until = self._end_of_urgent_term(spell, origin, days_held=day - status_from)
            if self.elective_neighbours and until:
                excerpts.append(Excerpt(spell, origin, day, until))
                day = status_from = until + shift
                matches = self.elective_neighbours.matches(int(spells.at(member, until)), until, day)
                continue
            excerpts.append(Excerpt(spell, origin, day))
            if spells.exited[member]:
                return Continuation(excerpts)
            # The member's history is cut too, so go on with the member's own matches.
            status_changed = spells.status_from[spells.last[member]]
            if status_changed > origin:
                status_from = status_changed + shift
            matches = self.matches[member]
            day = spells.end[member] + shift
        lived_long = day >= last_day and spells.exited[spells.registration[matches.risk_set.members]].any()
        return Continuation(excerpts, removal_day=day + matches.horizon, stuck=not lived_long)

    def _end_of_urgent_term(self, spell: int, origin: float, days_held: float) -> float | None:
        """Return the member's day on which the candidate's HU status runs out, or None if it does not.

        Most members are early in their term, so a chain of them would otherwise keep the status going.
        """
        spells, term = self.source.spells, self.method.nearest.urgent_term
        if not spells.urgent[spell]:
            return None
        candidate_until = origin + term - days_held % term
        member_until = spells.status_until[spell]
        renewed = member_until - spells.status_from[spell] > term + self.method.same_report
        return candidate_until if candidate_until < member_until and not renewed else None


def fit_imputer(registry: Registry, method: ImputationMethod | None = None) -> Imputer:
    """Fit the models and match every cut history. Raise DataError if there is nothing to learn from."""
    method = method or read_method()
    rules = BaselineRules(load_baseline(), method)
    records = read_records(registry, method)
    spells = spells_of(registry, records, rules)
    source = source_of(records.updates, spells, rules)
    if method.name == "paper":
        matches = weighted_matches(spells, records.transplanted, method)
        return Imputer(registry, method, records, source, matches)
    elective, urgent = (Neighbours(spells, records.died, group, method) for group in method.groups)
    matches = {}
    for registration in np.flatnonzero(~records.exited).tolist():
        spell, cut = spells.last[registration], spells.end[registration]
        neighbours = urgent if spells.urgent[spell] else elective
        matches[registration] = neighbours.matches(spell, origin=cut, day=cut)
    return Imputer(registry, method, records, source, matches, elective_neighbours=elective)
