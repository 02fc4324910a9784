"""The lint here looks for a tally that tries to choose its transplants by how long ago they were."""

from collections.abc import Iterator

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Apply, Term

_NOW = {terms.TODAY, terms.read("offer.date"), terms.read("offer.year")}
_CONTRASTS = (Op.SUBTRACT, Op.LESS, Op.AT_MOST, Op.EQUAL)
_ARITHMETIC = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE)


def window_in_tally(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if a tally sets the time of a transplant against `today`, which there is the same moment."""
    for tally in policy.tallies:
        clauses = [(tally.syntax.value, [tally.value]), (tally.syntax.where, [tally.where])]
        for written, clause_terms in (*clauses, (tally.syntax.per, [*tally.per])):
            if written and any(map(_contrasts_now_with_now, terms.parts(*clause_terms))):
                yield Diagnostic(
                    "no-window",
                    "in a tally, `today` is the day of the transplant, so no transplant ever grows old",
                    written.span,
                    "To count only recent transplants, end the tally with `over 30 days`, for example. "
                    "For each calendar year, write `per offer.year`.",
                )


def _contrasts_now_with_now(term: Term) -> bool:
    if not (isinstance(term, Apply) and term.op in _CONTRASTS):
        return False
    left, right = term.arguments
    if _moves_with_now(left) and _moves_with_now(right):
        return True
    # An example is `round_down(…)` of `today` on one side, and the same of `offer.date` on the other.
    return left is not right and terms.at_the_offer(left) is terms.at_the_offer(right)


def _moves_with_now(term: Term) -> bool:
    """Return whether a term is arithmetic on the present moment, and on no other date that varies."""
    parts = terms.parts(term, inside=_is_arithmetic)
    operands = {part for part in parts if not (_is_arithmetic(part) or terms.is_fixed(part))}
    return bool(operands & _NOW) and all(operand.type != t.DATE for operand in operands - _NOW)


def _is_arithmetic(term: Term) -> bool:
    return isinstance(term, Apply) and term.op in _ARITHMETIC
