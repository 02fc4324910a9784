"""The type rule and the meaning of each operator."""

from collections.abc import Callable, Sequence

from attrs import frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError, fault
from elasdsl.language.operations import Op
from elasdsl.language.source import Span
from elasdsl.language.terms import Constant, Term


@frozen
class Operand:
    """A term, and where it was written."""

    term: Term
    span: Span

    def of(self, wanted: t.Type) -> Term:
        if self.term.type != wanted:
            raise self.mismatch(wanted)
        return self.term

    def quantity(self) -> t.Number:
        if not isinstance(self.term.type, t.Number):
            raise self.mismatch(t.NUMBER)
        return self.term.type

    def mismatch(self, wanted: t.Type) -> PolicyError:
        found = self.term.type
        message = f"this is {found}, where {wanted} is needed"
        if not (isinstance(found, t.Number) and isinstance(wanted, t.Number)):
            hint = "Compare it with something." if wanted == t.FLAG else "Both sides must be of one kind."
            return fault("type", message, self.span, hint)
        if found == t.NUMBER and wanted == t.PERCENT:
            hint = "Give the number its `%`. For MELD points, such as 30, write `100% - survival_at(30)`."
        elif found == t.NUMBER and wanted in t.USUAL_UNITS:
            units = "`days`, `years` or `hours`" if wanted == t.DURATION else f"`{t.USUAL_UNITS[wanted]}`"
            hint = f"Give the number a unit: {units}."
        elif wanted == t.NUMBER and found in t.USUAL_UNITS:
            hint = f"Divide it by a unit to get a plain number, as in `… / 1 {t.USUAL_UNITS[found]}`."
        else:
            hint = "Only quantities of one kind can be added or compared."
        return fault("unit", message, self.span, hint)


def common_type(*operands: Operand) -> t.Type:
    """The type that all must share. The likeliest slip gets the blame: a bare number, then any constant."""

    def suspicion(operand: Operand) -> int:
        return isinstance(operand.term, Constant) * (1 + (operand.term.type == t.NUMBER))

    wanted = min(operands, key=suspicion).term.type
    for operand in operands:
        operand.of(wanted)
    return wanted


def ordered_type(*operands: Operand) -> t.Type:
    type_ = common_type(*operands)
    return type_ if type_ == t.DATE else operands[0].quantity()


def unary(operator: str, operand: Operand) -> Term:
    if operator == "not":
        return terms.negate(operand.of(t.FLAG))
    return terms.arithmetic(Op.SUBTRACT, terms.constant(0, operand.quantity()), operand.term)


def binary(left: Operand, operator: str, right: Operand) -> Term:
    a, b = left.term, right.term
    match operator:
        case "and" | "or":
            return (terms.both if operator == "and" else terms.either)(left.of(t.FLAG), right.of(t.FLAG))
        case "==" | "!=":
            common_type(left, right)
            return terms.equal(a, b) if operator == "==" else terms.negate(terms.equal(a, b))
        case "<" | "<=" | ">" | ">=":
            ordered_type(left, right)
            smaller, larger = (a, b) if "<" in operator else (b, a)
            return terms.apply(Op.AT_MOST if "=" in operator else Op.LESS, t.FLAG, smaller, larger)
        case "otherwise":
            common_type(left, right)
            return terms.select(terms.apply(Op.KNOWN, t.FLAG, a), a, b)
        case "+" | "-":
            return terms.apply(
                Op.ADD if operator == "+" else Op.SUBTRACT, _sum_type(left, operator, right), a, b
            )
        case "*":
            # A condition counts as 1 or 0, as in the published formulas: 1.33 * female.
            first, second = (t.NUMBER if x.term.type == t.FLAG else x.quantity() for x in (left, right))
            return terms.apply(Op.MULTIPLY, first.times(second), a, b)
        case "/":
            return terms.apply(Op.DIVIDE, left.quantity().times(right.quantity(), -1), a, b)
        case _:
            return terms.apply(Op.POWER, t.NUMBER, left.of(t.NUMBER), right.of(t.NUMBER))


def among(subject: Operand, options: Sequence[Operand], equal: Callable[[Operand, Operand], Term]) -> Term:
    """Fixed options are sorted, so that the order in which they are written is no difference."""
    tests = [equal(subject, option) for option in options]
    fixed = [str(option.term.value) for option in options if isinstance(option.term, Constant)]
    if len(fixed) == len(tests):
        tests = [test for _, test in sorted(dict(zip(fixed, tests, strict=True)).items())]
    return terms.either(*tests)


def _sum_type(left: Operand, operator: str, right: Operand) -> t.Type:
    if left.term.type != t.DATE:
        left.quantity()
        return common_type(left, right)
    if operator == "-" and right.term.type == t.DATE:
        return t.DURATION
    right.of(t.DURATION)
    return t.DATE
