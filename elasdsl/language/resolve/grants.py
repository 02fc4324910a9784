"""Resolves `grant`, by which a rule gives exceptions beside those that the registry records."""

from attrs import field, frozen

from elas_engine.columns import DAY
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.functions import require_timeline
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Earlier, Term, constant

_GRANTED_FACTS = ("exception", "exception_kind", "exception_equivalent", "exception_bonus", "ped_equivalent")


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
    _check_feedback(condition, scope)
    return Grant(name.text, condition.term, grant)


def _check_feedback(condition: Operand, scope: Scope) -> None:
    """Raise an error if a grant could undo itself so often that the history would not fit in memory."""
    granted_facts = {terms.read(f"candidate.{name}") for name in _GRANTED_FACTS}
    for part in terms.parts(condition.term):
        if isinstance(part, Earlier) and not granted_facts.isdisjoint(terms.parts(part)):
            duration = scope.at_present_values(part.arguments[1])
            if isinstance(duration, Constant) and float(duration.value) < DAY:
                message = "a grant can read an earlier exception only from at least 1 day ago"
                raise policy_error("value", message, condition.span, "Give `earlier` a longer duration.")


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
