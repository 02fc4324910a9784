"""Numbers as people write them: 1234.5, 1234,5, 1.234,5 or 1 234,5."""

import re
from collections.abc import Iterable
from math import nan

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_PLAIN = r"[+-]?(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{mark}\d*)?"
_FORMS = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(mark=re.escape(mark), group=re.escape(group)), re.ASCII)
    for mark, group in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """The number that a text stands for, under each decimal mark with which it is one."""
    text = _SPACES.sub("", text).replace("−", "-")
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks of those texts that can be read in only one way."""
    marks: set[str] = set()
    for text in texts:
        if any(mark in text for mark in _FORMS.keys() - marks) and len(found := readings(text)) == 1:
            marks.update(found)
    return marks


def parse_number(text: str, mark: str = ".") -> float:
    """The number, or NaN if the text is none. `mark` is the decimal mark where the text leaves that open."""
    found = readings(text)
    return found.get(mark, next(iter(found.values()), nan))
