"""A condition of `--where` or `--by`. It is in the policy language, with a table's columns as its facts."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from attrs import define, evolve, field

from elas_engine.columns import YEAR
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError, policy_error
from elasdsl.language.facts import Fact, Stage
from elasdsl.language.operations import ARITHMETIC, Op
from elasdsl.language.resolve import operators
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression
from elasdsl.language.terms import Apply, Constant, Read, Term
from elasdsl.measures.rows import Array, Categories, ResultRows
from elasdsl.registry.window import times
from elasdsl.simulation.settings import moment

_FLAGS = {"yes": terms.YES, "no": terms.NO, "true": terms.YES, "false": terms.NO}
_OLDEST = 120
# A column has the unit of the first of these words that is in its name.
_UNITS = {"age": "years", "weight": "kg", "height": "cm", "days": "days", "hours": "hours", "km": "km"}


@contextmanager
def _as_usage_error() -> Iterator[None]:
    """Give a diagnostic the exit status of a wrong flag, because no policy is to blame for it."""
    try:
        yield
    except PolicyError as error:
        error.exit_status = ElasError.exit_status
        raise


@_as_usage_error()
def parse_where(text: str, flag: str = "--where") -> s.Expression:
    """Return the syntax tree of a condition."""
    return parse_expression(Source(Path(flag), text))


def select(condition: s.Expression, rows: ResultRows, known: Collection[str]) -> Array | None:
    """Return whether each row matches, or None if the condition needs a column of another table.

    `known` has the columns of all tables. A row for which the condition is unknown does not match.
    """
    answers = answers_to(condition, rows, known)
    return None if answers is None else answers.among("yes")


@_as_usage_error()
def answers_to(condition: s.Expression, rows: ResultRows, known: Collection[str]) -> Categories | None:
    """Return no, yes or a missing value for each row, or None if the condition needs another table."""
    facts = {name: _fact(name, rows[name]) for name in s.names_in(condition) if name in rows}
    try:
        term = _ColumnScope(facts, {}, given=_FLAGS, rows=rows, known=known).term(condition, t.FLAG)
    except _OtherTableError:
        return None
    values = np.broadcast_to(_evaluate(term, rows), len(rows))
    return Categories(np.select([values == 0, values == 1], [0, 1], -1), ("no", "yes"))


def ages_in(condition: s.Expression) -> list[float]:
    """Return the ages, in years, at which the condition may change: every birthday, and any it names."""
    if "age" not in s.names_in(condition):
        return []
    ages: list[float] = [*range(_OLDEST)]
    for node in s.walk(condition):
        if isinstance(node, s.Quantity):
            unit = t.UNITS[node.unit or "years"]
            if unit.type == t.DURATION:
                ages.append(node.number * unit.size / YEAR)
    return ages


def _fact(name: str, values: Any) -> Fact:
    """Return the fact that stands for a column, with its type and unit."""
    if isinstance(values, Categories):
        return Fact(name, t.TEXT, "", Stage.CANDIDATE)
    if values.dtype.kind in "bM":
        return Fact(name, t.FLAG if values.dtype == bool else t.DATE, "", Stage.CANDIDATE)
    unit = next((_UNITS[word] for word in name.split("_") if word in _UNITS), "")
    return Fact(name, t.UNITS[unit].type, "", Stage.CANDIDATE, unit)


def _evaluate(condition: Term, rows: ResultRows) -> Any:
    """Return the value of a term for every row."""

    @cache
    def values(term: Term) -> Any:
        if isinstance(term, Apply):
            return np.frompyfunc(ARITHMETIC[term.op], len(term.arguments), 1)(*map(values, term.arguments))
        if isinstance(term, Constant):
            return term.value
        assert isinstance(term, Read)
        column = rows[term.fact.name]
        if isinstance(column, Categories):
            return np.array([*column.levels, np.nan], object)[column.codes]
        return times(column) if term.type == t.DATE else t.UNITS[term.fact.unit].in_base_units(column)

    with np.errstate(all="ignore"):  # NaN is a value like any other here.
        return values(condition)


class _OtherTableError(Exception):
    """The condition names a column that only another table has."""


@define
class _ColumnScope(Scope):
    """A lenient scope of the policy language, in which a value is read as the column beside it suggests."""

    rows: ResultRows = field(kw_only=True)
    known: Collection[str] = field(kw_only=True)  # These are the columns of all tables.

    def operand(self, expression: s.Expression, likely: t.Type | None = None) -> Operand:
        term = self._own_meaning(expression, likely)
        return Operand(term, expression.span) if term else super().operand(expression, likely)

    def operands(self, expressions: Sequence[s.Expression], likely: t.Type | None = None) -> list[Operand]:
        return _in_one_unit(super().operands(expressions, likely))

    def _own_meaning(self, expression: s.Expression, likely: t.Type | None) -> Term | None:
        """Return the term for an expression that means something else than in a policy, or else None."""
        match expression:
            case s.Name(name) if name not in self.facts and name not in self.given:
                raise self._no_column(expression, likely)
            case s.Text() if likely == t.DATE:
                return _quoted_date(expression)
            case s.Binary(left, "and" | "or" as word, right):
                join = terms.both if word == "and" else terms.either
                return _symmetric(join, self.term(left, t.FLAG), self.term(right, t.FLAG))
            case s.Binary(left, "*" | "/" | "^" as sign, right):  # Here a bare number has no unit.
                return operators.binary(self.operand(left), sign, self.operand(right))
            case s.Binary(left, "==" | "!=" | "<" | "<=" | ">" | ">=" as sign, right):
                return self._compare(left, sign, right)
            case s.Membership(subject, negated, options):
                among = _any([self._compare(subject, "==", option) for option in options])
                return terms.negate(among) if negated else among
            case s.Call():
                return self._of_columns_only(expression)
        return None

    def _no_column(self, name: s.Name, likely: t.Type | None) -> Exception:
        if name.text in self.known:
            return _OtherTableError()
        hint = did_you_mean(name.text.rpartition(".")[2], self.known) or (
            "Put text in quotes." if likely == t.TEXT else f"Choose from: {', '.join(self.known)}."
        )
        return policy_error("unknown-name", f"the results have no column `{name.text}`", name.span, hint)

    def _of_columns_only(self, call: s.Call) -> Term:
        """Return the term for a call, which must read nothing but the columns of the table."""
        name = call.function.text
        if name not in FUNCTIONS or not FUNCTIONS[name].needs:
            term = super().operand(call).term
            own = {terms.read(fact) for fact in self.facts.values()}
            if all(isinstance(part, Apply | Constant) or part in own for part in terms.parts(term)):
                return term
        raise policy_error(
            "type", f"`{name}` works only in a policy", call.span, "Use the columns of the results."
        )

    def _compare(self, left: s.Expression, sign: str, right: s.Expression) -> Term:
        for column, other in ((left, right), (right, left)):
            if isinstance(column, s.Name) and column.text in self.known:
                if self.term(column).type == t.TEXT:
                    return self._compare_words(column, sign, other)
                break
        a, b = _in_one_unit(_as_numbers(*_as_moments(*super().operands((left, right)))))
        return operators.binary(a, sign, b)

    def _compare_words(self, column: s.Name, sign: str, other: s.Expression) -> Term:
        if sign not in ("==", "!="):
            message = f"`{column.text}` contains words, which have no order"
            raise policy_error("type", message, column.span, "Use ==, != or `in`.")
        word = Operand(self._word_in(column.text, other), other.span)
        return operators.binary(self.operand(column), sign, word)

    def _word_in(self, column: str, other: s.Expression) -> Term:
        """Return the term for what a column of words is compared with.

        A word that the column holds goes before a column of that name. An id needs no quotes.
        """
        words: Categories = self.rows[column]
        word = other.text if isinstance(other, s.Name | s.Text) else other.span.text
        if word not in words.levels:
            match other:
                case s.Name() if word in self.known and self.term(other).type == t.TEXT:
                    return self.term(other)
                case s.Conditional() | s.Binary(_, "otherwise", _):
                    return self.term(other, t.TEXT)
            if words.closed:
                hint = did_you_mean(word, words.levels) or f"Choose from: {', '.join(words.levels[:30])}."
                raise policy_error("unknown-name", f"`{column}` is never `{word}`", other.span, hint)
        return terms.constant(word, t.TEXT)


def _symmetric(join: Callable[[Term, Term], Term], a: Term, b: Term) -> Term:
    """Return `and` or `or` such that either side can settle it, even if the other is unknown.

    In a policy, an unknown left side makes the whole unknown.
    """
    return terms.select(terms.apply(Op.KNOWN, t.FLAG, a), join(a, b), join(b, a))


def _any(conditions: Sequence[Term]) -> Term:
    """Return the conditions joined by `or`. They are joined by halves, so a long list makes no deep term."""
    if len(conditions) == 1:
        return conditions[0]
    half = len(conditions) // 2
    return _symmetric(terms.either, _any(conditions[:half]), _any(conditions[half:]))


def _quoted_date(text: s.Text) -> Term:
    try:
        return terms.constant(float(times(moment(text.text))), t.DATE)
    except ValueError as wanted:
        raise policy_error("type", "this is not a date", text.span, f"Give {wanted}.") from None


def _as_moments(a: Operand, b: Operand) -> list[Operand]:
    """Return two dates as exact moments if a time of day is written, and other operands as they are.

    In a policy, midnight stands for its whole day.
    """
    types = {a.term.type, b.term.type}
    if types == {t.DATE, t.NUMBER}:
        number = a if a.term.type == t.NUMBER else b
        raise policy_error(
            "type", "this is a number, where a date is needed", number.span, "Write it like 2018-07-01."
        )
    if types != {t.DATE} or ":" not in a.span.text + b.span.text:
        return [a, b]
    return [
        evolve(side, term=terms.apply(Op.ADD, t.DURATION, side.term, terms.constant(0))) for side in (a, b)
    ]


def _as_numbers(a: Operand, b: Operand) -> list[Operand]:
    """Return flags as 1 or 0, and columns of unlike types as the numbers that the table shows."""
    types = {a.term.type, b.term.type}
    if not all(isinstance(type_, t.Number) or type_ == t.FLAG for type_ in types):
        return [a, b]
    for flag, other in ((a, b), (b, a)):
        if flag.term.type == t.FLAG and isinstance(other.term, Constant):
            if other.term.type not in (t.FLAG, t.NUMBER) or other.term.value not in (0, 1):
                raise policy_error(
                    "type", "a yes or no cannot be compared with this", other.span, "Give yes or no."
                )
            return [_plain_number(a), _plain_number(b)]
    unlike_columns = len(types) == 2 and isinstance(a.term, Read) and isinstance(b.term, Read)
    return [_plain_number(a), _plain_number(b)] if unlike_columns or types == {t.FLAG} else [a, b]


def _plain_number(operand: Operand) -> Operand:
    size = t.UNITS[operand.term.fact.unit if isinstance(operand.term, Read) else ""].size
    return evolve(operand, term=terms.apply(Op.DIVIDE, t.NUMBER, operand.term, terms.constant(size)))


def _in_one_unit(operands: Sequence[Operand]) -> list[Operand]:
    """Return the operands with each bare number in the unit of the columns, if those have only one."""
    units = {
        fact.unit
        for operand in operands
        for fact in terms.facts_read(operand.term)
        if fact.unit and fact.type == operand.term.type
    }
    if len(units) != 1:
        return list(operands)
    (unit,) = units

    def measured(number: Term) -> Term:
        type_ = t.UNITS[unit].type
        if isinstance(number, Constant):
            return terms.constant(t.UNITS[unit].in_base_units(number.value), type_)
        return terms.apply(Op.MULTIPLY, type_, number, terms.constant(t.UNITS[unit].size))

    return [
        evolve(operand, term=measured(operand.term)) if operand.term.type == t.NUMBER else operand
        for operand in operands
    ]
