"""The number formats of Excel under which a cell shows another number than the one that is stored.

A cell that shows 40% stores 0.4, an id that shows 00701 stores 701, and a cell that shows "yes" may store 0.
We read what the user sees, except that a number keeps all its decimals.
"""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from html import escape
from xml.etree import ElementTree

from attrs import frozen

_BUILT_IN = {"9": "0%", "10": "0.00%"}  # Excel's other built-in formats show the stored number, or a date.
_LONGEST_FORMAT = 255  # characters
_BETWEEN_SECTIONS = re.compile(r'(?<!\\);(?=(?:[^"]*"[^"]*")*[^"]*$)')
_LITERAL = r'"([^"]*)"|\\(.)'  # Text is quoted, or has a backslash before each character.
# Text, padding, a colour and a condition stand around the placeholders of the digits.
_DECORATION = re.compile(rf"{_LITERAL}|[_*].|\[[^\]]*\]")
_CONDITION = re.compile(r"\[(<>|[<>]=?|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
# A format has up to three sections for numbers. Unless they state conditions, their number decides.
_USUAL_CONDITIONS = {1: [""], 2: ["[>=0]", ""], 3: ["[>0]", "[<0]", ""]}
_NUMBER_CELL = re.compile(
    rb"<(?P<tag>(?P<prefix>\w+:|)c)(?P<attributes> [^>]*)(?<!/)>\s*"
    rb"(?:<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*)?"
    rb"<(?P=prefix)v>(?P<value>-?\d{1,30}(?:\.\d*)?(?:[eE][-+]?\d\d?)?)</(?P=prefix)v>\s*</(?P=tag)>"
)
_STYLE = re.compile(rb""" s=["'](\d{1,9})["']""")
_TYPE = re.compile(rb""" t=["'](\w+)["']""")


@frozen
class _Section:
    """The part of a number format that applies to the numbers which meet its condition."""

    condition: re.Match[str] | None
    show: Callable[[Decimal], str] | None  # It is None if the section only rounds or decorates a number.

    def applies_to(self, number: Decimal) -> bool:
        return not self.condition or _COMPARISONS[self.condition[1]](number, Decimal(self.condition[2]))


def changing_styles(styles_xml: bytes) -> dict[int, list[_Section]]:
    """Return the format of each style that can change a number, by the number of the style."""
    root = ElementTree.fromstring(styles_xml)
    own = {one.get("numFmtId"): one.get("formatCode") for one in root.iterfind("{*}numFmts/{*}numFmt")}
    formats = {id_: _sections(code or "") for id_, code in (_BUILT_IN | own).items()}
    styles = (formats.get(style.get("numFmtId", ""), []) for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {number: sections for number, sections in enumerate(styles) if any(one.show for one in sections)}


def as_shown(worksheet_xml: bytes, styles: dict[int, list[_Section]]) -> bytes:
    """Return a worksheet in which each number that one of these styles changes is the text that it shows."""

    def shown(cell: re.Match[bytes]) -> bytes:
        style, type_ = _STYLE.search(cell["attributes"]), _TYPE.search(cell["attributes"])
        if not (style and int(style[1]) in styles) or (type_ and type_[1] != b"n"):
            return cell[0]
        # Excel keeps 15 digits, so 0.07 does not become 7.000000000000001%.
        number = Decimal(f"{float(cell['value']):.15g}")
        show = next((section.show for section in styles[int(style[1])] if section.applies_to(number)), None)
        return text_cell(cell, show(number)) if show else cell[0]

    return _NUMBER_CELL.sub(shown, worksheet_xml) if styles else worksheet_xml


def text_cell(cell: re.Match[bytes], text: str) -> bytes:
    """Return the XML of a cell with this text in it. The match has its `tag`, `prefix` and `attributes`."""
    attributes = _TYPE.sub(b"", cell["attributes"])
    value = b"<%bv>%b</%bv>" % (cell["prefix"], escape(text).encode(), cell["prefix"])
    return b'<%b%b t="str">%b</%b>' % (cell["tag"], attributes, value, cell["tag"])


def _sections(code: str) -> list[_Section]:
    """Return the sections of a format that are for numbers. One with an @ is for text."""
    parts = [part for part in _BETWEEN_SECTIONS.split(code[:_LONGEST_FORMAT])[:3] if "@" not in _digits(part)]
    return [
        _Section(_CONDITION.search(part + usual), _shown_under(part))
        for part, usual in zip(parts, _USUAL_CONDITIONS.get(len(parts), []), strict=True)
    ]


def _shown_under(section: str) -> Callable[[Decimal], str] | None:
    """Return how a section shows a number, or None if it only rounds or decorates it."""
    digits, text = _digits(section), _literal_text(section)
    if "%" in digits:
        return lambda number: f"{number.scaleb(2):f}%"
    if commas := re.search(r"[0#?](,+)(?![0#?,])", digits):
        # Each comma divides by 1,000. The text stays, because 75 and 75k are not the same.
        return lambda number: f"{number.scaleb(-3 * len(commas[1])).normalize():f}{text}"
    if re.fullmatch(r"00+", digits):
        prefix = text if section.endswith("0") else ""
        return lambda number: prefix + f"{number:f}".zfill(len(digits))
    if not digits and any(map(str.isalnum, text)):
        return lambda _: text
    return None


def _digits(section: str) -> str:
    """Return the placeholders of a section, such as `0.0%`."""
    return _DECORATION.sub("", section).strip()


def _literal_text(section: str) -> str:
    return "".join(quoted + escaped for quoted, escaped in re.findall(_LITERAL, section))
