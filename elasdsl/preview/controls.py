"""A control sets one `let` of a reform from the page. Only a `let` with a plain value has one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Literal

from attrs import field, frozen

from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s

_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,15})?")
_WRITTEN_NUMBER = re.compile(r"[-\s]*[0-9.]+([eE][-+]?[0-9]+)?")
_SLIDER_STEPS = 20  # A slider has at least this many steps from 0 to the value in the file.


@frozen
class Control:
    """A `let`, and the values that the page may give it.

    An entry is what stands in a field of the page, such as "28". A value is policy text, such as "28 points".
    """

    name: str
    kind: Literal["number", "word", "date"]
    written: str  # This is the value in the file.
    place: str = field(eq=False)
    line_parts: tuple[str, str] = field(eq=False)  # These stand before and after the value on its line.
    unit: str = ""  # It has the space before it, if the file has one.
    words: tuple[str, ...] = ()

    def value_of(self, entry: str) -> str:
        """Return the value that an entry stands for. Anything but a plain value is an error."""
        if self.kind == "number" and _NUMBER.fullmatch(entry):
            if Decimal(entry) == Decimal(self.entry_of(self.written)):
                return self.written
            return _plain(Decimal(entry)) + self.unit
        if entry in self.words or (self.kind == "date" and _is_date(entry)):
            return entry
        hints = {
            "number": "a number such as 2.5, without a comma",
            "word": f"one of {', '.join(self.words)}",
            "date": "a date",
        }
        raise ElasError(f"`{self.name}` cannot be {entry[:60]!r}", f"Give {hints[self.kind]}.")

    def entry_of(self, value: str) -> str:
        """Return what the field shows for the value in the file, or for one that `value_of` gave."""
        if self.kind != "number":
            return value
        return _plain(Decimal("".join(value.removesuffix(self.unit).split())))

    def in_order(self, values: Sequence[str]) -> list[str]:
        """Return numbers in rising order. Other values keep theirs, as do formulas from `vary`."""
        if self.kind == "number":
            with suppress(InvalidOperation):
                return sorted(values, key=lambda value: Decimal(self.entry_of(value)))
        return list(values)

    def line_with(self, value: str) -> str:
        """Return the line of the file, with this value in it."""
        return value.join(self.line_parts).strip()

    @property
    def slider(self) -> tuple[str, str, str]:
        """The lowest entry, the highest entry and the step of a number's slider."""
        number = Decimal(self.entry_of(self.written))
        size = abs(number) or Decimal(5)
        last_digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
        step = min(last_digit, Decimal(1).scaleb((size / _SLIDER_STEPS).adjusted()))
        if size >= 5:  # Whole numbers are fine enough for these, unless the file has decimals.
            step = max(step, last_digit)
        lowest = -2 * size if number < 0 else Decimal(0)
        highest = Decimal(100) if self.unit.strip() == "%" and 25 <= size <= 100 else 2 * size
        return _plain(lowest), _plain(highest), _plain(step)


def controls_of(baseline: Policy, reforms: Sequence[Policy]) -> dict[str, Control]:
    """Return the controls by name. A value is given to every reform, so all must have the same `let`."""
    first, *others = (list(_controls_in(reform, baseline)) for reform in reforms)
    return {control.name: control for control in first if all(control in other for other in others)}


def _controls_in(reform: Policy, baseline: Policy) -> Iterator[Control]:
    """Yield a control for each plain `let` that is the reform's own, or that the baseline's files lack."""
    definitions = reform.definitions
    of_baseline = {file.source.path for file in baseline.definitions.files}
    paths = {file.source.path for file in definitions.files} - of_baseline
    for let in definitions.of(s.Let):
        belongs = let.span.source.path in paths or (
            let.span.source in definitions.generations and definitions.is_own(let.span)
        )
        if belongs and (control := _control_for(let, reform)):
            yield control


def _control_for(let: s.Let, policy: Policy) -> Control | None:
    name, span = let.name.text, let.value.span
    text = span.source.text
    line_parts = (text[: span.start].rpartition("\n")[2], text[span.end :].partition("\n")[0])
    match let.value:
        case s.Quantity() | s.Unary("-", s.Quantity()):
            if number := _WRITTEN_NUMBER.match(span.text):
                return Control(name, "number", span.text, str(span), line_parts, span.text[number.end() :])
        case s.Date():
            return Control(name, "date", span.text, str(span), line_parts)
        case s.Name(word):
            type_ = policy.terms[name].type
            words = policy.scope.words.get(type_, ()) if isinstance(type_, t.Enumeration) else ("yes", "no")
            if word in words:
                return Control(name, "word", word, str(span), line_parts, words=tuple(words))
    return None


def _plain(number: Decimal) -> str:
    """Return a number without an exponent, a negative zero or needless zeros."""
    return f"{number.normalize() + 0:f}"


def _is_date(entry: str) -> bool:
    try:
        return date.fromisoformat(entry).isoformat() == entry and entry.startswith(("19", "20"))
    except ValueError:
        return False
