"""A policy's `amend assumptions` changes what the fitted models predict."""

from collections.abc import Mapping
from math import nan

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term, arithmetic, constant

_ACCEPTANCE = ("center_accepts", "candidate_accepts")
_LOWEST_RATE = 1e-300  # This stands for a rate of 0, at which the time to failure would have no value.


def with_assumptions(fitted: Mapping[str, Term], policy: Policy) -> dict[str, Term]:
    """Return the terms of the models under the policy's assumptions. A factor of 1 leaves them untouched."""
    assumed = dict(fitted)
    odds, rate = _factor(policy, "assumptions.acceptance_odds"), _factor(policy, "assumptions.failure_rate")
    if odds is not constant(1):
        assumed |= {name: _with_odds_times(odds, fitted[name]) for name in _ACCEPTANCE}
    if rate is not constant(1):
        # A Weibull hazard is multiplied by a rate if its scale is multiplied by rate ^ (−1 / shape).
        exponent = arithmetic(Op.DIVIDE, constant(-1), fitted["failure_shape"])
        stretch = arithmetic(Op.POWER, arithmetic(Op.MAX, rate, _LOWEST_RATE), exponent)
        scale = fitted["failure_scale"]
        rescaled = terms.substitution({scale: arithmetic(Op.MULTIPLY, scale, stretch)})
        assumed |= {
            name: rescaled(fitted[name]) for name in ("failure_scale", "survival_1y", "expected_survival")
        }
    return assumed


def _factor(policy: Policy, name: str) -> Term:
    """Return the term of an assumption. It is missing where it is negative, so that a run stops there."""
    factor = policy.role(name)
    return terms.select(terms.apply(Op.AT_MOST, t.FLAG, constant(0), factor), factor, constant(nan))


def _with_odds_times(factor: Term, probability: Term) -> Term:
    """Return the probability whose odds are `factor` times those of `probability`."""
    gain = arithmetic(Op.MULTIPLY, probability, arithmetic(Op.SUBTRACT, factor, 1))
    return arithmetic(Op.DIVIDE, arithmetic(Op.MULTIPLY, probability, factor), arithmetic(Op.ADD, gain, 1))
