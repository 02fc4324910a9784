"""Numbers as people write them: 1234.5, 1234,5, 1.234,5 or 1 234,5."""

import re
from math import inf

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_PLAIN = r"[+-]?(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{mark}\d*)?"
_FORMS = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(mark=re.escape(mark), group=re.escape(group)), re.ASCII)
    for mark, group in (".,", ",.")
}
_AS_NUMBER = re.compile(
    r"\d+[.,]0+|\d(?:[.,]\d+)?[eE]\+\d\d?|[1-9]\d{0,2}(?:[.,'’ \u00a0\u202f]\d{3})+(?:[.,]0+)?", re.ASCII
)
_EXACT_BELOW = 1e11  # from here on, Excel saves only the first six digits


def readings(text: str) -> dict[str, float]:
    """The number that a text stands for, under each decimal mark with which it is one."""
    if text.casefold() in ("inf", "infinity"):
        return dict.fromkeys(_FORMS, inf)
    text = _SPACES.sub("", text).replace("−", "-")
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def plain_id(text: str) -> str:
    """An id that was saved as a number (7.0, 1e+05, 100,004), as its digits. Any other as it is."""
    found = readings(text).values() if _AS_NUMBER.fullmatch(text) else ()
    whole = [number for number in found if number.is_integer()]
    return f"{max(whole):.0f}" if whole and max(whole) < (_EXACT_BELOW if "+" in text else 2**53) else text


def is_rounded_id(text: str) -> bool:
    """Whether a spreadsheet has shortened it, as in 1.23457E+11."""
    return "+" in text and bool(_AS_NUMBER.fullmatch(text))
