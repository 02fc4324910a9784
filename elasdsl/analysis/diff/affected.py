"""A set of donor-candidate pairs is described by what all of them have in common."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from attrs import frozen

from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.evaluation.pair import format_value, in_urgent_tier
from elasdsl.analysis.phrases import capitalised, joined
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import EMPTY, CaseSet
from elasdsl.language import terms
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Apply, Constant, Read, Term

# Each fact has a phrase, which takes the values that the group has.
_CANDIDATE_TRAITS = {
    "candidate.blood_group": "of blood group {}",
    "candidate.country": "in {}",
    "candidate.sex": "who are {}",
}
_DONOR_TRAITS = {
    "donor.blood_group": "of blood group {}",
    "offer.country": "in {}",
}
_ABROAD = terms.negate(terms.equal(terms.read("candidate.country"), terms.read("offer.country")))
_MOST_TESTS = 3


@frozen
class AffectedGroup:
    """A group is told by its candidates, and by its donors if those have something in common."""

    candidates: str = "candidates"
    donors: str = ""

    def sentence(self, words: str) -> str:
        """Return some words as a sentence, with the candidates in place of `{}`."""
        words = words.replace("{}", self.candidates, 1)
        return f"With a donor {self.donors}, {words}." if self.donors else f"{capitalised(words)}."


def describe_group(
    conditions: Conditions, cases: CaseSet, among: CaseSet, deciding: Sequence[Term]
) -> AffectedGroup:
    """Return what sets some cases apart from those that they are `among`.

    Only the facts that the `deciding` terms read are tried.
    """
    read = {fact.name for fact in terms.facts_read(*deciding)}

    def traits(phrases: dict[str, str]) -> Iterator[str]:
        for name in (name for name in phrases if name in read):
            by_value = conditions.cases(terms.read(name))
            values = [str(value) for value, part in by_value.items() if conditions.sets.both(cases, part)]
            possible = [str(value) for value, part in by_value.items() if conditions.sets.both(among, part)]
            others = [value for value in possible if value not in values]
            if name.endswith("country") and 0 < 2 * len(others) < len(values):
                yield f"outside {joined(others)}"
            elif others:
                yield phrases[name].format(joined(values, "or"))

    def sets_apart(condition: Term) -> bool:
        return _always(conditions, cases, condition) and not _always(conditions, among, condition)

    urgent = in_urgent_tier(conditions.policy)
    kinds = {"urgent": urgent, "elective": terms.negate(urgent), "foreign": _ABROAD}
    adjectives = [word for word, condition in kinds.items() if sets_apart(condition)]
    of_candidate = list(traits(_CANDIDATE_TRAITS))
    of_donor = list(traits(_DONOR_TRAITS))
    if "foreign" in adjectives and any(trait.startswith("in ") for trait in of_candidate):
        adjectives.remove("foreign")  # "Foreign candidates in Austria" would be read as foreigners there.
    if "owed" in read and sets_apart(terms.read("owed")):
        of_candidate.append("whose country or centre is owed a liver")
    return AffectedGroup(" ".join([*adjectives, "candidates", *of_candidate]), " ".join(of_donor))


def changed_tests(
    conditions: Conditions,
    groups: Sequence[CaseSet],
    deciding: tuple[Term, Term],
    policies: tuple[Policy, Policy],
) -> str:
    """Return the thresholds that settle why the groups fare differently, or "" if there are none to name.

    `deciding` has the old and the new condition. Only a threshold that one of the two lacks can be the cause.
    """
    old_parts, new_parts = (list(terms.parts(term)) for term in deciding)
    shared = set(old_parts) & set(new_parts)
    wording = PolicyWording(policies[1])
    names = {term: name for policy in policies for name, term in reversed(list(policy.terms.items()))}
    groups = [cases for cases in groups if cases]
    limits: dict[str, dict[str, None]] = defaultdict(dict)  # The inner keys are a set that keeps its order.
    for test in (*new_parts, *old_parts):
        if test in shared or not isinstance(test, Apply) or test.op not in (Op.LESS, Op.AT_MOST):
            continue
        left, right = test.arguments
        number, threshold = (left, right) if isinstance(right, Constant) else (right, left)
        name = number.fact.name if isinstance(number, Read) else names.get(number)
        holds = [_always(conditions, cases, test) for cases in groups]
        fails = [_always(conditions, cases, terms.negate(test)) for cases in groups]
        settles_each_group = all(yes or no for yes, no in zip(holds, fails, strict=True))
        if name and isinstance(threshold, Constant) and settles_each_group:
            # If some join and others leave, the test holds for some of them, so it is named as it is written.
            relation = _relation(test.op, number_is_left=number is left, holds=any(holds))
            limits[wording.name(name)][f"{relation} {format_value(threshold.value, number)}"] = None
    phrases = [f"{name} is {' and '.join(relations)}" for name, relations in limits.items()]
    return " and ".join(phrases[:_MOST_TESTS])


def _relation(op: Op, number_is_left: bool, holds: bool) -> str:
    is_strict = (op == Op.LESS) == holds
    if number_is_left == holds:
        return "under" if is_strict else "at most"
    return "over" if is_strict else "at least"


def _always(conditions: Conditions, cases: CaseSet, condition: Term) -> bool:
    return conditions.sets.without(cases, conditions.yes(condition)) == EMPTY
