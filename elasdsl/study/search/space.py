"""The values that a search may give to a policy's `let`s."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import count
from math import ceil, floor, prod

import numpy as np
from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.parameters import varied
from elasdsl.language.policy import Policy
from elasdsl.language.terms import ENDLESS, Constant
from elasdsl.measures.rows import Array

MAX_PARAMETERS = 10
MAX_VALUES = 100  # A list can have this many.
MAX_NUMBER = 1e30  # Far larger numbers overflow in the statistics of a search.
_MOST_STEPS = 40  # A range is cut into at most this many.
_WHOLE_FROM = 10  # A range this wide between whole numbers, such as one of MELD, has only whole numbers.
_AMOUNT = re.compile(r"([-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?)\s*([a-z%]*)")

Point = tuple[int, ...]  # It has the position of a value for each parameter.


@frozen
class Dimension:
    """One varied `let`, and the values that a search may give it."""

    name: str
    values: tuple[str, ...]  # They are as a policy would write them.
    ordered: bool = True  # Amounts and dates are in rising order. Words and formulas have none.
    is_range: bool = False

    def __str__(self) -> str:
        return f"{self.values[0]} to {self.values[-1]}" if self.is_range else ", ".join(self.values)

    def amounts(self) -> tuple[list[float], str] | None:
        """Return the values as numbers, and their unit. Return None unless all are amounts of one unit."""
        found = list(filter(None, map(_amount, self.values)))
        if len(found) < len(self.values) or len({t.UNITS[unit] for _, unit in found}) > 1:
            return None
        return [float(number) for number, _ in found], found[-1][1]

    def distances(self) -> Array:
        """Return the distance between each two values, from 0 to 1."""
        places = np.linspace(0, 1, len(self.values))
        apart = np.abs(places[:, None] - places)
        return np.asarray(apart if self.ordered else np.sign(apart))


@frozen
class Space:
    """All combinations of the values of the varied `let`s."""

    parameters: tuple[Dimension, ...]

    @property
    def sizes(self) -> Array:
        """The number of values of each parameter."""
        return np.array([len(parameter.values) for parameter in self.parameters])

    @property
    def size(self) -> int:
        """The number of points."""
        return prod(self.sizes.tolist())

    def values(self, point: Sequence[int]) -> dict[str, str]:
        """Return the value of each parameter at this point, by name."""
        return {
            parameter.name: parameter.values[place]
            for parameter, place in zip(self.parameters, point, strict=True)
        }

    def words(self, point: Point) -> Point:
        """Return the point's words and formulas. Points that differ in these need programs of their own."""
        return tuple(
            place for parameter, place in zip(self.parameters, point, strict=True) if not parameter.ordered
        )

    def edges(self, point: Point) -> dict[str, str]:
        """Return those values of the point that lie at an end of their range."""
        return {
            parameter.name: parameter.values[place]
            for parameter, place in zip(self.parameters, point, strict=True)
            if parameter.is_range and place in (0, len(parameter.values) - 1)
        }


def is_range(value: str) -> bool:
    """Return whether a value of `vary` is a range, such as 0..5."""
    return ".." in value and '"' not in value


def space_of(policy: Policy, vary: Mapping[str, Sequence[str]]) -> Space:
    """Return the space of these values. Each listed value and each end is tried now, to find any error."""
    if not vary:
        raise ElasError("there is nothing to vary", 'Name a `let` and its range, as in --vary "weight=0..5".')
    if len(vary) > MAX_PARAMETERS:
        hint = "Search those that matter most, and give the others a value in the policy."
        raise ElasError(f"a search can vary {MAX_PARAMETERS} `let`s, and this has {len(vary)}", hint)
    space = Space(tuple(_parameter(policy, name, given) for name, given in vary.items()))
    if space.size < 2:
        raise ElasError("there is only one combination to try", "Give more values, or use `compare`.")
    return space


def _parameter(policy: Policy, name: str, given: Sequence[str]) -> Dimension:
    if len(given) > MAX_VALUES:
        raise ElasError(f"`{name}` can have {MAX_VALUES} values", "Give a range, as in 0..5.")
    if any(map(is_range, given)):
        values = _range(name, ",".join(given))
        for end in (values[0], values[-1]):
            _constant(policy, name, end)
        if not _allows(policy, name, values[1]):  # It may be a count, such as that of nominations.
            values = _range(name, ",".join(given), whole=True)
        return Dimension(name, values, is_range=True)
    constants = {value: _constant(policy, name, value) for value in given}
    # Of two spellings of one amount, such as 2 days and 48 hours, the first is kept.
    numbers = {number: value for value, number in reversed(constants.items()) if number is not None}
    if None in constants.values():
        return Dimension(name, tuple(constants), ordered=False)
    return Dimension(name, tuple(numbers[number] for number in sorted(numbers)))


def _allows(policy: Policy, name: str, value: str) -> bool:
    try:
        varied(policy, {name: value})
    except PolicyError:
        return False
    return True


def _constant(policy: Policy, name: str, value: str) -> float | None:
    """Return the value in base units, or None if it is a word or a formula."""
    if re.search(r"\binherited\b|[#\n]", value):
        raise ElasError(f"in a search, `{name}` cannot be {value[:60]!r}", "Write the value itself.")
    term, written = varied(policy, {name: value}).terms[name], policy.terms.get(name)
    if written and isinstance(written.type, t.Number) and term.type != written.type:
        hint = "Give its values with the unit that it has in the policy."
        raise ElasError(f"`{name}` is {written.type}, but {value} is {term.type}", hint)
    if not isinstance(term, Constant) or isinstance(term.value, str):
        return None
    if abs(term.value) > MAX_NUMBER and term.value != ENDLESS:
        message = f"in a search, `{name}` cannot be as large as {value[:60]}"
        raise ElasError(message, "Give a smaller number.")
    return term.value


def _range(name: str, text: str, *, whole: bool = False) -> tuple[str, ...]:
    """Return the ends of a range, and round numbers between them. A unit on one end counts for both."""
    ends = [_amount(end) for end in text.split("..")]
    if len(ends) != 2 or not (ends[0] and ends[1]):
        hint = 'Give two numbers, as in 0..2.5 or "150 cm..170 cm". For dates and words, give a list.'
        raise ElasError(f"the range of `{name}` cannot be {text[:60]!r}", hint)
    (low, low_unit), (high, high_unit) = ends[0], ends[1]
    unit = high_unit or low_unit
    if t.UNITS[low_unit or unit] != t.UNITS[unit]:
        raise ElasError(f"the range of `{name}` has two units", "Give both ends in the same unit.")
    if low >= high:
        raise ElasError(f"the range of `{name}` is empty: {text}", "Give the lower end first.")
    step = next(step for step in _round_steps(high - low) if high - low <= _MOST_STEPS * step)
    if low == floor(low) and high == floor(high) and (whole or high - low >= _WHOLE_FROM):
        step = max(step, Decimal(1))
    between = (number * step for number in range(floor(low / step) + 1, ceil(high / step)))
    return tuple(_written(number, unit) for number in (low, *between, high))


def _round_steps(width: Decimal) -> Iterator[Decimal]:
    """Yield round numbers in rising order, from about a hundredth of this width."""
    return (Decimal(digit).scaleb(power) for power in count(width.adjusted() - 2) for digit in (1, 2, 5))


def _amount(text: str) -> tuple[Decimal, str] | None:
    found = _AMOUNT.fullmatch(text.strip().replace("−", "-"))
    return (Decimal(found[1]), found[2]) if found and found[2] in t.UNITS else None


def _written(number: Decimal, unit: str) -> str:
    """Return an amount as a policy would write it, such as `1 day`, `5 days` or `10%`."""
    singular = unit.removesuffix("s")
    if f"{singular}s" in t.UNITS:
        unit = singular if number == 1 else f"{singular}s"
    return f"{number.normalize() + 0:f}{'' if unit in ('', '%') else ' '}{unit}"
