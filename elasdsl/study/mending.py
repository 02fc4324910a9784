"""Turn a study file as people type it into strict YAML, with every setting on the line where it was.

Few who write a study file know YAML's rules. They put a colon in a question, write `runs=5`, paste bullets
and curly quotes, indent with tabs, and put a Windows path in double quotes. Every file passes through here,
and each value is mended from its own lines alone. So a slip never changes how another setting is read.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from attrs import define, field, frozen

from elasdsl.io.yaml_files import NULL_WORDS, YamlError

NOT_PLAIN = "this is not a plain value"

# What a character means depends on the setting.
_PATHS = ("data", "models", "policies")
_LISTS = ("policies", "by", "vary")  # Here a dash at the start of a line is never a minus.
_TEXTS = ("question", "where", "data", "models")  # These may begin with a bracket.
_SENTENCES = ("question", "where", "require", "vary")  # A further line of these may hold an `=`.

_NAME = r"""["']?(?P<name>[^\W\d][\w-]+(?: \w+)?)["']?[ \t]*"""
_KEY = re.compile(rf"{_NAME}(?::|=(?!=))[ \t]*")  # This also takes `runs:5` and `runs = 5`.
_STRICT_KEY = re.compile(rf"{_NAME}:(?:\s|$)")
_BULLET = re.compile(r"[-–•*][ \t]*")
_ANCHOR_AND_TAG = re.compile(r"(?:(?:&\w+|!!\S+)(?:[ \t]+|$))*")
_BEFORE_VALUE = re.compile(rf"[ \t]*(?:{_KEY.pattern}|{_BULLET.pattern})?{_ANCHOR_AND_TAG.pattern}")
_DOCUMENT_MARK = re.compile(r"(?:---|\.\.\.)(?:\s+[#!].*)?|%YAML .*|\x1a")
_IN_BRACES = re.compile(r"(?:---\s+)?\{")

_COMMENT = r"(?:[ \t]*#.*)?"
_REST_OF_LINE = re.compile(rf"{_COMMENT}[^\S\n]*$", re.MULTILINE)
_BLOCK_HEADER = re.compile(rf"([|>][-+1-9]{{0,2}}){_COMMENT}")
_ALIAS = re.compile(rf"(\*\w+){_COMMENT}")
_BRACES = re.compile(rf"\{{[^#]*\}}{_COMMENT}")
# The first form is for a path such as "D:\data\", in which the last backslash escapes nothing.
_QUOTES = r""""[^"\n]*"|"(?:\\[\s\S]|[^"\\])*"|'(?:''|[^'])*'|[“„][^“„”]*[”“]|‘[^‘’]*’"""
_QUOTED_VALUE = re.compile(rf"({_QUOTES}){_REST_OF_LINE.pattern}", re.MULTILINE)
_PATH_ESCAPE = re.compile(r"""\\(?:[\\"/\n]|u[0-9a-fA-F]{4})""")  # A program writes these in a path.
_YAML_ESCAPE = re.compile(r"""\\(?:[\\"/\s0abtnvfreNLP_]|x[0-9a-fA-F]{2}|(?:u|U000\d)[0-9a-fA-F]{4})""")
_PATH_IN_BRACES = re.compile(rf"""\b(?:{"|".join(_PATHS)})["']?\s*:\s*(?:"[^"\n]*"|\[[^\[\]]*\])""")

_LIST_GAP = re.compile(r"(?:[\s,]|#.*)*")
_LIST_ITEM = re.compile(
    rf"""(?:{_QUOTES})(?=\s*[,\]#])"""
    # An unquoted item may hold a pair of brackets, as in `died[sex=male]`, or a number, as in `cap #2`.
    r"|(?:\[[^\[\]#]*\]|[ ]#\d(?=[^\s,\]]*[,\]\n])|(?!\s#)[^,\[\]])+"
)


def mend(text: str, folder: Path) -> str:
    """Return the text of a study file in `folder` as strict YAML. Raise YamlError if its sense is unclear."""
    lines = [line for line in _lines(text) if not _DOCUMENT_MARK.fullmatch(line.text)]
    first = next((line for line in lines if line.has_content), None)
    if first and _IN_BRACES.match(first.text):  # The whole file is one mapping, as in JSON.
        return _PATH_IN_BRACES.sub(_mend_paths_in_braces, text)
    mended: list[str] = []
    for value in _values(lines):
        mended += [""] * (value.first.number - 1 - len(mended))
        lead = "-" if value.is_item else f"{value.name}:"
        mended += f"{lead} {value.anchor_and_tag}{_mend_value(value, folder)}".split("\n")
    return "\n".join(mended) + "\n"


def setting_name(key: str) -> str:
    """Return the name of the setting that a key means, such as `date_order` for `Date order`."""
    return re.sub(r"[- ]", "_", key.strip().lower())


@frozen
class _Line:
    """A line of the file. A quoted text or a list that runs over several lines counts as one."""

    number: int
    indent: int
    text: str  # It has no spaces at either end.

    @property
    def has_content(self) -> bool:
        return bool(self.text) and not self.text.startswith("#")


@define
class _Value:
    """The lines that give a setting, or one of the bullets below it, its value."""

    name: str  # This is the setting's name, for a bullet too.
    is_item: bool
    first: _Line
    anchor_and_tag: str
    start: str  # This is what follows the name or the bullet on the first line.
    below: list[_Line] = field(factory=list)

    @property
    def is_empty(self) -> bool:
        return not self.start and not any(line.has_content for line in self.below)

    def is_continued_by(self, line: _Line) -> bool:
        if not line.has_content:
            return True
        if line.indent <= self.first.indent:
            return False
        if _BLOCK_HEADER.fullmatch(self.start):
            return True
        if _BULLET.match(line.text):
            if self.name in _LISTS:
                return not (self.is_item or self.is_empty)
            return not self.is_empty or re.match(r"-\S", line.text) is not None
        # After a value, an indented setting is a slip. After a bare name, it is nested, and so refused.
        key = _STRICT_KEY if self.name in _SENTENCES else _KEY
        return not key.match(line.text) or self.is_empty


def _lines(text: str) -> Iterator[_Line]:
    text += "\n"
    start, number = 0, 1
    while start < len(text):
        end = _end_of_enclosed_value(text, start) or text.index("\n", start)
        written = text[start:end]
        yield _Line(number, _indent(written), written.strip())
        start, number = end + 1, number + written.count("\n") + 1


def _indent(line: str) -> int:
    return len(line[: len(line) - len(line.lstrip())].expandtabs(4))


def _end_of_enclosed_value(text: str, line_start: int) -> int | None:
    """Return the end of the line on which this line's quoted text or list closes, or None if it has none."""
    before = _BEFORE_VALUE.match(text, line_start)
    assert before
    closing = _QUOTED_VALUE.match(text, before.end())
    if text.startswith("[", before.end()):
        closing = _split_list(text, before.end())[1]
    if closing is None:
        return None
    # A quote or bracket that is left open must not swallow the settings below it.
    first, *others = text[line_start : closing.end()].split("\n")
    if any(_indent(line) <= _indent(first) and _STRICT_KEY.match(line.strip()) for line in others):
        return None
    return text.index("\n", closing.end())


def _split_list(text: str, bracket: int) -> tuple[list[str], re.Match[str] | None]:
    """Return the items of the list that opens at `bracket`, and the rest of its last line if it closes."""
    items: list[str] = []
    position = bracket + 1
    while True:
        if gap := _LIST_GAP.match(text, position):
            position = gap.end()
        item = _LIST_ITEM.match(text, position)
        if item is None:
            return items, _REST_OF_LINE.match(text, position + 1) if text.startswith("]", position) else None
        items.append(item[0].strip())
        position = item.end()


def _values(lines: list[_Line]) -> list[_Value]:
    """Group the lines by the setting or bullet to which they belong."""
    values: list[_Value] = []
    for line in lines:
        last = values[-1] if values else None
        bullet, key = _BULLET.match(line.text), _KEY.match(line.text)
        if last and last.is_continued_by(line):
            last.below.append(line)
        elif bullet and last and (last.is_item or last.is_empty):
            values.append(_new_value(last.name, line, bullet.end(), is_item=True))
        elif key:
            values.append(_new_value(setting_name(key["name"]), line, key.end(), is_item=False))
        elif line.has_content:
            raise YamlError("this is not a setting" if last else "these are not settings", line=line.number)
    return values


def _new_value(name: str, line: _Line, position: int, is_item: bool) -> _Value:
    labels = _ANCHOR_AND_TAG.match(line.text, position)
    assert labels
    start = line.text[labels.end() :]
    anchor_and_tag = "".join(f"{label} " for label in labels[0].split())
    return _Value(name, is_item, line, anchor_and_tag, "" if start.startswith("#") else start)


def _mend_value(value: _Value, folder: Path) -> str:
    """Return a value in strict YAML, on no more lines than it had."""
    name, line = value.name, value.first.number
    if header := _BLOCK_HEADER.fullmatch(value.start):
        return "\n".join([header[1], *_block_lines(value)])
    below = (other.text for other in value.below if not other.text.startswith("#"))
    written = "\n".join([value.start, *below]).strip()
    if (value.is_item or not value.start) and _STRICT_KEY.match(written):
        raise YamlError(NOT_PLAIN, line=line)
    if (alias := _ALIAS.fullmatch(written)) and name != "question":
        return alias[1]
    if written.startswith("["):
        items, closing = _split_list(written, 0)
        if closing and closing.end() == len(written):
            return f"[{', '.join(_mend_text(name, item, folder, line) for item in items)}]"
        if name not in _TEXTS:
            raise YamlError("this list does not end", "End it with `]`.", line)
    return _mend_text(name, written, folder, line)


def _block_lines(value: _Value) -> Iterator[str]:
    """Yield the lines below a `|` or `>`, indented with spaces, and none less than the first."""
    margin = 0
    for line in value.below:
        depth = line.indent - value.first.indent
        if line.text and depth > 0:
            margin = margin or depth
            yield from (" " * max(depth, margin) + part.strip() for part in line.text.split("\n"))
        else:
            yield ""


def _mend_text(name: str, written: str, folder: Path, line: int) -> str:
    """Return a single text in quotes, so that YAML gives none of its characters a meaning."""
    if quoted := _QUOTED_VALUE.fullmatch(written):
        return _mend_quoted(quoted[1], is_path=name in _PATHS)
    if written.startswith(('"', "'")) and written.count(written[0]) == 1:
        raise YamlError("a quotation mark is not closed", f"End the value with {written[0]}.", line)
    if _BRACES.fullmatch(written):
        raise YamlError(NOT_PLAIN, line=line)
    text = _joined([_without_comment(name, part, folder) for part in written.split("\n")])
    return text if text in NULL_WORDS else _in_quotes(text)


def _mend_quoted(quoted: str, is_path: bool) -> str:
    r"""Keep a quoted text that YAML reads as meant. "C:\new\table" holds no line break and no tab."""
    escape = _PATH_ESCAPE if is_path else _YAML_ESCAPE
    inside = quoted[1:-1]
    if quoted.startswith("'") or (quoted.startswith('"') and "\\" not in escape.sub("", inside)):
        return quoted
    return _in_quotes(_joined(inside.split("\n")))


def _mend_paths_in_braces(setting: re.Match[str]) -> str:
    key, _, value = setting[0].partition(":")
    return f"{key}:" + re.sub(r'"[^"\n]*"', lambda path: _mend_quoted(path[0], is_path=True), value)


def _joined(lines: list[str]) -> str:
    """Join the lines of one text as YAML does: with a space, or with a line break for each empty line."""
    text = "\n".join(line.strip() for line in lines)
    return re.sub(r"\n(\n*)", lambda breaks: breaks[1] or " ", text)


def _in_quotes(text: str) -> str:
    letters = (
        letter if letter.isprintable() and letter not in '"\\' else f"\\U{ord(letter):08x}" for letter in text
    )
    return f'"{"".join(letters)}"'


def _without_comment(name: str, line: str, folder: Path) -> str:
    """Cut a line at its comment: a # after a space, unless it is plainly part of a name or a sentence."""
    cuts = [mark.start() for mark in re.finditer(r"(?<!\s)\s+#", line)]
    if cuts and name in _PATHS:
        for end in (len(line), *reversed(cuts[1:])):
            if _exists(folder / line[:end].replace("\\", "/")):
                return line[:end]
    for cut in cuts:
        before, after = line[:cut], line[cut:]
        is_numbered = name in _PATHS and re.match(r" #\d\S*(?:$|\s+#)", after)
        in_sentence = name == "question" and re.match(r" #(?:\S|.*\?$)", after) and not before.endswith("?")
        in_quotes = name in ("where", "vary") and before.count('"') % 2
        if not (is_numbered or in_sentence or in_quotes):
            return before
    return line


def _exists(path: Path) -> bool:
    try:
        return path.exists() or Path(f"{path}.elas").exists()
    except (OSError, ValueError):  # No file can have this name.
        return False
