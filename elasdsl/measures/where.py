"""`--where`: a condition in the policy language's syntax, on the columns of a result table."""

import operator
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import syntax as s
from elasdsl.language.diagnostics import PolicyError, fault
from elasdsl.language.parser import parse_expression
from elasdsl.language.source import Source
from elasdsl.language.types import UNITS
from elasdsl.measures.rows import Array, Categories, Rows
from elasdsl.settings import moment

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_FLAGS = {"yes": 1, "no": 0, "true": 1, "false": 0, "1": 1, "0": 0}
# By a word in the column's name.
_UNITS = {"age": "years", "weight": "kg", "height": "cm", "days": "days", "hours": "hours"}
_FORM = "Compare columns with values, as in `age >= 65 and not urgent` or `blood_group in [A, AB]`."


@contextmanager
def _as_a_flag() -> Iterator[None]:
    """A fault here is shown like one in a policy, but no policy is to blame."""
    try:
        yield
    except PolicyError as error:
        error.exit_status = ElasError.exit_status
        raise


@_as_a_flag()
def parse_where(text: str) -> s.Expression:
    return parse_expression(Source(Path("--where"), text))


@_as_a_flag()
def select(condition: s.Expression, rows: Rows, known: Collection[str]) -> Array | None:
    """Which rows meet the condition; None if it needs a column that only another table has."""
    try:
        return np.asarray(_Selector(rows, known).holds(condition))
    except _OtherTableError:
        return None


class _OtherTableError(Exception):
    pass


@frozen
class _Selector:
    rows: Rows
    known: Collection[str]  # the columns of all tables

    def holds(self, node: s.Expression) -> Any:
        match node:
            case s.Unary("not", operand):
                return ~self.holds(operand)
            case s.Binary(left, "and", right):
                return self.holds(left) & self.holds(right)
            case s.Binary(left, "or", right):
                return self.holds(left) | self.holds(right)
            case s.Binary(s.Name() as left, sign, right) if sign in _COMPARISONS:
                return self._compare(left, sign, right)
            case s.Membership(s.Name() as left, negated, options):
                return np.any([self._compare(left, "==", option) for option in options], axis=0) != negated
            case s.Name():
                values = self._column(node)
                if isinstance(values, Categories) or values.dtype != bool:
                    raise _mistake(f"`{node.text}` is not a yes-or-no column", node, _FORM)
                return values
        raise _mistake("this is not a condition that --where knows", node, _FORM)

    def _column(self, name: s.Name) -> Any:
        if name.text in self.rows:
            return self.rows[name.text]
        if name.text in self.known:
            raise _OtherTableError
        hint = (
            did_you_mean(name.text.rpartition(".")[2], self.known) or f"There are: {', '.join(self.known)}."
        )
        raise fault("unknown-name", f"the results have no column `{name.text}`", name.span, hint)

    def _compare(self, name: s.Name, sign: str, other: s.Expression) -> Any:
        values = self._column(name)
        if not isinstance(values, Categories):
            value = self._value(name, values, other)
            if isinstance(value, np.datetime64):  # a date without a time stands for the whole day
                values = values.astype(value.dtype)
            return _COMPARISONS[sign](values, value)
        if sign not in ("==", "!="):
            raise _mistake(f"`{name.text}` holds words, which have no order", name, "Use ==, != or `in`.")
        return self._same_word(name, values, other) == (sign == "==")

    def _same_word(self, name: s.Name, words: Categories, other: s.Expression) -> Any:
        word = other.text if isinstance(other, s.Name | s.Text) else other.span.text
        if word in words.levels:
            return words.among(word)
        if (
            isinstance(other, s.Name)
            and word in self.known
            and isinstance(second := self._column(other), Categories)
        ):
            return (words.texts() == second.texts()) & (words.codes >= 0)
        if not words.closed:
            return np.zeros(len(self.rows), bool)
        hint = did_you_mean(word, words.levels) or f"It can be: {', '.join(words.levels[:30])}."
        raise fault("unknown-name", f"`{name.text}` is never `{word}`", other.span, hint)

    def _value(self, name: s.Name, values: Array, node: s.Expression) -> Any:
        dated, flag = values.dtype.kind == "M", values.dtype == bool
        if flag and node.span.text in _FLAGS:
            return _FLAGS[node.span.text]
        match node:
            case s.Name():
                other = self._column(node)
                if not isinstance(other, Categories) and (other.dtype.kind == "M") == dated:
                    return other
            case s.Quantity() if not (dated or flag):
                return _in_unit_of(name, node)
            case s.Text(text) if dated:
                with suppress(ValueError):
                    return np.datetime64(moment(text), "s" if ":" in text else "D")
        wanted = 'a date such as "2016-01-31"' if dated else "yes or no" if flag else "a number"
        raise _mistake(f"`{name.text}` cannot be compared with this", node, f"Give {wanted}.")


def _in_unit_of(column: s.Name, quantity: s.Quantity) -> float:
    if not quantity.unit:
        return quantity.number
    own = next((_UNITS[word] for word in column.text.split("_") if word in _UNITS), "")
    if UNITS[own].type != UNITS[quantity.unit].type:
        hint = f"It is in {own}." if own else "Leave the unit out."
        raise _mistake(f"`{column.text}` is not measured in {quantity.unit}", quantity, hint)
    return quantity.number * UNITS[quantity.unit].size / UNITS[own].size


def _mistake(message: str, node: s.Node, hint: str) -> PolicyError:
    return fault("type", message, node.span, hint)
