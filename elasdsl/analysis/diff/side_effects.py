"""A side effect is something that a reform changes without mentioning it. Each says who is affected."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from elasdsl.analysis.diff.affected import AffectedGroup, changed_tests, describe_group
from elasdsl.analysis.diff.edits import DiffEdit
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.evaluation.pair import WHOLE_LIVER
from elasdsl.analysis.phrases import joined
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import EMPTY, CaseSet, TooComplexError
from elasdsl.analysis.reasoning.privileges import privileges_in_tier
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Apply, Constant, Term

_URGENT_ROLES = {"High-urgency (HU)": "high_urgency_tier", "Combined-organ (ACO)": "combined_tier"}
_OBLIGATION_OUTCOMES = {
    "obligation_applies": "are offered a liver to pay back an obligation",
    "obligation_arises": "leave their country or centre owing a liver when they are transplanted",
}


def side_effects(
    before: Policy, after: Policy, edits: Sequence[DiffEdit], conditions: Callable[[], Conditions]
) -> tuple[str, ...]:
    """Return a sentence for each side effect of some edits."""
    sentences = []
    if before.role("lab_meld") is not after.role("lab_meld"):
        sentences.append(
            "For every candidate, the result tables show the new lab-MELD. By default the simulation also "
            "reads it to predict who accepts an offer, and how long a graft lasts."
        )
    if _terms_that_shape_lists(before) != _terms_that_shape_lists(after):
        try:
            finder = _SideEffectFinder(before, after, conditions())
            sentences += finder.lost_privileges()
            sentences += finder.urgent_order()
            sentences += finder.changed_groups(edits)
        except TooComplexError:
            sentences.append("The conditions are too complex to find out what else changes.")
    return tuple(sentences)


def _terms_that_shape_lists(policy: Policy) -> list[Term]:
    roles = map(policy.role, (*_URGENT_ROLES.values(), *_OBLIGATION_OUTCOMES))
    return [policy.listed, policy.terms["tier"], *policy.sort_terms, *policy.center_offers.values(), *roles]


class _SideEffectFinder:
    """A finder reasons about two policies at once. Any call can raise TooComplexError."""

    def __init__(self, before: Policy, after: Policy, conditions: Conditions) -> None:
        self._before = before
        self._after = after
        self._conditions = conditions
        self._wording = PolicyWording(after)
        self._listed_in_both = conditions.narrow(conditions.listed, before.listed)

    def lost_privileges(self) -> Iterator[str]:
        """Yield what candidates lose by moving to a new tier, if their old tier still has it."""
        for old_tier, new_tier, cases in self._tier_transitions():
            if new_tier in self._before.scope.words[t.TIER]:
                continue
            had = privileges_in_tier(self._before, old_tier, self._conditions, cases)
            has = privileges_in_tier(self._after, new_tier, self._conditions, cases)
            would_have = privileges_in_tier(self._after, old_tier, self._conditions, cases)
            if lost := [privilege for privilege in had if privilege in would_have and privilege not in has]:
                old_name, new_name = self._wording.name(old_tier), self._wording.name(new_tier)
                yield (
                    f"Candidates who move to the new tier “{new_name}” lose the {joined(lost)} "
                    f"that they have in “{old_name}”."
                )

    def urgent_order(self) -> Iterator[str]:
        """Yield how the order of urgent candidates changes, for a whole liver.

        Most keys are meant for the elective tier, but each applies to all tiers.
        """
        for label, role in _URGENT_ROLES.items():
            urgent = self._conditions.narrow(
                self._listed_in_both, WHOLE_LIVER, self._before.role(role), self._after.role(role)
            )
            if urgent == EMPTY:
                continue
            old_keys = self._deciding_keys(self._before, urgent)
            new_keys = self._deciding_keys(self._after, urgent)
            old_names, new_names = list(old_keys.values()), list(new_keys.values())
            if gained := [name for key, name in new_keys.items() if key not in old_keys]:
                by = "by a changed" if set(gained) <= set(old_names) else "by"
                overtaken = [
                    name for name in new_names[new_names.index(gained[0]) + 1 :] if name in old_names
                ]
                ending = f", before {overtaken[0]}" if overtaken else ""
                yield f"{label} candidates will be ordered {by} {joined(gained)}{ending}."
            if lost := [
                name for key, name in old_keys.items() if key not in new_keys and name not in new_names
            ]:
                yield f"{label} candidates will no longer be ordered by {joined(lost)}."

    def changed_groups(self, edits: Sequence[DiffEdit]) -> Iterator[str]:
        """Yield changes in who is listed, owed or offered through a centre, unless an edit is about that."""
        before, after = self._before, self._after
        edited = {word for edit in edits for word in (edit.subject.kind, edit.subject.name)}
        if edited.isdisjoint(("exclusion", "exclusions")):
            yield from self._compare_groups(
                "are listed", before.listed, after.listed, self._conditions.active
            )

        # What candidates lose by changing tier is told by `lost_privileges`.
        staying = [cases for old_tier, new_tier, cases in self._tier_transitions() if old_tier == new_tier]
        in_same_tier = self._conditions.sets.union(staying)
        paid_back = before.role("obligation_applies")
        ends_paying_back = paid_back is not terms.NO and after.role("obligation_applies") is terms.NO
        cases = in_same_tier
        if ends_paying_back:
            yield from self._what_is_left_of_obligations()
            cases = self._conditions.narrow(cases, terms.negate(paid_back))
        for role, outcome in _OBLIGATION_OUTCOMES.items():
            if role not in edited:
                yield from self._compare_groups(outcome, before.role(role), after.role(role), cases)
        if edited.isdisjoint(("offer", "offers")):
            old_members = terms.either(*before.center_offers.values())
            new_members = terms.either(*after.center_offers.values())
            outcome = "are in a centre offer, where the centre chooses"
            yield from self._compare_groups(outcome, old_members, new_members, in_same_tier)

    def _what_is_left_of_obligations(self) -> Iterator[str]:
        """Yield what obligations still do under a policy that offers no liver to pay one back."""
        conditions, listed, owed = self._conditions, self._after.listed, terms.read("owed")
        if conditions.narrow(conditions.listed, self._after.role("obligation_arises")):
            yield "A country or centre can still come to owe a liver, but none is offered to pay it back."
        listed_anyway = terms.substitution({owed: terms.NO})(listed)
        if cases := conditions.narrow(conditions.listed, terms.negate(listed_anyway)):
            group = describe_group(conditions, cases, conditions.narrow(conditions.active, owed), [listed])
            yield "A debt can still decide who may get a liver. " + group.sentence(
                "some {} are on the match list only if their country or centre is owed a liver"
            )

    def _tier_transitions(self) -> Iterator[tuple[str, str, CaseSet]]:
        """Yield each tier before and tier after that a listed candidate can have, with those cases."""
        sets = self._conditions.sets
        by_old_tier = self._conditions.cases(self._before.terms["tier"])
        by_new_tier = self._conditions.cases(self._after.terms["tier"])
        for old_tier, in_old in by_old_tier.items():
            for new_tier, in_new in by_new_tier.items():
                if cases := sets.both(sets.both(in_old, in_new), self._listed_in_both):
                    yield str(old_tier), str(new_tier), cases

    def _deciding_keys(self, policy: Policy, cases: CaseSet) -> dict[tuple[Term, ...], str]:
        """Return the name of each key that can tell some candidates apart, by what it comes to for them."""
        conditions = self._conditions

        @cache  # A shared part is simplified once, or nested conditions would take exponential time.
        def simplify(term: Term) -> Term:
            if term.type == t.FLAG and conditions.sets.both(cases, conditions.no(term)) == EMPTY:
                return terms.YES
            if term.type == t.FLAG and conditions.narrow(cases, term) == EMPTY:
                return terms.NO
            if not isinstance(term, Apply):
                return term
            if term.op == Op.SELECT:
                condition, then, otherwise = term.arguments
                if simplify(condition) is terms.YES:
                    return simplify(then)
                if simplify(condition) is terms.NO:
                    return simplify(otherwise)
            arguments = [simplify(argument) for argument in term.arguments]
            has_zero = any(isinstance(argument, Constant) and argument.value == 0 for argument in arguments)
            if term.op == Op.MULTIPLY and has_zero:
                return terms.constant(0, term.type)
            return terms.apply(term.op, term.type, *arguments)

        deciding = {}
        for key in policy.keys:
            if key.syntax.order:
                simplified = tuple(map(simplify, key.ascending))
                if any(term.stage not in Stage.OFFER for term in simplified):
                    deciding[simplified] = PolicyWording(policy).expression(key.syntax.value)
        return deciding

    def _compare_groups(self, outcome: str, old: Term, new: Term, cases: CaseSet) -> Iterator[str]:
        """Yield for whom and why an outcome changes, if its two conditions differ in these cases.

        The outcome is a phrase such as "are listed". If neither who nor why can be told, nothing is said.
        """
        if old is new:
            return
        conditions = self._conditions
        joining = conditions.narrow(cases, new, terms.negate(old))
        leaving = conditions.narrow(cases, old, terms.negate(new))
        if not (joining or leaving):
            return
        group = describe_group(conditions, conditions.sets.either(joining, leaving), cases, (old, new))
        tests = changed_tests(conditions, (joining, leaving), (old, new), (self._before, self._after))
        if group == AffectedGroup() and not tests:
            return
        if joining and leaving:
            reason = f". That depends on whether {tests}" if tests else ""
            yield group.sentence(f"the reform can change which {{}} {outcome}{reason}")
        else:
            reason = f": the difference is where {tests}" if tests else ""
            yield group.sentence(f"{'more' if joining else 'fewer'} {{}} {outcome}{reason}")
