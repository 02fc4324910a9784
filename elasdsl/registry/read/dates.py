"""Reading of dates as people write them: 2019-12-31, 31.12.2019, 12/31/2019 2:05 PM or 31DEC2019:14:05."""

import re
from datetime import datetime, timedelta

ORDERS = ("dmy", "mdy")
UTC = "utc"

# The names of the months start like this in English, German, Dutch, Croatian and Slovene.
_MONTH_PREFIXES = (
    "jan|jän|sij",
    "feb|velj",
    "mar|mär|mrz|mrt|maa|ožu",
    "apr|tra",
    "may|mai|mei|maj|svi",
    "jun|lip",
    "jul|srp",
    "aug|avg|kol",
    "sep|ruj",
    "oct|okt|lis",
    "nov|stu",
    "dec|dez|pro",
)
_SEP = r"(?:[./-] ?|,? )"  # This separates day, month and year.
_TIME = (
    r"(?:(?:t|:|,? +)(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)?)? ?(?P<zone>z|utc|gmt|(?<=[\d ])[+-]\d\d(?::?\d\d)?|[cm]es?[tz])?"
)
_WORD = r"[^\W\d]{3,10}"
_WEEKDAY = r"(?:[^\W\d]+, )?"
_YEAR = r"(?P<year>\d{4})"
_NAME = rf"(?P<name>{_WORD})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FORMS = [
    re.compile(rf"{_WEEKDAY}{form}\.?{_TIME}")
    for form in (
        rf"{_YEAR}{_SEP}(?P<month>\d\d?){_SEP}{_DAY}",  # 2019-12-31
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",  # 20191231
        rf"(?P<first>\d\d?)(?P<mark>{_SEP})(?P<next>\d\d?){_SEP}{_YEAR}",  # 31.12.2019 or 12/31/2019
        rf"{_DAY}{_SEP}?{_NAME}{_SEP}?{_YEAR}",  # 31DEC2019
        rf"{_NAME}{_SEP}{_DAY}{_SEP}{_YEAR}",  # Dec 31, 2019
    )
]
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_SERIAL_ZERO = datetime(1899, 12, 30)
# A number of eight digits is no count, but a date such as 20191231.
_COUNT = re.compile(r"-?(?:\d{1,7}|\d{9,})(?:[.,]\d+)?(?:[eE]\+?\d+)?")
_SHORT_YEAR = re.compile(
    rf"(?:\d\d?{_SEP}\d\d?{_SEP}|\d\d?{_SEP}?{_WORD}{_SEP}?|{_WORD}{_SEP}\d\d?{_SEP})\d\d(?!\d)"
)
_UTC_NAMES = re.compile(r"z|utc|gmt|[+-][0:]+")


def readings(text: str) -> dict[str, datetime]:
    """Return the moment that a text stands for, for each of the ORDERS under which it is a date.

    So "13/01/2016" has only the key "dmy", "02/03/2016" has two different values, and "soon" gives {}.
    """
    if is_serial(text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        return dict.fromkeys(ORDERS, _SERIAL_ZERO + timedelta(seconds=seconds))
    parts = _parts(text)
    if not parts:
        return {}
    if "first" in parts:
        day_and_month = {"dmy": (parts["first"], parts["next"]), "mdy": (parts["next"], parts["first"])}
    else:
        month = parts.get("month") or _month_number(parts["name"])
        day_and_month = dict.fromkeys(ORDERS, (parts["day"], month))
    moments = {order: _moment(day, month, parts) for order, (day, month) in day_and_month.items()}
    return {order: moment for order, moment in moments.items() if moment}


def is_serial(text: str) -> bool:
    """Return whether a text looks like Excel's serial date, which counts the days since 1900."""
    return bool(_SERIAL.fullmatch(text))


def is_count(text: str) -> bool:
    """Return whether a text is a bare number, such as a program's count of days or seconds."""
    return bool(_COUNT.fullmatch(text))


def is_dotted(text: str) -> bool:
    """Return whether a date is written like 01.02.2019, in which form nobody puts the month first."""
    return _parts(text).get("mark", "").startswith(".")


def has_short_year(text: str) -> bool:
    """Return whether a text is a date whose year has only two digits."""
    return bool(_SHORT_YEAR.match(text))


def zone(text: str) -> str:
    """Return the time zone that a date names: UTC for any spelling of that, and "" for none."""
    named = _parts(text).get("zone", "")
    return UTC if _UTC_NAMES.fullmatch(named) else named


def _parts(text: str) -> dict[str, str]:
    """Return the named groups of the first of the _FORMS that fits a text, or {} if none fits."""
    text = " ".join(text.casefold().split())
    for form in _FORMS:
        if found := form.fullmatch(text):
            return {name: part for name, part in found.groupdict().items() if part}
    return {}


def _month_number(name: str) -> str:
    """Return the number of the month with this name, or "0" if there is none."""
    for number, prefixes in enumerate(_MONTH_PREFIXES, 1):
        if re.match(prefixes, name):
            return str(number)
    return "0"


def _moment(day: str, month: str, parts: dict[str, str]) -> datetime | None:
    """Return the moment with this day and month and the other parts, or None if it does not exist."""
    hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
    if "half" in parts and hour <= 12:
        hour %= 12
        if parts["half"] == "pm":
            hour += 12
    try:
        return datetime(int(parts["year"]), int(month), int(day), hour, minute, second)
    except ValueError:
        return None
