"""What a reform changes without mentioning it, in sentences."""

from collections.abc import Iterator, Sequence
from functools import cache, reduce

from attrs import define, evolve, field

from elasdsl.analysis import privileges
from elasdsl.analysis.check.expectations import Trial, try_expectations
from elasdsl.analysis.conditions import Conditions
from elasdsl.analysis.diagram import EMPTY, Set, TooComplexError
from elasdsl.analysis.diff.edits import Edit
from elasdsl.analysis.pair import ACTIVE
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.format import one_line
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Constant, Term

_URGENT = {"HU": "high_urgency_tier", "ACO": "combined_tier"}
_WHOLE = terms.equal(terms.read("graft"), terms.constant("whole", t.GRAFT))


def side_effects(before: Policy, after: Policy, edits: Sequence[Edit]) -> tuple[str, ...]:
    found = list(_of_the_models(before, after))
    if _placing(before) != _placing(after):
        try:
            change = _Change(before, after, edits)
            for find in (change.of_tiers, change.of_urgent_order, change.of_conditions):
                found += find()
        except TooComplexError:
            found.append("The conditions are too complex to find out what else changes.")
    return tuple(found)


def overturned(before: Policy, after: Policy) -> tuple[str, ...]:
    """The titles of the expectations that hold under the first policy, but not under the second."""

    def trials(policy: Policy, expects: list[s.Expect]) -> list[Trial]:
        return try_expectations(evolve(policy, definitions=evolve(policy.definitions, expects=expects)))

    failed = [trial.expect for trial in trials(after, before.definitions.expects) if trial.faults]
    return tuple(trial.expect.title.text for trial in trials(before, failed) if not trial.faults)


def _of_the_models(before: Policy, after: Policy) -> Iterator[str]:
    if before.role("lab_meld") is not after.role("lab_meld"):
        yield "The fitted models and the result tables read the new `lab_meld` too."


def _placing(policy: Policy) -> list[Term]:
    roles = map(policy.role, (*_URGENT.values(), "obligation_applies", "obligation_arises"))
    return [policy.listed, policy.terms["tier"], *policy.sort_terms, *policy.center_offers.values(), *roles]


class _OfBoth(Conditions):
    """Cases that are fine enough to tell apart the conditions of two policies."""

    def __init__(self, before: Policy, after: Policy) -> None:
        super().__init__(after)
        for part in terms.parts(*before.all_terms):
            self._note_constants(part)


@define
class _Change:
    before: Policy
    after: Policy
    edits: Sequence[Edit]
    conditions: Conditions = field(init=False)
    active: Set = field(init=False)
    listed: Set = field(init=False)  # under both policies

    def __attrs_post_init__(self) -> None:
        self.conditions = _OfBoth(self.before, self.after)
        self.active = self.where(self.conditions.possible, ACTIVE)
        self.listed = self.where(self.active, self.before.listed, self.after.listed)

    def where(self, within: Set, *holding: Term) -> Set:
        return reduce(self.conditions.sets.both, map(self.conditions.yes, holding), within)

    def moves(self) -> Iterator[tuple[str, str, Set]]:
        """Those who are listed, by their tier before and after."""
        sets = self.conditions.sets
        old, new = (self.conditions.cases(policy.terms["tier"]) for policy in (self.before, self.after))
        for source, there in old.items():
            for target, here in new.items():
                if where := sets.both(sets.both(there, here), self.listed):
                    yield str(source), str(target), where

    def of_tiers(self) -> Iterator[str]:
        for source, target, where in self.moves():
            if source == target or target in self.before.scope.words[t.TIER]:
                continue
            had = privileges.of_tier(self.before, source, self.conditions, where)
            has = privileges.of_tier(self.after, target, self.conditions, where)
            kept = privileges.of_tier(self.after, source, self.conditions, where)
            if lost := [it for it in had if it in kept and it not in has]:
                yield f"Candidates who move to `{target}` lose the {privileges.in_words(lost)} of `{source}`."

    def of_urgent_order(self) -> Iterator[str]:
        """For a whole liver. Most keys are meant for the elective tier, but each applies to all."""
        for name, role in _URGENT.items():
            where = self.where(self.listed, _WHOLE, self.before.role(role), self.after.role(role))
            if not where:
                continue
            old, new = (self._deciding_keys(policy, where) for policy in (self.before, self.after))
            if gained := [key for term, key in new.items() if term not in old]:
                labels = privileges.in_words([f"`{key}`" for key in gained])
                verb = "by a changed" if set(gained) <= set(old.values()) else "by"
                later = list(new.values())[list(new.values()).index(gained[0]) + 1 :]
                passed = next((f", before `{key}`" for key in later if key in old.values()), "")
                yield f"{name} candidates are now ordered {verb} {labels}{passed}."
            if lost := [key for term, key in old.items() if term not in new and key not in new.values()]:
                labels = privileges.in_words([f"`{key}`" for key in lost])
                yield f"{name} candidates are no longer ordered by {labels}."

    def _deciding_keys(self, policy: Policy, where: Set) -> dict[tuple[Term, ...], str]:
        """The keys that can tell these candidates apart, by what each comes to for them."""

        @cache
        def simplified(term: Term) -> Term:
            if term.type == t.FLAG and not self.conditions.sets.both(where, self.conditions.no(term)):
                return terms.YES
            if term.type == t.FLAG and not self.where(where, term):
                return terms.NO
            if not isinstance(term, Apply):
                return term
            if term.op == Op.SELECT and (condition := simplified(term.arguments[0])) in (terms.YES, terms.NO):
                return simplified(term.arguments[1 if condition is terms.YES else 2])
            parts = [*map(simplified, term.arguments)]
            if term.op == Op.MULTIPLY and any(isinstance(it, Constant) and it.value == 0 for it in parts):
                return terms.constant(0, term.type)
            return terms.apply(term.op, term.type, *parts)

        keys = [key for key in policy.keys if key.syntax.order]
        found = {tuple(map(simplified, key.ascending)): one_line(key.syntax.value) for key in keys}
        return {key: text for key, text in found.items() if any(it.stage not in Stage.OFFER for it in key)}

    def of_conditions(self) -> Iterator[str]:
        """Who is listed, owed and offered through a centre, where no edit is about that."""
        before, after, sets = self.before, self.after, self.conditions.sets
        edited = {it for edit in self.edits for it in (edit.subject.kind, edit.subject.name)}
        if edited.isdisjoint(("exclusion", "exclusions")):
            yield from self._compared(
                "The match lists can now have {} candidates.", before.listed, after.listed, self.active
            )
        staying = reduce(sets.either, [where for old, new, where in self.moves() if old == new], EMPTY)
        for role, sentence in (
            ("obligation_applies", "An obligation can now apply to {} candidates."),
            ("obligation_arises", "An obligation can now arise from {} transplants."),
        ):
            if role not in edited:
                yield from self._compared(sentence, before.role(role), after.role(role), staying)
        if edited.isdisjoint(("offer", "offers")):
            old, new = (terms.either(*policy.center_offers.values()) for policy in (before, after))
            yield from self._compared("Centre offers can now include {} candidates.", old, new, staying)
        switched_off = after.role("obligation_applies") is terms.NO is not before.role("obligation_applies")
        if switched_off and terms.read("owed") in terms.parts(after.listed):
            yield "No obligation applies, but `owed` still affects who is listed."

    def _compared(self, sentence: str, old: Term, new: Term, within: Set) -> Iterator[str]:
        if old is not new:
            more = self.where(within, new, terms.negate(old))
            fewer = self.where(within, old, terms.negate(new))
            if more or fewer:
                yield sentence.format("other" if more and fewer else "more" if more else "fewer")
