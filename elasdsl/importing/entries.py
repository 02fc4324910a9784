"""A settings file of the reference, as a tree that remembers which keys the import has used."""

import re
from collections.abc import Iterator
from decimal import Decimal
from math import inf, isfinite
from pathlib import Path

from attrs import define

from elasdsl.importing.writing import ImportNotice
from elasdsl.io.folders import cannot_read
from elasdsl.io.text import decode
from elasdsl.io.yaml_files import MAX_YAML_BYTES, MERGE_KEY, YamlError, YamlNode, read_yaml
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, file_error
from elasdsl.registry.read import spellings

Limits = tuple[float, float]
NO_LIMITS = (-inf, inf)

_TUPLE_TAG = "tag:yaml.org,2002:python/tuple"
_PLACEHOLDER = re.compile(r"\{\{\s*\w[^{}:]{0,60}\}\}")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_INFINITY = re.compile(r"[-+]?\.?inf")
_LAYOUT = "A settings file has one `KEY: value` on each line."


@define(eq=False)
class SettingsEntry:
    """A key and its value. The import takes each key that it uses, and can then name those left over."""

    file: str
    name: str  # It includes the keys above it, as in ALLOCATION_SCORE.coef.
    line: int
    value: "str | list[SettingsEntry] | dict[str, SettingsEntry]"
    taken: bool = False

    def children(self) -> "dict[str, SettingsEntry]":
        """Return the keys below this one, by their names in upper case."""
        if not isinstance(self.value, dict):
            raise self.error("needs keys below it", "Indent them, as `name: value`.")
        return self.value

    def take(self, name: str) -> "SettingsEntry | None":
        """Return the key of this name and mark it as used, or return None if it is not there."""
        entry = self.children().get(name.upper())
        if entry:
            entry.taken = True
        return entry

    def need(self, name: str) -> "SettingsEntry":
        """Return the key of this name and mark it as used. Raise DataError if it is not there."""
        if entry := self.take(name):
            return entry
        raise self.error(f"lacks `{name}`", "Add it.")

    def take_flag(self, name: str) -> bool:
        """Take a key, and return whether it is there and true."""
        entry = self.take(name)
        return entry is not None and entry.flag()

    def take_limits(self, name: str) -> Limits:
        """Take a key, and return its lower and upper limit. Both are infinite if it is not there."""
        entry = self.take(name)
        return entry._limits() if entry else NO_LIMITS

    def take_weights(self) -> "dict[str, SettingsEntry]":
        """Take all the keys below this one, and return those that are not 0, by their names in lower case."""
        return {name.lower(): entry for name, entry in self.children().items() if self.need(name).number()}

    def left_over(self) -> "Iterator[SettingsEntry]":
        """Yield the keys, at any depth, that were not taken although the key above them was."""
        if isinstance(self.value, dict):
            for entry in self.value.values():
                yield from entry.left_over() if entry.taken else [entry]

    def ignore_rest(self) -> None:
        """Forget the keys that were not taken, so that they are not named as left over."""
        self.value = {name: entry for name, entry in self.children().items() if entry.taken}

    def meaning(self) -> object:
        """Return the value in a form in which two spellings of one number or flag are equal."""
        if isinstance(self.value, dict):
            return {name: entry.meaning() for name, entry in self.value.items()}
        if isinstance(self.value, list):
            return [entry.meaning() for entry in self.value]
        word = self.value.lower()
        if _NUMBER.fullmatch(word) and len(word) < 20:
            return Decimal(word)
        return _flags().get(word, self.value)

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self.error(
                "needs one value", "Give it one, or remove the key. Write decimals with a point."
            )
        return self.value

    def flag(self) -> bool:
        value = _flags().get(self.text().lower())
        if value is None:
            raise self.error("is neither true nor false", "Write true or false.")
        return value

    def number(self) -> float:
        if not (_NUMBER.fullmatch(self.text().lower()) and isfinite(float(self.text()))):
            raise self.error("is not a number", "Write the number alone, with a decimal point.")
        return float(self.text())

    def _number_or_infinity(self) -> float:
        if _INFINITY.fullmatch(self.text().lower()):
            return float(self.text().replace(".", ""))
        return self.number()

    def _limits(self) -> Limits:
        if isinstance(self.value, list) and len(self.value) == 2:
            low, high = (end._number_or_infinity() for end in self.value)
            if low <= high and low < inf and high > -inf:
                return low, high
        raise self.error("is not a lower and an upper limit", "Write a pair, such as [1, 4] or [1, .inf].")

    def error(self, message: str, hint: str) -> DataError:
        """Return an error at this key's line. The key's name is put before `message`."""
        value = self.value if isinstance(self.value, str) else ""
        return file_error(self.file, f"{self.name} {message}", hint, self.line, value)

    def notice(self, text: str, severity: str = "warning") -> ImportNotice:
        """Return a notice about this key. Its name and line are put before `text`."""
        return ImportNotice(f"{self.name} (line {self.line}) {text}", severity)

    def drop(self, reason: str, severity: str = "warning") -> ImportNotice:
        """Return a notice that this key is not imported, and forget all that stands below it."""
        self.taken, self.value = True, ""
        return self.notice(f"is not imported: {reason}", severity)


def _flags() -> dict[str, bool]:
    return {word: digit == "1" for word, digit in spellings.flags().items()} | {"on": True, "off": False}


def read_entries(path: Path) -> SettingsEntry:
    """Return a whole settings file as one entry. Raise DataError if it cannot be read."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_YAML_BYTES + 1)
    except OSError as error:
        raise cannot_read(path, error) from error
    if len(raw) > MAX_YAML_BYTES:
        raise file_error(path.name, f"the file is larger than {MAX_YAML_BYTES:,} bytes", _LAYOUT)
    # Old editors end a file with \x1a, and text pasted from a page or a mail has no-break spaces.
    text = decode(raw).rstrip("\x1a").replace(":\xa0", ": ")
    _check_no_placeholders(text, path.name)
    try:
        root = read_yaml(text)
    except YamlError as error:
        hint = error.hint or f"{_LAYOUT} Indent with spaces, and write a path with / rather than \\."
        raise file_error(path.name, str(error), hint, error.line) from None
    if root is None or not root.pairs:
        raise file_error(path.name, "the file holds no settings", _LAYOUT)
    return _entry(root, path.name, name="", line=1)


def _check_no_placeholders(text: str, file: str) -> None:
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


def _entry(node: YamlNode, file: str, name: str, line: int) -> SettingsEntry:
    _check_tag(node, file)
    if node.pairs is not None:
        return SettingsEntry(file, name, line, _children(node.pairs, file, name))
    if node.items is not None:
        return SettingsEntry(file, name, line, [_entry(item, file, name, line) for item in node.items])
    return SettingsEntry(file, name, line, "" if node.is_null else str(node.text).strip())


def _children(pairs: list[tuple[YamlNode, YamlNode]], file: str, parent: str) -> dict[str, SettingsEntry]:
    """Return the entries of a mapping. A key may be repeated only with the same value."""
    children: dict[str, SettingsEntry] = {}
    for key, value in pairs:
        _check_tag(key, file)
        if key.text == MERGE_KEY:
            raise file_error(file, "this key is not a plain name", "Write each key and value out.", key.line)
        word = str(key.text).strip()
        name = f"{parent}.{word[:60]}" if parent else word[:60]
        entry = _entry(value, file, name, key.line)
        earlier = children.setdefault(word.upper(), entry)
        if earlier.meaning() != entry.meaning():
            message = f"{name} is already set on line {earlier.line}, to another value"
            raise file_error(file, message, "Keep one.", key.line)
    return children


def _check_tag(node: YamlNode, file: str) -> None:
    is_tuple = node.tag == _TUPLE_TAG and node.items is not None
    if node.tag is not None and not is_tuple:
        message = f"the tag {node.tag.replace('tag:yaml.org,2002:', '!!')[:60]} is not allowed here"
        raise file_error(file, message, "Remove it. Only !!python/tuple is read, before a list.", node.line)
