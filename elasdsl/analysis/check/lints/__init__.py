"""What is allowed, but probably not meant. Each lint is a function, and all stand in the two lists here."""

from collections.abc import Callable, Iterable, Iterator

from elasdsl.analysis.check import reachability
from elasdsl.analysis.check.lints import exception_tables as exceptions
from elasdsl.analysis.check.lints import expressions, models, names, ranking, roles, sharing, tiers
from elasdsl.analysis.conditions import Conditions
from elasdsl.analysis.diagram import TooComplexError
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy

LINTS: tuple[Callable[[Policy], Iterable[Diagnostic]], ...] = (
    ranking.no_tie_break,
    ranking.unranked,
    ranking.tier_twice,
    ranking.idle_key,
    names.unused,
    names.keyword_as_name,
    expressions.misread,
    roles.misspelt_role,
    roles.missing_role,
    exceptions.idle_amendment,
    exceptions.exception_above_lab,
    exceptions.unheld_exception,
    sharing.never_is_recent,
    sharing.idle_area,
    models.unknown_offer,
    models.unknown_country,
    models.unknown_exception,
    models.respelt_center,
    models.moved_center,
)

# These share one budget, so the most serious comes first.
CONDITION_LINTS: tuple[Callable[[Conditions], Iterable[Diagnostic]], ...] = (
    reachability.abo_incompatible,
    reachability.uncovered,
    tiers.bare_tier,
    reachability.dead_rules,
    reachability.dead_grants,
)


def lint(policy: Policy) -> Iterator[Diagnostic]:
    for find in LINTS:
        yield from find(policy)
    try:
        conditions = Conditions(policy)
        for find_in in CONDITION_LINTS:
            yield from find_in(conditions)
    except TooComplexError:
        message = "the conditions are too complex to check completely"
        hint = (
            "`check` may have missed rules that never match, candidates without a tier, "
            "or incompatible blood groups."
        )
        yield Diagnostic("gave-up", message, policy.definitions.header.span, hint)
