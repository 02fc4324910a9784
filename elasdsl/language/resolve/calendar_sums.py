"""Adds months and years to a written date as the calendar does, so 2016-01-01 + 1 year is 2017-01-01.

Anywhere else a year is 365.25 days, and a month is a twelfth of that.
"""

from calendar import monthrange
from collections.abc import Iterator, Sequence
from datetime import MAXYEAR, MINYEAR, datetime, timedelta
from itertools import product
from math import nan, prod, trunc

from elasdsl.language import limits, terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError, too_many
from elasdsl.language.operations import Op
from elasdsl.language.source import Span
from elasdsl.language.terms import Apply, Constant, Parameter, Term

EPOCH = datetime(1970, 1, 1)
_MILLISECOND = timedelta(milliseconds=1)


def shifted_date(date: Term, op: Op, duration: Term, span: Span) -> Term:
    """Return the term for a date plus or minus a duration. `span` is where the duration is written.

    The calendar is followed if both are fixed, or are choices among fixed values, as from a table.
    """
    plain = terms.apply(op, t.DATE, date, duration)
    of_duration = _ingredients(duration)
    if not any(map(_may_have_months, terms.parts(*of_duration))):
        return plain
    if not all(map(terms.is_fixed, [*_ingredients(date), *of_duration])):
        return plain
    known: dict[Term, list[Term]] = {}
    cases = []
    for one_date, one_duration in _combinations((date, duration), known, span):
        if not (isinstance(one_date, Constant) and isinstance(one_duration, Constant)):
            # A parameter cannot be left open here. `for_any_values` catches this, and nobody sees it.
            raise PolicyError
        is_chosen = terms.both(terms.equal(date, one_date), terms.equal(duration, one_duration))
        cases.append((is_chosen, _by_calendar(one_date, 1 if op == Op.ADD else -1, one_duration)))
    return terms.first_match(cases, terms.constant(nan, t.DATE))


def _may_have_months(term: Term) -> bool:
    if isinstance(term, Constant):
        return term.months != 0
    return isinstance(term, Parameter) and term.type == t.DURATION


def _ingredients(term: Term) -> list[Term]:
    """Return the fixed values and the facts from which a term is calculated, without any condition."""

    def is_calculated(part: Term) -> bool:
        return isinstance(part, Apply) and part.type != t.FLAG and not terms.is_fixed(part)

    parts = terms.parts(term, inside=is_calculated)
    return [part for part in parts if part.type != t.FLAG and not is_calculated(part)]


def _combinations(
    operands: Sequence[Term], known: dict[Term, list[Term]], span: Span
) -> Iterator[tuple[Term, ...]]:
    """Return every combination of the operands' values, or raise an error if there are too many."""
    options = [_fixed_values(operand, known, span) for operand in operands]
    if prod(map(len, options)) > limits.CALENDAR_CASES:
        owner = "a sum of a written date and months or years"
        hint = "Give the duration in `days`, or write the resulting dates in a table."
        raise too_many(limits.CALENDAR_CASES, "combinations of values", span, hint, owner)
    return product(*options)


def _fixed_values(term: Term, known: dict[Term, list[Term]], span: Span) -> list[Term]:
    """Return the values that a term can take. All its ingredients must be fixed."""
    if term in known:
        return known[term]
    values: list[Term]
    if terms.is_fixed(term):
        values = [term]
    elif term.type == t.FLAG or not isinstance(term, Apply):
        values = [terms.NO, terms.YES]
    elif term.op == Op.SELECT:
        values = [value for branch in term.arguments[1:] for value in _fixed_values(branch, known, span)]
    else:
        combinations = _combinations(term.arguments, known, span)
        values = [terms.apply(term.op, term.type, *arguments) for arguments in combinations]
    known[term] = [value for value in dict.fromkeys(values) if not terms.is_missing(value)]
    return known[term]


def _by_calendar(date: Constant, sign: int, duration: Constant) -> Term:
    """Return the date moved by the whole months of a duration, and then by the rest of it."""
    months = trunc(round(duration.months, 6))
    rest = float(duration.value) - months * t.UNITS["month"].size
    try:
        moved = _months_later(EPOCH + float(date.value) * _MILLISECOND, sign * months)
    except OverflowError:  # The calendar has neither `never` nor the year 10000.
        return terms.constant(float(date.value) + sign * float(duration.value), t.DATE)
    return terms.constant((moved - EPOCH) / _MILLISECOND + sign * round(rest), t.DATE)


def _months_later(moment: datetime, months: int) -> datetime:
    """Return the same day of a later month, or that month's last day if it is too short."""
    year, month_from_0 = divmod(12 * moment.year + moment.month - 1 + months, 12)
    if not MINYEAR <= year <= MAXYEAR:
        raise OverflowError
    _, last_day = monthrange(year, month_from_0 + 1)
    return moment.replace(year=year, month=month_from_0 + 1, day=min(moment.day, last_day))
