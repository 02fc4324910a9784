"""Dates as people write them: 2019-12-31, 31.12.2019, 12/31/2019 2:05 PM or 31DEC2019:14:05:00."""

import re
from datetime import datetime, timedelta

ORDERS = ("dmy", "mdy")
UTC = "utc"

# English, German, Dutch, Croatian and Slovene, as far as is needed to tell them apart.
_MONTHS = (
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
_BREAK = r"(?:[./-] ?|,? )"
_TIME = (
    r"(?:(?:t|:|,? +)(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)?)? ?(?P<zone>z|utc|gmt|(?<=[\d ])[+-]\d\d(?::?\d\d)?|[cm]es?[tz])?"
)
_YEAR, _DAY, _NAME = r"(?P<year>\d{4})", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[^\W\d]{3,10})"
_FORMS = [
    re.compile(rf"(?:[^\W\d]+, )?{form}\.?{_TIME}")
    for form in (
        rf"{_YEAR}{_BREAK}(?P<month>\d\d?){_BREAK}{_DAY}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d\d?)(?P<mark>{_BREAK})(?P<next>\d\d?){_BREAK}{_YEAR}",
        rf"{_DAY}{_BREAK}?{_NAME}{_BREAK}?{_YEAR}",
        rf"{_NAME}{_BREAK}{_DAY}{_BREAK}{_YEAR}",
    )
]
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_SERIAL_ZERO = datetime(1899, 12, 30)
_COUNT = re.compile(r"-?(?:\d{1,7}|\d{9,})(?:[.,]\d+)?(?:[eE]\+?\d+)?")  # eight digits are 20191231
_WORD = r"[^\W\d]{3,10}"
_SHORT_YEAR = re.compile(
    rf"(?:\d\d?{_BREAK}\d\d?{_BREAK}|\d\d?{_BREAK}?{_WORD}{_BREAK}?|{_WORD}{_BREAK}\d\d?{_BREAK})\d\d(?!\d)"
)
_UTC = re.compile(r"z|utc|gmt|[+-][0:]+")


def readings(text: str) -> dict[str, datetime]:
    """The moment that a text stands for, under each order of day and month in which it is one."""
    if is_serial(text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        return dict.fromkeys(ORDERS, _SERIAL_ZERO + timedelta(seconds=seconds))
    parts = _parts(text)
    if "first" in parts:
        days = {"dmy": (parts["first"], parts["next"]), "mdy": (parts["next"], parts["first"])}
    elif parts:
        days = dict.fromkeys(ORDERS, (parts["day"], parts.get("month") or _month(parts["name"])))
    else:
        return {}
    return {order: moment for order, (day, month) in days.items() if (moment := _moment(day, month, parts))}


def is_serial(text: str) -> bool:
    """Whether this is Excel's count of days."""
    return bool(_SERIAL.fullmatch(text))


def is_count(text: str) -> bool:
    """Whether this is a bare number, as programs keep a date: days or seconds since a day of their own."""
    return bool(_COUNT.fullmatch(text))


def is_dotted(text: str) -> bool:
    """Nobody writes the month first with dots."""
    return _parts(text).get("mark", "").startswith(".")


def has_short_year(text: str) -> bool:
    return bool(_SHORT_YEAR.match(text))


def zone(text: str) -> str:
    """The time zone that it names, or "" for none."""
    named = _parts(text).get("zone", "")
    return UTC if _UTC.fullmatch(named) else named


def _parts(text: str) -> dict[str, str]:
    text = " ".join(text.casefold().split())
    for form in _FORMS:
        if found := form.fullmatch(text):
            return {name: part for name, part in found.groupdict().items() if part}
    return {}


def _month(name: str) -> str:
    return next((str(i) for i, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), "0")


def _moment(day: str, month: str, parts: dict[str, str]) -> datetime | None:
    hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
    if "half" in parts and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    try:
        return datetime(int(parts["year"]), int(month), int(day), hour, minute, second)
    except ValueError:
        return None
