"""The number formats of Excel under which a cell shows another number than the one that is stored.

A cell that shows 40% stores 0.4, and an id that shows 00701 stores 701. We read what the user sees.
"""

import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from xml.etree import ElementTree

Shown = Callable[[Decimal], str]

_BUILT_IN = {"9": "0%", "10": "0.00%"}  # Excel's other built-in formats show the stored number, or a date.
# Quoted text, an escaped character and a colour do not change the number.
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_NUMBER_CELL = re.compile(
    rb"<(?P<tag>(?P<prefix>\w+:|)c)(?P<attributes> [^>]*)(?<!/)>\s*"
    rb"(?:<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*)?"
    rb"<(?P=prefix)v>(?P<value>[-+.\deE]{1,30})</(?P=prefix)v>\s*</(?P=tag)>"
)
_STYLE = re.compile(rb""" s=["'](\d{1,9})["']""")
_TYPE = re.compile(rb""" t=["'](\w+)["']""")


def changing_styles(styles_xml: bytes) -> dict[int, Shown]:
    """Return how a number is shown under each style that changes it, by the number of the style."""
    root = ElementTree.fromstring(styles_xml)
    own = {one.get("numFmtId"): one.get("formatCode") for one in root.iterfind("{*}numFmts/{*}numFmt")}
    codes = _BUILT_IN | own
    styles = root.iterfind("{*}cellXfs/{*}xf")
    shown = [_shown_under(codes.get(style.get("numFmtId", "")) or "") for style in styles]
    return {number: show for number, show in enumerate(shown) if show}


def as_shown(worksheet_xml: bytes, styles: dict[int, Shown]) -> bytes:
    """Return a worksheet in which each number that has one of these styles is the text that it shows."""

    def shown(cell: re.Match[bytes]) -> bytes:
        style, type_ = _STYLE.search(cell["attributes"]), _TYPE.search(cell["attributes"])
        if not (style and int(style[1]) in styles) or (type_ and type_[1] != b"n"):
            return cell[0]
        try:
            # Excel keeps 15 digits, so 0.07 does not become 7.000000000000001%.
            text = styles[int(style[1])](Decimal(f"{float(cell['value']):.15g}"))
        except (ValueError, InvalidOperation):
            return cell[0]
        return text_cell(cell, text)

    return _NUMBER_CELL.sub(shown, worksheet_xml) if styles else worksheet_xml


def text_cell(cell: re.Match[bytes], text: str) -> bytes:
    """Return the XML of a cell with this text in it. The match has its `tag`, `prefix` and `attributes`."""
    attributes = _TYPE.sub(b"", cell["attributes"])
    value = b"<%bv>%b</%bv>" % (cell["prefix"], text.encode(), cell["prefix"])
    return b'<%b%b t="str">%b</%b>' % (cell["tag"], attributes, value, cell["tag"])


def _shown_under(code: str) -> Shown | None:
    """Return how a format shows a number, or None if it only rounds or decorates it."""
    for_positive = _DECORATION.sub("", code).partition(";")[0]
    if "%" in for_positive:
        return lambda number: f"{number.scaleb(2):f}%"
    if re.fullmatch(r"00+", code):
        return lambda number: f"{number:f}".zfill(len(code))
    return None
