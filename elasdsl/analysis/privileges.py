"""What a candidate has by being in a tier, and so loses on moving to another."""

from collections.abc import Iterator, Sequence

from elasdsl.analysis.conditions import Conditions
from elasdsl.analysis.diagram import Set
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.terms import Term


def of_tier(policy: Policy, tier: str, conditions: Conditions, where: Set) -> list[str]:
    """What some of these pairs would have in that tier."""
    placed = terms.substitution({policy.terms["tier"]: terms.constant(tier, t.TIER)})
    return [name for name, has in _all(policy) if conditions.sets.both(where, conditions.yes(placed(has)))]


def _all(policy: Policy) -> Iterator[tuple[str, Term]]:
    yield "layers", terms.negate(terms.equal(policy.terms["layer"], terms.constant(NONE, t.LAYER)))
    yield "obligations", policy.role("obligation_applies")
    yield "centre offers", terms.either(*policy.center_offers.values())
    yield "direct offers", terms.either(policy.role("high_urgency_tier"), policy.role("combined_tier"))


def in_words(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
