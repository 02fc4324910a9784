"""A new tier starts with nothing, so those who move to it lose what their old tier gave them."""

from collections.abc import Iterator
from contextlib import suppress

from elasdsl.analysis import privileges
from elasdsl.analysis.cases import Cases
from elasdsl.analysis.check.expectations import try_expectations
from elasdsl.analysis.check.reachability import listed
from elasdsl.analysis.conditions import Conditions
from elasdsl.analysis.diagram import EMPTY, Set
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, PolicyError
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import Rule
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term, Value

_URGENT = terms.either(
    terms.equal(terms.read("candidate.status"), terms.constant("HU", t.STATUS)), terms.read("candidate.aco")
)


def bare_tier(conditions: Conditions) -> Iterator[Diagnostic]:
    policy = conditions.policy
    rules = policy.rules("tiers")
    divided = {name for block in policy.blocks["layers"] for name in block.tiers}
    for name, rule in {rule.name: rule for rule in reversed(rules)}.items():
        if name in divided or (t.TIER, name) in policy.scope.like:
            continue
        source, lost = max(_losses(conditions, name), key=lambda loss: len(loss[1]), default=("", []))
        if lost and (_overturns(policy, rule) or (len(lost) > 1 and not _is_for_the_sickest(policy, rule))):
            yield Diagnostic(
                "bare-tier",
                f"candidates who move to `{name}` lose the {privileges.in_words(lost)} of `{source}`",
                rule.syntax.name.span,
                f"To keep them, write `like {source}` before `when`. Otherwise add `# accept: bare-tier`.",
            )


def _is_for_the_sickest(policy: Policy, tier: Rule) -> bool:
    """Inserted after another tier, and about the score alone. Like an urgent tier, it is to cross borders."""

    def of_candidate(*read: Term) -> set[str]:
        return {fact.name for fact in terms.facts_read(*read) if fact.name.startswith(("candidate.", "lab."))}

    is_after = any(
        edit.action == "after" and tier.syntax.span in edit.span for edit in policy.definitions.edits
    )
    asked = of_candidate(tier.condition)
    return (
        is_after and bool(asked) and asked <= of_candidate(*map(policy.role, ("lab_meld", "national_meld")))
    )


def _losses(conditions: Conditions, name: str) -> Iterator[tuple[str, list[str]]]:
    """Each tier from which this one takes candidates, with what they lose."""
    sets, policy = conditions.sets, conditions.policy
    tiers = conditions.cases(policy.terms["tier"])
    plain = sets.both(listed(conditions), conditions.no(_URGENT))
    taken = sets.both(listed(conditions), tiers.get(name, EMPTY))
    # Urgent candidates are not compared with a tier for everyone else.
    is_urgent = not sets.both(taken, plain)
    for source, where in _next_tiers(conditions, name, taken if is_urgent else sets.both(taken, plain)):
        if not (is_urgent and sets.both(tiers.get(source, EMPTY), plain)):
            had, has = (privileges.of_tier(policy, tier, conditions, where) for tier in (source, name))
            yield source, [it for it in had if it not in has]


def _next_tiers(conditions: Conditions, name: str, left: Set) -> Iterator[tuple[str, Set]]:
    """Where these pairs would go without the tier: to a later rule of their block, or else to its last."""
    sets, found = conditions.sets, dict[str, Set]()
    for block in conditions.policy.blocks["tiers"]:
        inside = sets.both(left, conditions.yes(block.condition))
        left = sets.both(left, sets.complement(inside))
        others = [rule for rule in block.rules if rule.name != name]
        for rule in others:
            if where := inside if rule is others[-1] else sets.both(inside, conditions.yes(rule.condition)):
                found[rule.name] = sets.either(found.get(rule.name, EMPTY), where)
                inside = sets.both(inside, sets.complement(where))
    yield from found.items()


def _overturns(policy: Policy, tier: Rule) -> bool:
    """Whether an older expectation fails that has a candidate in this tier."""
    cases, generation = Cases(policy), policy.definitions.generation
    failed = [trial.expect for trial in try_expectations(policy) if trial.faults]
    older = [expect for expect in failed if generation(expect.span) > generation(tier.syntax.span)]
    return any(tier.name in _tiers_in(expect, cases) for expect in older)


def _tiers_in(expect: s.Expect, cases: Cases) -> Iterator[Value | None]:
    people = {line.name.text: line for line in expect.lines if isinstance(line, s.Person)}
    with suppress(PolicyError, KeyError):
        donor = cases.donor(people.pop("donor"))
        for person in people.values():
            yield cases.candidate(person, donor, {}).value(cases.policy.terms["tier"])
