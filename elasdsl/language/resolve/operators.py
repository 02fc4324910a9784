"""The type rule and the meaning of each operator."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import inf, nan
from weakref import WeakKeyDictionary

from attrs import frozen

from elas_engine.columns import DAY
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError, policy_error
from elasdsl.language.operations import Op
from elasdsl.language.resolve.calendar_sums import shifted_date
from elasdsl.language.source import Span
from elasdsl.language.terms import Constant, Term

_CAN_BE_NEVER = (terms.NEVER, terms.read("owed_since"))
_DEPENDS_ON_NEVER: WeakKeyDictionary[Term, bool] = WeakKeyDictionary()


@frozen
class Operand:
    """A term, and where it was written."""

    term: Term
    span: Span

    def of(self, wanted: t.Type) -> Term:
        """Return the term, or raise an error if it is not of the wanted type."""
        if self.term.type != wanted:
            raise self.mismatch(wanted)
        return self.term

    def quantity(self) -> t.Number:
        """Return the term's type, or raise an error if it is not a quantity."""
        if not isinstance(self.term.type, t.Number):
            raise self.mismatch(t.NUMBER)
        return self.term.type

    def as_duration(self) -> "Operand":
        """Return the operand, with an endless duration in place of the date `never`."""
        if self.term is terms.NEVER:
            return Operand(terms.constant(terms.ENDLESS, t.DURATION), self.span)
        return self

    def mismatch(self, wanted: t.Type) -> PolicyError:
        """Return the error for this operand where another type is wanted, with a hint that fits both."""
        found = self.term.type
        message = f"this is {found}, where {wanted} is needed"
        if isinstance(found, t.Number) and isinstance(wanted, t.Number):
            return policy_error("unit", message, self.span, _unit_hint(found, wanted))
        return policy_error("type", message, self.span, _type_hint(found, wanted))


def _type_hint(found: t.Type, wanted: t.Type) -> str:
    if {found, wanted} == {t.DATE, t.NUMBER}:
        return "Write a date as 2018-07-01. For a year, use `offer.year`."
    if {found, wanted} == {t.AREA, t.COUNTRY}:
        return "Compare `area(…)` with an area, and a country with a country."
    return "Compare it with something." if wanted == t.FLAG else "Both sides must be of the same kind."


def _unit_hint(found: t.Type, wanted: t.Type) -> str:
    if found == t.NUMBER and wanted == t.PERCENT:
        return "Give the number its `%`. An exception's start, step and limit can also be in `points`."
    if found == t.NUMBER and wanted in t.USUAL_UNITS:
        units = "`days`, `years` or `hours`" if wanted == t.DURATION else f"`{t.USUAL_UNITS[wanted]}`"
        return f"Give the number a unit: {units}."
    if wanted == t.NUMBER and found == t.PERCENT:
        return "A share is a plain number: write 0.3 for 30%, or divide by 100%."
    if wanted == t.NUMBER and found in t.USUAL_UNITS:
        return f"Divide it by a unit to get a plain number, as in `… / 1 {t.USUAL_UNITS[found]}`."
    return "Only quantities of the same kind can be added or compared."


def common_type(*operands: Operand) -> t.Type:
    """Return the type that all the operands share, or raise an error at the likeliest wrong one."""
    wanted = min(operands, key=_likelihood_of_a_slip).term.type
    for operand in operands:
        operand.of(wanted)
    return wanted


def _likelihood_of_a_slip(operand: Operand) -> int:
    if not isinstance(operand.term, Constant):
        return 0
    return 2 if operand.term.type == t.NUMBER else 1  # A bare number has probably lost its unit.


def ordered_type(*operands: Operand) -> t.Type:
    """Return the type that all the operands share, which must be a date or a quantity."""
    type_ = common_type(*operands)
    return type_ if type_ == t.DATE else operands[0].quantity()


def unary(operator: str, operand: Operand) -> Term:
    """Return the term for `not x` or `-x`."""
    if operator == "not":
        return terms.negate(operand.of(t.FLAG))
    operand.quantity()
    return terms.minus(operand.term)


def binary(left: Operand, operator: str, right: Operand) -> Term:
    """Check the types of two operands, and return the term for an operator between them."""
    a, b = left.term, right.term
    match operator:
        case "and" | "or":
            return (terms.both if operator == "and" else terms.either)(left.of(t.FLAG), right.of(t.FLAG))
        case "==":
            if common_type(left, right) == t.DATE and _is_a_day(a) != _is_a_day(b):
                return terms.both(_in_order(Op.AT_MOST, a, b), _in_order(Op.AT_MOST, b, a))
            return terms.equal(a, b)
        case "!=":
            return terms.negate(binary(left, "==", right))
        case "<" | "<=" | ">" | ">=":
            ordered_type(left, right)
            op = Op.AT_MOST if "=" in operator else Op.LESS
            return _in_order(op, a, b) if "<" in operator else _in_order(op, b, a)
        case "otherwise":
            common_type(left, right)
            return terms.select(terms.is_known(a), a, b)
        case "+" | "-":
            op = Op.ADD if operator == "+" else Op.SUBTRACT
            type_ = _sum_type(left, operator, right)
            return shifted_date(a, op, b, right.span) if type_ == t.DATE else terms.apply(op, type_, a, b)
        case "*":
            # A condition counts as 1 or 0, as in the published formulas: 1.33 * female.
            first, second = (t.NUMBER if x.term.type == t.FLAG else x.quantity() for x in (left, right))
            return terms.apply(Op.MULTIPLY, first.times(second), a, b)
        case "/":
            return terms.apply(Op.DIVIDE, left.quantity().times(right.quantity(), -1), a, b)
        case _:
            return terms.apply(Op.POWER, t.NUMBER, left.of(t.NUMBER), right.of(t.NUMBER))


def _in_order(op: Op, smaller: Term, larger: Term) -> Term:
    """Return the term for `smaller < larger` or `smaller <= larger`, with the rules for times and dates."""
    for time, limit in ((smaller, larger), (larger, smaller)):
        if (time in terms.RUNNING_TIMES or time.type == t.DATE) and not terms.is_fixed(time):
            compare = partial(_with_limit, op, time, time is smaller)
            if by_cases := _for_each_fixed(limit, compare):
                return by_cases
    holds = terms.apply(op, t.FLAG, smaller, larger)
    # The time since `never` is neither short nor long.
    for side in (smaller, larger):
        if side.type != t.DATE and _depends_on_never(side):
            holds = terms.select(_is_infinite(side), terms.NO, holds)
    return holds


def _is_infinite(term: Term) -> Term:
    # Infinity is the only known value that gives NaN when it is subtracted from itself.
    finite = terms.is_known(terms.arithmetic(Op.SUBTRACT, term, term))
    return terms.both(terms.is_known(term), terms.negate(finite))


def _for_each_fixed(choice: Term, compare: Callable[[Term], Term]) -> Term | None:
    """Move a comparison into each branch of a choice among fixed values. Return None for any other term.

    A timeline can follow a running time that is compared with a fixed value, but not with a formula.
    """

    @cache
    def each(term: Term) -> Term | None:
        if terms.is_fixed(term):
            return terms.constant(nan, t.FLAG) if terms.is_missing(term) else compare(term)
        if not terms.is_choice(term):
            return None
        then, otherwise = map(each, term.arguments[1:])
        if then is None or otherwise is None:
            return None
        return terms.select(term.arguments[0], then, otherwise)

    return each(choice)


def _with_limit(op: Op, time: Term, time_first: bool, limit: Term) -> Term:
    """Return the comparison of a time with a fixed limit.

    A fixed date stands for its whole day: noon on a day is neither before nor after that day.
    """
    if _is_a_day(limit) and time_first == (op == Op.AT_MOST):
        # This is `time <= day` or `day < time`, which both turn on the first moment after that day.
        days = terms.arithmetic(Op.DIVIDE, limit, DAY)
        midnight = terms.equal(days, terms.apply(Op.FLOOR, t.DATE, days))
        length = terms.select(midnight, terms.constant(DAY), terms.constant(1))
        limit = terms.arithmetic(Op.ADD, limit, length)
        op = Op.LESS if time_first else Op.AT_MOST
    return terms.apply(op, t.FLAG, time, limit) if time_first else terms.apply(op, t.FLAG, limit, time)


def _is_a_day(term: Term) -> bool:
    is_never = isinstance(term, Constant) and term.value == inf
    return term.type == t.DATE and terms.is_fixed(term) and not is_never


def _depends_on_never(term: Term) -> bool:
    if term not in _DEPENDS_ON_NEVER:
        parts = term.arguments if isinstance(term, terms.Apply) and term.type != t.FLAG else ()
        _DEPENDS_ON_NEVER[term] = term in _CAN_BE_NEVER or any(map(_depends_on_never, parts))
    return _DEPENDS_ON_NEVER[term]


def among(subject: Operand, options: Sequence[Operand], equal: Callable[[Operand, Operand], Term]) -> Term:
    """Return the term for `subject in [options]`.

    Fixed options are sorted, so that lists in a different order give the same term.
    """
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
