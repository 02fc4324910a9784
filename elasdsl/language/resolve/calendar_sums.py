"""Adds months and years to a written date as the calendar does, so 2016-01-01 + 1 year is 2017-01-01.

Anywhere else a year is 365.25 days, and a month is a twelfth of that.
"""

from calendar import monthrange
from datetime import MAXYEAR, MINYEAR, datetime, timedelta
from itertools import product
from math import nan, prod, trunc

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Constant, Parameter, Term

_MOST_CASES = 500  # A sum with more combinations of dates and durations takes the average month.
_EPOCH = datetime(1970, 1, 1)
_MILLISECOND = timedelta(milliseconds=1)


def shifted_date(date: Term, op: Op, duration: Term) -> Term:
    """Return the term for a date plus or minus a duration.

    The calendar is followed if both are fixed, or are choices among fixed values, as from a table.
    """
    plain = terms.apply(op, t.DATE, date, duration)
    if not any(map(_may_have_months, terms.parts(duration))):
        return plain
    known: dict[Term, list[Term] | None] = {}
    dates, durations = _fixed_values(date, known), _fixed_values(duration, known)
    if not dates or not durations or len(dates) * len(durations) > _MOST_CASES:
        return plain
    cases = []
    for one_date, one_duration in product(dates, durations):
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


def _fixed_values(term: Term, known: dict[Term, list[Term] | None]) -> list[Term] | None:
    """Return the fixed values that a term can take, or None if it has other values or too many."""
    if term not in known:
        values = _work_out_fixed_values(term, known)
        known[term] = values and [value for value in dict.fromkeys(values) if not terms.is_missing(value)]
    return known[term]


def _work_out_fixed_values(term: Term, known: dict[Term, list[Term] | None]) -> list[Term] | None:
    if terms.is_fixed(term):
        return [term]
    if term.type == t.FLAG:
        return [terms.NO, terms.YES]
    if not isinstance(term, Apply):
        return None
    is_choice = term.op == Op.SELECT
    operands = term.arguments[1:] if is_choice else term.arguments
    options = [values for operand in operands if (values := _fixed_values(operand, known)) is not None]
    if len(options) < len(operands):
        return None
    if is_choice:
        return [value for values in options for value in values]
    if prod(map(len, options)) > _MOST_CASES:
        return None
    return [terms.apply(term.op, term.type, *arguments) for arguments in product(*options)]


def _by_calendar(date: Constant, sign: int, duration: Constant) -> Term:
    """Return the date moved by the whole months of a duration, and then by the rest of it."""
    months = trunc(round(duration.months, 6))
    rest = float(duration.value) - months * t.UNITS["month"].size
    try:
        moved = (
            _months_later(_EPOCH + float(date.value) * _MILLISECOND, sign * months) - _EPOCH
        ) / _MILLISECOND
    except OverflowError:  # The calendar has neither `never` nor the year 10000.
        return terms.constant(float(date.value) + sign * float(duration.value), t.DATE)
    return terms.constant(moved + sign * round(rest), t.DATE)


def _months_later(moment: datetime, months: int) -> datetime:
    """Return the same day of a later month, or that month's last day if it is too short."""
    year, month_from_0 = divmod(12 * moment.year + moment.month - 1 + months, 12)
    if not MINYEAR <= year <= MAXYEAR:
        raise OverflowError
    _, last_day = monthrange(year, month_from_0 + 1)
    return moment.replace(year=year, month=month_from_0 + 1, day=min(moment.day, last_day))
