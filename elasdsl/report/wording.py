"""The words and number formats in which measures are shown."""

import re
from collections.abc import Iterable, Mapping
from math import isnan
from typing import Any

from elasdsl.measures.bands import bands
from elasdsl.measures.names import Group, split_name
from elasdsl.measures.quantities import quantities, quantity_of

_COLUMNS = {
    "age_group": "Age",
    "center": "Centre",
    "dcd": "DCD",
    "exception_group": "Exception",
    "has_exception": "Exception",
    "lab_meld": "Lab-MELD",
    "match_meld": "Match-MELD",
    "unos_meld": "UNOS-MELD",
    "listing_meld": "MELD at listing",
    "listing_age": "Age at listing",
    "listing_dialysis": "Dialysis at listing",
    "body_size": "Age and size",
    "recorded_exception": "Recorded exception",
    "recorded_exception_group": "Recorded exception",
    "recorded_urgent": "Urgency",
    "national_meld": "National MELD",
    "urgent": "Urgency",
}
_LEVELS = {
    ("age_group", "child"): f"under {bands()['adult_from']}",
    ("age_group", "adult"): f"{bands()['adult_from']} and over",
    ("urgent", "yes"): "HU or ACO",
    ("urgent", "no"): "elective",
    ("has_exception", "yes"): "with exception",
    ("has_exception", "no"): "no exception",
    ("exception_group", "none"): "no exception",
    ("recorded_exception_group", "none"): "no exception on record",
    ("recorded_urgent", "yes"): "ever HU or ACO",
    ("recorded_urgent", "no"): "never HU or ACO",
    ("dialysis", "yes"): "on dialysis",
    ("dialysis", "no"): "not on dialysis",
    ("kidney", "yes"): "liver and kidney",
    ("kidney", "no"): "liver alone",
    ("body_size", "child"): "children",
    ("body_size", "small adult"): "small adults",
    ("body_size", "other adult"): "other adults",
    ("mechanism", "urgent"): "as HU or ACO",
    ("mechanism", "obligation"): "to pay back an obligation",
    ("mechanism", "score"): "by score",
    ("mechanism", "rescue"): "in rescue allocation",
    ("dcd", "yes"): "DCD",
    ("dcd", "no"): "DBD",
    ("allocation", "standard"): "standard allocation",
    ("allocation", "rescue"): "rescue allocation",
}
_NEED_NO_TITLE = {"country", "center", "sex", "age_group", "exception_group", "geography", "reach"}
_PEOPLE = {
    "country": "candidates in {}",
    "sex": "{} candidates",
    "blood_group": "candidates of blood group {}",
    "listing_meld": "those listed at MELD {}",
    "recorded_exception_group": "those with a recorded exception for {}",
    ("recorded_exception_group", "none"): "those without a recorded exception",
    ("recorded_exception_group", "other SE"): "those with a recorded SE other than HCC",
    ("recorded_exception_group", "NSE"): "those with a recorded NSE",
    "recorded_urgent": "HU and ACO candidates",
    "listing_dialysis": "those on dialysis at listing",
    "kidney": "liver–kidney candidates",
}


def people(column: str, level: str) -> str:
    """A fixed group, as the subject of a sentence."""
    phrase = _PEOPLE.get((column, level)) or _PEOPLE.get(column)
    return phrase.format(_dashed(level)) if phrase else _level_title(column, level)


def column_title(column: str) -> str:
    return _COLUMNS.get(column, capital(column.replace("_", " ")))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_sentence(title: str) -> str:
    """Without its capital, unless it starts with an abbreviation."""
    return title if title[:2].isupper() else title[:1].lower() + title[1:]


def group_title(group: Group) -> str:
    return ", ".join(_level_title(column, level) for column, level in group)


def level_alone(group: Group) -> str:
    """As `group_title`, for where a heading already names the columns."""
    if len(group) > 1:
        return group_title(group)
    return _LEVELS.get(group[0], _dashed(group[0][1]))


def _dashed(level: str) -> str:
    return level.replace("-", "–") if re.fullmatch(r"\d+-\d+", level) else level


def _level_title(column: str, level: str) -> str:
    if (column, level) in _LEVELS or column in _NEED_NO_TITLE:
        return _LEVELS.get((column, level), level)
    return f"{in_sentence(column_title(column))} {_dashed(level)}"


def measure_title(name: str) -> str:
    quantity, group = split_name(name)
    return quantities()[quantity].title + (f": {group_title(group)}" if group else "")


def groups_of(names: Iterable[str], quantity: str, columns: Iterable[str]) -> list[Group]:
    """The groups by exactly these columns in which this quantity is among the names."""
    found = (split_name(name)[1] for name in names if name.startswith(f"{quantity}["))
    return [group for group in found if [column for column, _ in group] == sorted(columns)]


def decimals(name: str) -> int:
    return quantity_of(name).decimals


def number(value: float, places: int = 1, signed: bool = False) -> str:
    """Empty if there is none."""
    if isnan(value):
        return ""
    text = f"{abs(value):,.{places}f}"
    return text if round(value, places) == 0 else "−" + text if value < 0 else "+" * signed + text


def between(low: float, high: float, places: int = 1, signed: bool = False) -> str:
    return "" if isnan(low) else f"{number(low, places, signed)} to {number(high, places, signed)}"


def p_text(p: float) -> str:
    return "" if isnan(p) else "<0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"


def period_text(manifest: Mapping[str, Any]) -> str:
    return " to ".join(manifest["period"][end][:10] for end in ("start", "end"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def against_observed(row: Any) -> tuple[str, str, str, str]:
    """A row of a validation: the observed figure, the mean, the range, and how far off the mean is."""
    places = decimals(row.measure) - 1
    off = f"{number(100 * row.difference / abs(row.observed), 1, signed=True)}%" if row.observed else ""
    return number(row.observed, places), number(row.mean, places), between(row.low, row.high, places), off
