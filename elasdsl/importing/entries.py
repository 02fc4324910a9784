"""A settings file of the reference, as a tree of texts. Nothing in it is ever constructed or run."""

import re
from collections.abc import Iterator
from decimal import Decimal
from math import inf, isfinite
from pathlib import Path
from typing import Any

from attrs import define, field, frozen
from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from elasdsl.importing.writing import Remark
from elasdsl.io.text import decode
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, refusal
from elasdsl.registry.read import spellings
from elasdsl.registry.read.sheets import cannot_read
from elasdsl.settings import MAX_FILE_BYTES

MAX_VALUES = 5_000  # with aliases written out
MAX_DEPTH = 10
_TUPLE = "tag:yaml.org,2002:python/tuple"
_PLACEHOLDER = re.compile(r"\{\{\s*\w[^{}:]{0,60}\}\}")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_INFINITY = re.compile(r"[-+]?\.?inf")
_NOTHING = ("", "~", "null", "Null", "NULL")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LAYOUT = "A settings file has one `KEY: value` on each line."


@define(eq=False)
class Entry:
    """A key's value. Whatever nobody takes is left over, and so can be named."""

    file: str
    name: str  # with the keys above it, as in ALLOCATION_SCORE.coef
    line: int
    value: "str | list[Entry] | dict[str, Entry]"
    taken: bool = False

    def keys(self) -> "dict[str, Entry]":
        """By their names in upper case."""
        if not isinstance(self.value, dict):
            raise self.fault("needs keys below it", "Indent them, as `name: value`.")
        return self.value

    def take(self, name: str) -> "Entry | None":
        if entry := self.keys().get(name.upper()):
            entry.taken = True
        return entry

    def need(self, name: str) -> "Entry":
        if entry := self.take(name):
            return entry
        raise self.fault(f"lacks `{name}`", "Add it.")

    def left_over(self) -> "Iterator[Entry]":
        for entry in self.value.values() if isinstance(self.value, dict) else ():
            yield from entry.left_over() if entry.taken else [entry]

    def ignore_rest(self) -> None:
        """Leave nothing over of the keys that nobody has taken."""
        self.value = {name: entry for name, entry in self.keys().items() if entry.taken}

    def weights(self) -> "dict[str, Entry]":
        """Take all its keys, and give those that are not 0, by their names in lower case."""
        return {name.lower(): entry for name, entry in self.keys().items() if self.need(name).number()}

    def plain(self) -> object:
        """The value, without the differences in spelling that mean nothing."""
        if isinstance(self.value, dict):
            return {name: entry.plain() for name, entry in self.value.items()}
        if isinstance(self.value, list):
            return [entry.plain() for entry in self.value]
        word = self.value.lower()
        return Decimal(word) if _NUMBER.fullmatch(word) and len(word) < 20 else _FLAGS.get(word, self.value)

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self.fault(
                "needs one value", "Give it one, or remove the key. Write decimals with a point."
            )
        return self.value

    def flag(self) -> bool:
        word = self.text().lower()
        value = spellings.flags().get(word) or {"on": "1", "off": "0"}.get(word)
        if value is None:
            raise self.fault("is neither true nor false", "Write true or false.")
        return value == "1"

    def number(self) -> float:
        if not (_NUMBER.fullmatch(self.text().lower()) and isfinite(float(self.text()))):
            raise self.fault("is not a number", "Write the number alone, with a decimal point.")
        return float(self.text())

    def limits_of(self, name: str) -> tuple[float, float]:
        entry = self.take(name)
        return entry._limits() if entry else (-inf, inf)

    def _limits(self) -> tuple[float, float]:
        if isinstance(self.value, list) and len(self.value) == 2:
            low, high = (
                float(end.text().replace(".", ""))
                if _INFINITY.fullmatch(end.text().lower())
                else end.number()
                for end in self.value
            )
            if low <= high and low < inf and high > -inf:
                return low, high
        raise self.fault("is not a lower and an upper limit", "Write a pair, such as [1, 4] or [1, .inf].")

    def fault(self, message: str, hint: str) -> DataError:
        value = self.value if isinstance(self.value, str) else ""
        return refusal(self.file, f"{self.name} {message}", hint, self.line, value)

    def remark(self, text: str, severity: str = "warning") -> Remark:
        return Remark(f"{self.name} (line {self.line}) {text}", severity)

    def dropped(self, reason: str, severity: str = "warning") -> Remark:
        """Name it, once, with all that stands below it."""
        self.taken, self.value = True, ""
        return self.remark(f"is not imported: {reason}", severity)


def read_entries(path: Path) -> Entry:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise cannot_read(path, error) from error
    if len(raw) > MAX_FILE_BYTES:
        raise refusal(path.name, f"the file is larger than {MAX_FILE_BYTES:,} bytes", _LAYOUT)
    text = decode(raw).rstrip("\x1a").replace(":\xa0", ": ")  # as pasted from a page or a mail
    _refuse_placeholders(text, path.name)
    try:
        root = _Builder(path.name, YAML(typ="safe", pure=True).parse(text)).document()
    except (
        YAMLError,
        AssertionError,
        ValueError,
        OverflowError,
    ) as error:  # an odd %YAML or \U is no YAMLError
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "it cannot be read")
        hint = f"{_LAYOUT} Indent with spaces, and write a path with / rather than \\."
        raise refusal(path.name, f"this is not YAML: {cause}", hint, mark.line + 1 if mark else 0) from None
    if root is None or not isinstance(root.value, dict) or not root.value:
        raise refusal(path.name, "the file holds no settings", _LAYOUT)
    return root


def _refuse_placeholders(text: str, file: str) -> None:
    cells = [
        Cell(number, placeholder)
        for number, line in enumerate(text.split("\n"), 1)
        for placeholder in _PLACEHOLDER.findall(re.split(r"(?:^|\s)#", line)[0])
    ]
    if cells:
        message = "this is a template: it still has placeholders"
        hint = (
            "Fill them in, or import a file made from it. "
            "For many seeds, one study file with `runs` is enough."
        )
        raise DataError([Problem(message, hint, file, "", tuple(cells[:CELLS_SHOWN]), len(cells))])


@frozen
class _Builder:
    """Works on the parser's events, so that it can stop at the first that is too many or too deep."""

    file: str
    source: Iterator[Any]
    seen: list[Any] = field(factory=list)  # with aliases written out
    anchors: dict[str, list[Any]] = field(factory=dict)

    def document(self) -> Entry | None:
        root = None
        for event in self.source:
            if isinstance(event, events.DocumentStartEvent):
                if root:
                    raise self._refusal(event, "a second document starts here", "Keep one in each file.")
                root = self._entry(self._next(self.source), self.source, "", 1, 0)
        return root

    def _next(self, source: Iterator[Any]) -> Any:
        event = next(source)
        if isinstance(event, events.AliasEvent):
            return event
        if len(self.seen) == MAX_VALUES:
            message = f"the file has more than {MAX_VALUES:,} values, with its aliases written out"
            raise self._refusal(
                event, message, "Is it a settings file? Remove what de Ferrante's simulator does not read."
            )
        tag = getattr(event, "tag", None)
        if tag is not None and not (tag == _TUPLE and isinstance(event, events.SequenceStartEvent)):
            message = f"the tag {str(tag).replace('tag:yaml.org,2002:', '!!')[:60]} is not allowed here"
            raise self._refusal(event, message, "Remove it. Only !!python/tuple is read, before a list.")
        self.seen.append(event)
        return event

    def _entry(self, event: Any, source: Iterator[Any], name: str, line: int, depth: int) -> Entry:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._refusal(event, "this alias is not defined above", "Write the value out.")
            again = iter(self.anchors[event.anchor])
            return self._entry(self._next(again), again, name, line, depth)
        if depth > MAX_DEPTH:
            raise self._refusal(event, f"values are nested more than {MAX_DEPTH} deep", _LAYOUT)
        entry, first = Entry(self.file, name, line, ""), len(self.seen) - 1
        if isinstance(event, events.MappingStartEvent):
            entry.value = self._mapping(source, name, depth)
        elif isinstance(event, events.SequenceStartEvent):
            entry.value = [self._entry(item, source, name, line, depth + 1) for item in self._inside(source)]
        elif event.style or event.value not in _NOTHING:
            entry.value = event.value.strip()
        if event.anchor and source is self.source:
            self.anchors[event.anchor] = self.seen[first:]
        return entry

    def _mapping(self, source: Iterator[Any], above: str, depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for event in self._inside(source):
            if not isinstance(event, events.ScalarEvent) or event.value == "<<":
                raise self._refusal(event, "this key is not a plain name", "Write each key and value out.")
            key, line = event.value.strip(), event.start_mark.line + 1
            name = f"{above}.{key[:60]}" if above else key[:60]
            entry = self._entry(self._next(source), source, name, line, depth + 1)
            if (earlier := entries.setdefault(key.upper(), entry)).plain() != entry.plain():
                message = f"{name} is already set on line {earlier.line}, to another value"
                raise self._refusal(event, message, "Keep one.")
        return entries

    def _inside(self, source: Iterator[Any]) -> Iterator[Any]:
        while not isinstance(event := self._next(source), events.CollectionEndEvent):
            yield event

    def _refusal(self, event: Any, message: str, hint: str) -> DataError:
        return refusal(self.file, message, hint, event.start_mark.line + 1)
