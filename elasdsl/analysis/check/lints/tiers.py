"""A new tier starts without privileges, so candidates who move to it lose those of their old tier."""

from collections.abc import Iterator

from elasdsl.analysis.check.expectations import try_expectations, unmet_before
from elasdsl.analysis.evaluation.pair import HIGH_URGENCY
from elasdsl.analysis.phrases import joined
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import EMPTY, CaseSet
from elasdsl.analysis.reasoning.privileges import privileges_in_tier
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import Rule
from elasdsl.language.terms import Term

_URGENT = terms.either(HIGH_URGENCY, terms.read("candidate.aco"))


def bare_tier(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn of a tier without layers or a `like`, whose candidates lose privileges by being in it.

    The loss must overturn an inherited expectation, or be of several privileges and not look intended.
    """
    policy = conditions.policy
    layered = {name for block in policy.blocks["layers"] for name in block.tiers}
    first_rules = {rule.name: rule for rule in reversed(policy.rules("tiers"))}
    for name, rule in first_rules.items():
        if name in layered or (t.TIER, name) in policy.scope.like:
            continue
        losses = _privileges_lost(conditions, name)
        old_tier = max(losses, key=lambda tier: len(losses[tier]), default="")
        lost = losses.get(old_tier)
        if not lost:
            continue
        if _overturns_an_expectation(policy, rule) or (
            len(lost) > 1 and not _is_for_the_sickest(policy, rule)
        ):
            yield Diagnostic(
                "bare-tier",
                f"candidates who move to `{name}` lose the {joined(lost)} of `{old_tier}`",
                rule.syntax.name.span,
                f"To keep them, write `like {old_tier}` before `when`. Otherwise add `# accept: bare-tier`.",
            )


def _privileges_lost(conditions: Conditions, tier: str) -> dict[str, list[str]]:
    """Return what the candidates of a tier lose, by the tier in which they would otherwise be."""
    sets, policy = conditions.sets, conditions.policy
    by_tier = conditions.cases(policy.terms["tier"])
    not_urgent = sets.both(conditions.listed, conditions.no(_URGENT))
    members = sets.both(conditions.listed, by_tier.get(tier, EMPTY))
    non_urgent_members = sets.both(members, not_urgent)
    losses = {}
    for old_tier, cases in _tiers_otherwise(conditions, tier, non_urgent_members or members).items():
        # A tier for urgent candidates alone is not compared with a tier for everyone else.
        if non_urgent_members == EMPTY and sets.both(by_tier.get(old_tier, EMPTY), not_urgent):
            continue
        before = privileges_in_tier(policy, old_tier, conditions, cases)
        after = privileges_in_tier(policy, tier, conditions, cases)
        losses[old_tier] = [privilege for privilege in before if privilege not in after]
    return losses


def _tiers_otherwise(conditions: Conditions, tier: str, members: CaseSet) -> dict[str, CaseSet]:
    """Return where the members of a tier would go without it: to another rule of their block, or its last."""
    by_tier: dict[str, CaseSet] = {}
    for block, in_block in conditions.first_matches(conditions.policy.blocks["tiers"], members):
        others = [rule for rule in block.rules if rule.name != tier] if block else []
        for rule, taken in conditions.first_matches(others[:-1], in_block):
            if taken and others:
                name = (rule or others[-1]).name
                by_tier[name] = conditions.sets.either(by_tier.get(name, EMPTY), taken)
    return by_tier


def _is_for_the_sickest(policy: Policy, tier: Rule) -> bool:
    """Return whether a tier is inserted after another, and tests only the candidate's score.

    Like an urgent tier, such a tier is meant to cross borders, and so to have no layers.
    """
    edits = policy.definitions.edits
    is_inserted_after = any(edit.action == "after" and tier.syntax.span in edit.span for edit in edits)
    tested = _candidate_facts(tier.condition)
    in_scores = _candidate_facts(policy.role("lab_meld"), policy.role("national_meld"))
    return is_inserted_after and bool(tested) and tested <= in_scores


def _candidate_facts(*reading: Term) -> set[str]:
    return {fact.name for fact in terms.facts_read(*reading) if fact.name.startswith(("candidate.", "lab."))}


def _overturns_an_expectation(policy: Policy, tier: Rule) -> bool:
    """Return whether an expectation held until a tier came, and has a candidate in that tier."""
    generation = policy.definitions.generation
    failed = [
        result.expect
        for result in try_expectations(policy)
        if not result.is_met and generation(result.expect.span) > generation(tier.syntax.span)
        if any(pair.value(policy.terms["tier"]) == tier.name for pair in result.pairs.values())
    ]
    return unmet_before(generation(tier.syntax.span), failed, policy) != failed
