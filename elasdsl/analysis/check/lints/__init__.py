"""A lint is a function that warns of something that is allowed, but probably not meant.

To add one, write it in the module for its topic, and put it in one of the two lists here.
"""

from collections.abc import Callable, Iterable, Iterator

from elasdsl.analysis.check.lints import (
    comparisons,
    exception_tables,
    expressions,
    models,
    names,
    other_base,
    overwrites,
    profiles,
    ranking,
    reachability,
    roles,
    scale,
    supply,
    tiers,
)
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import TooComplexError
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy

LINTS: tuple[Callable[[Policy], Iterable[Diagnostic]], ...] = (
    other_base.written_for_another_base,
    other_base.base_left_out,
    other_base.repeated_reform,
    overwrites.overwritten_edits,
    ranking.no_tie_break,
    ranking.unranked,
    ranking.layers_above_tiers,
    ranking.tier_twice,
    ranking.idle_key,
    names.unused,
    names.idle_area,
    names.keyword_as_name,
    expressions.misread_expressions,
    comparisons.equal_to_unrounded,
    comparisons.threshold_in_another_unit,
    comparisons.window_in_tally,
    comparisons.time_since_offer,
    comparisons.never_is_recent,
    supply.idle_supply,
    supply.set_twice,
    profiles.odds_as_ban,
    roles.misspelt_role,
    roles.missing_role,
    exception_tables.exception_above_lab,
    exception_tables.unheld_exception,
    models.unknown_word,
    models.unknown_exception,
    models.respelt_center,
    models.moved_center,
    scale.rescaled_score,
)

# These lints reason about all pairs. They share one budget, so the most serious comes first.
CONDITION_LINTS: tuple[Callable[[Conditions], Iterable[Diagnostic]], ...] = (
    reachability.abo_incompatible,
    reachability.uncovered_candidates,
    reachability.uncovered_tables,
    tiers.bare_tier,
    profiles.profile_as_ban,
    reachability.dead_rules,
    reachability.dead_grants,
    supply.dead_supply,
)


def lint(policy: Policy) -> Iterator[Diagnostic]:
    """Yield the warnings of every lint, and one more if the conditions are too complex to finish."""
    # These were noticed when the policy was loaded, such as stand-ins and amendments without effect.
    yield from (*policy.definitions.warnings, *policy.exceptions.warnings)
    for policy_lint in LINTS:
        yield from policy_lint(policy)
    try:
        conditions = Conditions(policy)
        for condition_lint in CONDITION_LINTS:
            yield from condition_lint(conditions)
    except TooComplexError:
        message = "the conditions are too complex to check completely"
        hint = (
            "`check` may have missed rules that never match, candidates without a tier, "
            "or incompatible blood groups."
        )
        yield Diagnostic("gave-up", message, policy.definitions.header.span, hint)
