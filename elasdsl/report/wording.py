"""The words and number formats in which measures are shown."""

import re
from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any, TypeVar

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.phrases import capitalised, counted
from elasdsl.measures.judgement import PARTS_OF_ALL_DEATHS
from elasdsl.measures.names import Group, condition_in, split_name
from elasdsl.measures.quantities import quantities, quantity_of

T = TypeVar("T")

STRESS_QUESTION = "Would the effects hold in other years, or if the models are somewhat wrong?"

_HASH_SHOWN = 12
_NEARLY_A_YEAR = 0.95  # A period runs from the first donor to the last, so one calendar year falls short.
_COLUMNS = {
    "age_group": "Age",
    "center": "Centre",
    "dcd": "DCD",
    "exception_group": "Exception",
    "has_exception": "Exception",
    "lab_meld": "Lab-MELD",
    "match_meld": "Match-MELD",
    "unos_meld": "UNOS-MELD",
    "listing_meld": "UNOS-MELD at listing",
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
    ("age_group", "child"): "children",
    ("age_group", "adult"): "adults",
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
    ("decided_by", "rank"): "by rank",
    ("decided_by", "center"): "by a centre's choice",
    ("decided_by", "rescue"): "in rescue",
    ("decided_by", "force"): "by force",
    ("dcd", "yes"): "DCD",
    ("dcd", "no"): "DBD",
    ("allocation", "standard"): "standard allocation",
    ("allocation", "rescue"): "rescue allocation",
}
_NEED_NO_TITLE = {"country", "center", "sex", "age_group", "exception_group", "geography", "reach"}
_PEOPLE = {
    "sex": "{} candidates",
    ("body_size", "other adult"): "adults who are not small",
    "blood_group": "candidates of blood group {}",
    "listing_meld": "those listed at UNOS-MELD {}",
    "recorded_exception_group": "those with a recorded exception for {}",
    ("recorded_exception_group", "none"): "those without a recorded exception",
    ("recorded_exception_group", "other SE"): "those with a recorded SE other than HCC",
    ("recorded_exception_group", "NSE"): "those with a recorded NSE",
    "recorded_urgent": "HU and ACO candidates",
    "listing_dialysis": "those on dialysis at listing",
    "kidney": "liver–kidney candidates",
}


def people(column: str, level: str) -> str:
    """Return a fixed group as the subject of a sentence, such as "female candidates"."""
    phrase = _PEOPLE.get((column, level)) or _PEOPLE.get(column)
    return phrase.format(_dashed(level)) if phrase else _level_title(column, level)


def column_title(column: str) -> str:
    return condition_in(column) or _COLUMNS.get(column, capitalised(column.replace("_", " ")))


def in_sentence(title: str) -> str:
    """Return a title without its capital, unless it starts with an abbreviation."""
    return title if title[:2].isupper() else title[:1].lower() + title[1:]


def group_title(group: Group) -> str:
    """Return a group in words that make sense on their own, such as "blood group A"."""
    return ", ".join(_level_title(column, level) for column, level in group)


def level_alone(group: Group) -> str:
    """Return a group in words for a row under a heading that already names the columns, such as "A"."""
    if len(group) > 1:
        return group_title(group)
    return _LEVELS.get(group[0], _dashed(group[0][1]))


def _dashed(level: str) -> str:
    """Return a band such as 16-39 with a proper dash, and any other level as it is."""
    return level.replace("-", "–") if re.fullmatch(r"\d+-\d+", level) else level


def _level_title(column: str, level: str) -> str:
    if condition := condition_in(column):
        return {"yes": condition, "no": f"not {column}"}.get(level, f"{level} whether {condition}")
    if (column, level) in _LEVELS or column in _NEED_NO_TITLE:
        return _LEVELS.get((column, level), level)
    return f"{in_sentence(column_title(column))} {_dashed(level)}"


def measure_title(name: str) -> str:
    quantity, group = split_name(name)
    return quantities()[quantity].title + (f": {group_title(group)}" if group else "")


def with_row_titles(measures: Sequence[str]) -> list[tuple[str, str]]:
    """Return each row's title and measure. The parts of all deaths are set in if they follow their sum."""
    titles = [measure_title(name) for name in measures]
    if "all_deaths" in measures:
        first = measures.index("all_deaths") + 1
        parts = slice(first, first + len(PARTS_OF_ALL_DEATHS))
        if tuple(measures[parts]) == PARTS_OF_ALL_DEATHS:
            titles[parts] = [f"– {title}" for title in titles[parts]]
    return list(zip(titles, measures, strict=True))


def decimals(name: str) -> int:
    """Return the decimals with which a difference in this measure is shown."""
    return quantity_of(name).decimals


def number(value: float, places: int = 1, signed: bool = False) -> str:
    """Return a number with a true minus sign, or "" for NaN. If it rounds to 0, it has no sign."""
    if isnan(value):
        return ""
    text = f"{abs(value):,.{places}f}"
    if round(value, places) == 0:
        return text
    if value < 0:
        return f"−{text}"
    return f"+{text}" if signed else text


def between(low: float, high: float, places: int = 1, signed: bool = False) -> str:
    """Return a range or an interval, or "" if there is none."""
    return "" if isnan(low) else f"{number(low, places, signed)} to {number(high, places, signed)}"


def p_text(p: float) -> str:
    if isnan(p):
        return ""
    if p < 0.001:
        return "<0.001"
    return f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def period_text(manifest: Mapping[str, Any]) -> str:
    return " to ".join(manifest["period"][end][:10] for end in ("start", "end"))


def short_hash(digest: str) -> str:
    return digest[:_HASH_SHOWN]


def in_sets_of(most: int, items: Sequence[T]) -> list[Sequence[T]]:
    """Return the items in order, in sets that are small enough for one table or one page."""
    return [items[first : first + most] for first in range(0, len(items), most)]


def count_text(count: float, signed: bool = False) -> str:
    """Return a mean count for a sentence. Only a small one has decimals."""
    if count == 0 or abs(count) >= 9.95:
        return number(count, 0, signed)
    return number(count, 1 if abs(count) >= 0.095 else 2, signed)


def duration_text(years: float) -> str:
    """Return the length of a period, such as "4 years" or "90 days"."""
    if years < _NEARLY_A_YEAR:
        return counted(round(years * YEAR / DAY), "day")
    length = f"{round(years, 1):g}"
    return "1 year" if length == "1" else f"{length} years"
