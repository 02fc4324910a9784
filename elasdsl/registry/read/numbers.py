"""Reading of numbers as people write them: 1234.5, 1234,5, 1.234,5 or 1 234,5."""

import re
from math import inf

_THOUSANDS_SEPARATORS = {".": ",", ",": "."}  # The keys are the decimal marks.
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_PLAIN = r"[+-]?(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{mark}\d*)?"
_FORMS = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(mark=re.escape(mark), group=re.escape(group)), re.ASCII)
    for mark, group in _THOUSANDS_SEPARATORS.items()
}
_ID_SAVED_AS_NUMBER = re.compile(
    r"\d+[.,]0+"  # 7.0
    r"|\d(?:[.,]\d+)?[eE]\+\d\d?"  # 1e+05
    r"|[1-9]\d{0,2}(?:[.,'’ \u00a0\u202f]\d{3})+(?:[.,]0+)?",  # 100,004
    re.ASCII,
)
_EXACT_IN_EXCEL_BELOW = 1e11  # Excel saves only the first six digits of a larger number, with an exponent.
_EXACT_AS_FLOAT_BELOW = 2**53


def readings(text: str) -> dict[str, float]:
    """Return the number that a text stands for, for each decimal mark under which it is a number.

    So "1,5" gives {",": 1.5}, "1,234" gives {".": 1234, ",": 1.234}, and "high" gives {}.
    """
    if text.casefold() in ("inf", "infinity"):
        return dict.fromkeys(_FORMS, inf)
    text = _SPACE_BETWEEN_THOUSANDS.sub("", text).replace("−", "-")
    return {
        mark: float(text.replace(_THOUSANDS_SEPARATORS[mark], "").replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def plain_id(text: str) -> str:
    """Return the digits of an id that was saved as a number, such as 7.0 or 1e+05. Other ids stay as is."""
    if not _ID_SAVED_AS_NUMBER.fullmatch(text):
        return text
    whole_numbers = [number for number in readings(text).values() if number.is_integer()]
    exact_below = _EXACT_IN_EXCEL_BELOW if "+" in text else _EXACT_AS_FLOAT_BELOW
    if whole_numbers and max(whole_numbers) < exact_below:
        return f"{max(whole_numbers):.0f}"
    return text


def is_rounded_id(text: str) -> bool:
    """Return whether an id from `plain_id` has lost digits in a spreadsheet, as 1.23457E+11 has."""
    return "+" in text and bool(_ID_SAVED_AS_NUMBER.fullmatch(text))
