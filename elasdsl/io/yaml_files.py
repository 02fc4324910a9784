"""The one reader of YAML, for study files, model folders, imported settings and the bundled figures.

`read_yaml` gives a tree of texts with line numbers, so no value changes its type on the way and no tag
ever runs. `YamlNode.as_data` turns such a tree into dicts, lists and numbers.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from attrs import define, field, frozen

from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.io.cache import parsed_once

MAX_YAML_BYTES = 100_000
MAX_VALUES = 5_000  # An alias counts for all the values that it stands for.
MAX_DEPTH = 10
MERGE_KEY = "<<"
NULL_WORDS = ("", "~", "null", "Null", "NULL")

_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,30}")
_DECIMAL = re.compile(r"[-+]?([0-9][0-9_]*(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?")
_INFINITY = re.compile(r"[-+]?\.inf")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class YamlError(ElasError):
    """The text cannot be read. The caller adds the file's name, and a hint if there is none."""

    def __init__(self, message: str, hint: str = "", line: int = 1) -> None:
        super().__init__(message, hint)
        self.line = line


@frozen
class YamlNode:
    """A value in a YAML file. It is a text, a list or a mapping, and the other two fields are None."""

    line: int
    text: str | None = None
    items: "list[YamlNode] | None" = None
    pairs: "list[tuple[YamlNode, YamlNode]] | None" = None  # Each key is a text, and may be repeated.
    is_quoted: bool = False
    tag: str | None = None

    @property
    def is_null(self) -> bool:
        return not self.is_quoted and self.text in NULL_WORDS

    def as_data(self) -> Any:
        """Return the value as dicts, lists, numbers, flags, dates, texts and None."""
        if self.pairs is not None:
            return _as_dict(self.pairs)
        if self.items is not None:
            return [item.as_data() for item in self.items]
        if self.is_null:
            return None
        return self.text if self.is_quoted else _typed(str(self.text))


def read_yaml(text: str) -> YamlNode | None:
    """Return the tree of a YAML document, or None if there is no document. Raise YamlError if it is bad."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    try:
        return _TreeBuilder(YAML(typ="safe", pure=True).parse(text)).document()
    # For an odd %YAML directive or \U escape, ruamel raises Python's own errors.
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        cause = getattr(error, "problem", None) or getattr(error, "reason", "it cannot be read")
        if mark := getattr(error, "problem_mark", None):
            line = mark.line + 1
        else:
            line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise YamlError(f"this is not YAML: {cause}", line=line) from None


def read_data(text: str) -> Any:
    """Return a YAML document as dicts, lists and numbers. Raise YamlError if it is bad."""
    root = read_yaml(text)
    return root.as_data() if root else None


def read_figures(name: str) -> dict[str, Any]:
    """Return the figures of a bundled file. `name` is its path inside `data/`, without the ending."""
    text = (paths.DATA / f"{name}.yaml").read_text(encoding="utf-8")
    figures: dict[str, Any] = parsed_once(text, lambda: read_data(text))
    return figures


@define
class _TreeBuilder:
    """Builds the tree from the parser's events, so that it can stop at the first value past a limit."""

    events: Iterator[Any]
    values_seen: int = 0
    anchors: dict[str, YamlNode] = field(factory=dict)

    def document(self) -> YamlNode | None:
        root = None
        for event in self.events:
            if _kind(event) == "DocumentStart":
                if root:
                    raise YamlError("a second document starts here", "Keep one in each file.", _line(event))
                root = self._node(next(self.events), depth=0)
        return root

    def _node(self, event: Any, depth: int) -> YamlNode:
        line = _line(event)
        if _kind(event) == "Alias":
            if event.anchor not in self.anchors:
                raise YamlError("this alias is not defined above", "Write the value out.", line)
            self._count_again(self.anchors[event.anchor], depth, line)
            return self.anchors[event.anchor]
        self._count(depth, line)
        if _kind(event) == "MappingStart":
            node = YamlNode(line, pairs=self._pairs(depth + 1), tag=event.tag)
        elif _kind(event) == "SequenceStart":
            node = YamlNode(line, items=list(self._nodes_inside(depth + 1)), tag=event.tag)
        else:
            node = YamlNode(line, text=event.value, is_quoted=bool(event.style), tag=event.tag)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _nodes_inside(self, depth: int) -> Iterator[YamlNode]:
        for event in self.events:
            if _kind(event) in ("MappingEnd", "SequenceEnd"):
                return
            yield self._node(event, depth)

    def _pairs(self, depth: int) -> list[tuple[YamlNode, YamlNode]]:
        nodes = list(self._nodes_inside(depth))
        keys, values = nodes[::2], nodes[1::2]
        for key in keys:
            if key.text is None:
                raise YamlError("this key is not a plain name", "Write each key and value out.", key.line)
        return list(zip(keys, values, strict=True))

    def _count(self, depth: int, line: int) -> None:
        self.values_seen += 1
        if self.values_seen > MAX_VALUES:
            message = f"the file has more than {MAX_VALUES:,} values, with its aliases written out"
            raise YamlError(message, "Is it the right file? Remove what is not needed.", line)
        if depth > MAX_DEPTH:
            raise YamlError(f"values are nested more than {MAX_DEPTH} deep", line=line)

    def _count_again(self, node: YamlNode, depth: int, line: int) -> None:
        """Count what an alias stands for as if it were written out, since every reader will walk it."""
        self._count(depth, line)
        for child in node.items or [part for pair in node.pairs or () for part in pair]:
            self._count_again(child, depth + 1, line)


def _kind(event: Any) -> str:
    """Return the kind of a parser's event. Going by name leaves ruamel unloaded until it is needed."""
    return type(event).__name__.removesuffix("Event")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _as_dict(pairs: list[tuple[YamlNode, YamlNode]]) -> dict[Any, Any]:
    """Return a mapping as a dict. Its own keys win over those that it takes from others with `<<`."""
    merged: dict[Any, Any] = {}
    own: dict[Any, Any] = {}
    for key, value in pairs:
        if key.text == MERGE_KEY:
            for source in reversed(value.items or [value]):
                if source.pairs is None:
                    raise YamlError(f"`{MERGE_KEY}` needs keys and values", "Write them out.", key.line)
                merged |= source.as_data()
        elif key.as_data() in own:
            raise YamlError(f"`{str(key.text)[:60]}` is set twice", "Keep one.", key.line)
        else:
            own[key.as_data()] = value.as_data()
    return merged | own


def _typed(text: str) -> int | float | bool | date | str:
    """Return the number, flag or date that an unquoted text spells, or else the text itself."""
    word = text.lower()
    if word in ("true", "false"):
        return word == "true"
    if _INTEGER.fullmatch(word):
        return int(word.replace("_", ""))
    if _DECIMAL.fullmatch(word):
        return float(word.replace("_", ""))
    if _INFINITY.fullmatch(word):
        return float(word.replace(".", ""))
    if _DATE.fullmatch(word):
        with suppress(ValueError):
            return date.fromisoformat(word)
    return text
