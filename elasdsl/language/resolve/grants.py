"""Resolves `grant`, by which a rule gives exceptions beside those that the registry records."""

from attrs import field, frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.functions import require_timeline
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term, constant


@frozen
class Grant:
    """An exception, and the condition on which a candidate is given it."""

    exception: str
    condition: Term
    syntax: s.Grant = field(eq=False)


def resolve_grant(grant: s.Grant, scope: Scope) -> Grant:
    """Return the resolved grant. Its condition must depend on the candidate alone."""
    name = grant.name
    if scope.term(s.Text(name.text, span=name.span), t.EXCEPTION) is constant(NONE, t.EXCEPTION):
        message = f"`{NONE}` is not an exception"
        raise policy_error("unknown-name", message, name.span, "Name one of the policy's.")
    condition = scope.operand(grant.condition, t.FLAG)
    condition.of(t.FLAG)
    require_timeline(condition)
    return Grant(name.text, condition.term, grant)


def granted(grants: tuple[Grant, ...], exceptions: Exceptions, ped: bool) -> Term:
    """Return the term for the number, from 1, of the exception rule that a candidate is granted, or 0.

    The first grant that applies wins. `ped` chooses between the PED exceptions and the others.
    """
    country = terms.read("candidate.country")
    cases = []
    for grant in grants:
        holds = terms.true_despite_missing(grant.condition)
        for number, rule in enumerate(exceptions.rules, 1):
            if rule.name == grant.exception and (rule.kind == "PED") == ped:
                in_its_country = terms.equal(country, constant(rule.country, t.COUNTRY))
                cases.append((terms.both(in_its_country, holds), constant(number)))
    return terms.first_match(cases, constant(0))
