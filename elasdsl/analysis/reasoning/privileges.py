"""A privilege is something that candidates have by being in a tier, and so can lose on moving to another.

`check` warns of a new tier that lacks privileges, and `diff` names those that a reform takes away.
"""

from elasdsl.analysis.evaluation.pair import in_urgent_tier
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import CaseSet
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import NONE


def privileges_in_tier(policy: Policy, tier: str, conditions: Conditions, cases: CaseSet) -> list[str]:
    """Return the names of the privileges that some of these cases would have in a tier."""
    privileges = {
        "layers": terms.negate(terms.equal(policy.terms["layer"], terms.constant(NONE, t.LAYER))),
        "obligations": policy.role("obligation_applies"),
        "centre offers": terms.either(*policy.center_offers.values()),
        "direct offers": in_urgent_tier(policy),
    }
    in_tier = terms.substitution({policy.terms["tier"]: terms.constant(tier, t.TIER)})
    return [name for name, condition in privileges.items() if conditions.narrow(cases, in_tier(condition))]
