"""`grant`: exceptions that a rule gives, beside those that the registry records."""

from attrs import field, frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import fault
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.functions import require_timeline
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term, constant


@frozen
class Grant:
    exception: str
    condition: Term
    syntax: s.Grant = field(eq=False)


def resolve_grant(grant: s.Grant, scope: Scope) -> Grant:
    name = grant.name
    if scope.term(s.Text(name.text, span=name.span), t.EXCEPTION) is constant(NONE, t.EXCEPTION):
        raise fault("unknown-name", f"`{NONE}` is not an exception", name.span, "Name one of the policy's.")
    condition = scope.operand(grant.condition, t.FLAG)
    condition.of(t.FLAG)
    require_timeline(condition)
    return Grant(name.text, condition.term, grant)


def granted(grants: tuple[Grant, ...], exceptions: Exceptions, ped: bool) -> Term:
    """The number of the exception rule that a candidate is granted, from 1, or 0. The first grant wins."""
    country = terms.read("candidate.country")
    cases = [
        (terms.both(terms.equal(country, constant(rule.country, t.COUNTRY)), holds), constant(row))
        for grant in grants
        for holds in [terms.surely(grant.condition)]
        for row, rule in enumerate(exceptions.rules, 1)
        if rule.name == grant.exception and (rule.kind == "PED") == ped
    ]
    return terms.first_match(cases, constant(0))
