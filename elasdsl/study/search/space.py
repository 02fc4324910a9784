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
from elasdsl.language.parameters import varied
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Constant
from elasdsl.measures.rows import Array

MAX_PARAMETERS = 10
MAX_VALUES = 100  # of a list
_MOST_STEPS = 40  # of a range
_WHOLE_FROM = 10  # a range this wide between whole numbers, such as one of MELD, has only whole numbers
_AMOUNT = re.compile(r"([-+]?[0-9]{1,12}(?:\.[0-9]{1,9})?)\s*([a-z%]*)")

Point = tuple[int, ...]  # for each parameter, the position of a value


@frozen
class Parameter:
    name: str
    values: tuple[str, ...]  # as a policy would write them
    ordered: bool = True  # amounts and dates are, and ascend; words and formulas are not
    is_range: bool = False

    def __str__(self) -> str:
        return f"{self.values[0]} to {self.values[-1]}" if self.is_range else ", ".join(self.values)

    def amounts(self) -> tuple[list[float], str] | None:
        """The values as numbers, and their unit, if they have the same one."""
        found = [it for value in self.values if (it := _amount(value))]
        if len(found) < len(self.values) or len({t.UNITS[unit] for _, unit in found}) > 1:
            return None
        return [float(number) for number, _ in found], found[-1][1]

    def distances(self) -> Array:
        """Between each two values, from 0 to 1."""
        places = np.linspace(0, 1, len(self.values))
        apart = np.abs(places[:, None] - places)
        return np.asarray(apart if self.ordered else np.sign(apart))


@frozen
class Space:
    parameters: tuple[Parameter, ...]

    @property
    def sizes(self) -> Array:
        return np.array([len(it.values) for it in self.parameters])

    @property
    def size(self) -> int:
        return prod(self.sizes.tolist())

    def values(self, point: Sequence[int]) -> dict[str, str]:
        return {it.name: it.values[place] for it, place in zip(self.parameters, point, strict=True)}

    def words(self, point: Point) -> Point:
        """Points that differ in these are compiled apart."""
        return tuple(place for it, place in zip(self.parameters, point, strict=True) if not it.ordered)

    def edges(self, point: Point) -> dict[str, str]:
        """The values that lie at an end of their range."""
        return {
            it.name: it.values[place]
            for it, place in zip(self.parameters, point, strict=True)
            if it.is_range and place in (0, len(it.values) - 1)
        }


def is_range(value: str) -> bool:
    return ".." in value and '"' not in value


def space_of(policy: Policy, vary: Mapping[str, Sequence[str]]) -> Space:
    """The policy is tried with each value of a list and each end of a range, so that a fault shows now."""
    if not vary:
        raise ElasError("there is nothing to vary", 'Name a `let` and its range, as in --vary "weight=0..5".')
    if len(vary) > MAX_PARAMETERS:
        hint = "Search those that matter most, and give the others a value in the policy."
        raise ElasError(f"a search can vary {MAX_PARAMETERS} `let`s, and this has {len(vary)}", hint)
    space = Space(tuple(_parameter(policy, name, given) for name, given in vary.items()))
    if space.size < 2:
        raise ElasError("there is only one combination to try", "Give more values, or use `compare`.")
    return space


def _parameter(policy: Policy, name: str, given: Sequence[str]) -> Parameter:
    if len(given) > MAX_VALUES:
        raise ElasError(f"`{name}` can have {MAX_VALUES} values", "Give a range, as in 0..5.")
    if any(map(is_range, given)):
        values = _range(name, ",".join(given))
        for end in (values[0], values[-1]):
            _constant(policy, name, end)
        return Parameter(name, values, is_range=True)
    constants = {value: _constant(policy, name, value) for value in given}
    numbers = {it: value for value, it in reversed(constants.items()) if it is not None}
    if None in constants.values():
        return Parameter(name, tuple(constants), ordered=False)
    return Parameter(name, tuple(numbers[number] for number in sorted(numbers)))


def _constant(policy: Policy, name: str, value: str) -> float | None:
    """The value in base units; None if it is a word or a formula."""
    if re.search(r"\binherited\b|[#\n]", value):
        raise ElasError(f"in a search, `{name}` cannot be {value[:60]!r}", "Write the value itself.")
    term, written = varied(policy, {name: value}).terms[name], policy.terms.get(name)
    if written and isinstance(written.type, t.Number) and term.type != written.type:
        hint = "Give its values with the unit that it has in the policy."
        raise ElasError(f"`{name}` is {written.type}, but {value} is {term.type}", hint)
    return term.value if isinstance(term, Constant) and not isinstance(term.value, str) else None


def _range(name: str, text: str) -> tuple[str, ...]:
    """Its ends, and round numbers between them. A unit on one end counts for both."""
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
    step = next(step for step in _round_steps() if high - low <= _MOST_STEPS * step)
    if low % 1 == high % 1 == 0 and high - low >= _WHOLE_FROM:
        step = max(step, Decimal(1))
    between = (number * step for number in range(floor(low / step) + 1, ceil(high / step)))
    return tuple(_written(number, unit) for number in (low, *between, high))


def _round_steps() -> Iterator[Decimal]:
    return (Decimal(digit).scaleb(power) for power in count(-9) for digit in (1, 2, 5))


def _amount(text: str) -> tuple[Decimal, str] | None:
    found = _AMOUNT.fullmatch(text.strip().replace("−", "-"))
    return (Decimal(found[1]), found[2]) if found and found[2] in t.UNITS else None


def _written(number: Decimal, unit: str) -> str:
    if (singular := unit.removesuffix("s")) + "s" in t.UNITS:
        unit = singular + "s" * (number != 1)
    return f"{number.normalize() + 0:f}{'' if unit in ('', '%') else ' '}{unit}"
