"""The age until which the measures count somebody as a child."""

from elas_engine.columns import YEAR
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.terms import Constant, constant
from elasdsl.measures.names import conventions


def usual_child_age() -> float:
    """Return the age in years that holds for the published figures, and for a policy that sets none."""
    return float(conventions()["adult_from"])


def child_age_of(policy: Policy) -> float:
    """Return the age in years from which a policy's term `child` is never true, or else the usual age."""
    child = policy.terms.get("child")
    if child is None or child.type != t.FLAG:
        return usual_child_age()
    place = policy.definitions.header.span
    usual = constant(usual_child_age() * YEAR, t.DURATION)
    limit = FUNCTIONS["age_limit"].build(Operand(child, place), Operand(usual, place))
    return float(limit.value) / YEAR if isinstance(limit, Constant) else usual_child_age()
