"""A study file's keys and values, as their writer meant them.

The file is YAML, but few who write one know YAML's rules. What is not valid YAML is read line by line.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import define

from elasdsl.errors import ElasError

if TYPE_CHECKING:
    from ruamel.yaml import Node

HINT = "A study file has one `setting: value` on each line."
_PATHS = ("data", "models", "policies")
_TEXTS = ("question", "where", "data", "models")  # never lists, whatever they start with

_SETTING = re.compile(r"([A-Za-z][\w-]+(?: \w+)?)\s*[:=]\s*(.*)")
_ITEM = re.compile(r"[-–•*]\s*(.+)")
_COMMENT = re.compile(r"(?:^|\s)#.*")
_QUOTED = re.compile(r"""(?:"([^"]*)"|'([^']*)'|[“„]([^“”]*)[”“]|‘([^’]*)’)(?:\s+#.*)?""")
_LIST = re.compile(r"\[(.*?)\](?:\s+#.*)?")
_LIST_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|[^,]+)""")
_ESCAPE = re.compile(r"""\\(?:[\\"/]|u[0-9a-fA-F]{4})""")  # those that a program writes in a path


@define
class Entry:
    name: str
    line: int
    value: Any  # text, a list of texts, or None


def entries(text: str, path: Path) -> list[Entry]:
    from ruamel.yaml import YAML, MappingNode
    from ruamel.yaml.error import YAMLError

    try:
        # Only composed, never constructed: no tag runs, and no value changes type on the way.
        root = YAML(typ="safe", pure=True).compose(text)
    except (YAMLError, RecursionError):
        return _line_by_line(text, path)
    if not isinstance(root, MappingNode):
        return _line_by_line(text, path) if root else []
    return list(_of_mapping(root, text, path))


def _of_mapping(root: "Node", text: str, path: Path) -> Iterator[Entry]:
    from ruamel.yaml import ScalarNode, SequenceNode

    for key, node in root.value:
        line, items = key.start_mark.line + 1, node.value if isinstance(node, SequenceNode) else [node]
        if not all(isinstance(part, ScalarNode) for part in (key, *items)):
            raise ElasError(f"{path}, line {line}: this is not a plain value", HINT)
        name = _name(key.value)
        values = [_scalar(name, item, text, path.parent) for item in items]
        empty = str(node.tag).endswith(":null")
        yield Entry(name, line, values if isinstance(node, SequenceNode) else None if empty else values[0])


def _scalar(name: str, node: "Node", text: str, folder: Path) -> str:
    start, end = node.start_mark.index, node.end_mark.index
    style, value = getattr(node, "style", None), str(node.value)
    if style == '"' and name in _PATHS and "\\" in _ESCAPE.sub("", text[start:end]):
        return text[start + 1 : end - 1]  # "C:\new\table" holds no line break and no tab
    if style or not value:
        return value
    rest = text[end:].partition("\n")[0]
    return _unquoted(name, value + rest * rest.lstrip().startswith("#"), folder)


def _line_by_line(text: str, path: Path) -> list[Entry]:
    found: list[Entry] = []
    for number, written in enumerate(text.split("\n"), 1):
        line, last = written.strip(), found[-1] if found else None
        if not _COMMENT.sub("", line) or line in ("---", "..."):
            continue
        where = f"{path}, line {number}"
        if (item := _ITEM.fullmatch(line)) and last and not isinstance(last.value, str):
            last.value = [*(last.value or ()), _text(last.name, item[1], path.parent, where)]
        elif setting := _SETTING.fullmatch(line):
            name = _name(setting[1])
            found.append(Entry(name, number, _value(name, setting[2], path.parent, where)))
        elif last and last.name in ("question", "where") and written[0].isspace():
            last.value = f"{last.value or ''} {_text(last.name, line, path.parent, where)}".strip()
        else:
            raise ElasError(
                f"{where}: {'this is not a setting' if found else 'these are not settings'}", HINT
            )
    return found


def _name(key: str) -> str:
    return re.sub(r"[- ]", "_", key.strip().lower())


def _value(name: str, written: str, folder: Path, where: str) -> str | list[str] | None:
    if _COMMENT.sub("", written).strip() in ("", "~", "null", ">", ">-", "|", "|-"):
        return None
    if name in _TEXTS or not written.startswith("["):
        return _text(name, written, folder, where)
    if not (items := _LIST.fullmatch(written)):
        raise ElasError(f"{where}: this list does not end on its line", "End it with `]`.")
    return [_text(name, item.strip(), folder, where) for item in _LIST_ITEM.findall(items[1].strip())]


def _text(name: str, written: str, folder: Path, where: str) -> str:
    if written.startswith(('"', "'")) and written.count(written[0]) == 1:
        raise ElasError(f"{where}: a quotation mark is not closed", f"End the value with {written[0]}.")
    return _unquoted(name, written, folder)


def _unquoted(name: str, written: str, folder: Path) -> str:
    if quoted := _QUOTED.fullmatch(written):
        return next(part for part in quoted.groups() if part is not None)
    return _up_to_comment(name, written, folder)


def _up_to_comment(name: str, written: str, folder: Path) -> str:
    """A # after a space begins a comment, unless it is plainly part of a name or a sentence."""
    whole = written.rstrip()
    cuts = [mark.start() for mark in re.finditer(r"(?<!\s)\s+#", whole)]
    if name in _PATHS:
        for end in (len(whole), *reversed(cuts[1:])):
            if cuts and _exists(folder / whole[:end].replace("\\", "/")):
                return whole[:end]
    for cut in cuts:
        before, after = whole[:cut], whole[cut:]
        numbered = name in _PATHS and re.match(r" #\d\S*(?:$|\s+#)", after)
        in_sentence = name == "question" and re.match(r" #(?:\S|.*\?$)", after) and not before.endswith("?")
        in_quotes = name in ("where", "vary") and before.count('"') % 2
        if not (numbered or in_sentence or in_quotes):
            return before
    return whole


def _exists(path: Path) -> bool:
    try:
        return path.exists() or Path(f"{path}.elas").exists()
    except (OSError, ValueError):  # a name that no file can have
        return False
