"""The converters of a request's options, from what the user typed to the value of the field.

Each raises a ValueError whose message completes the sentence "Give …".
"""

from collections.abc import Iterable, Mapping
from typing import Any

from elasdsl.errors import ElasError
from elasdsl.io.text import split_outside_brackets
from elasdsl.simulation.settings import MAX_RUNS, moment, whole_number

LEAST_BUDGET = 20
TABLE_FORMATS = ("csv", "xlsx", "parquet", "none")
# Snapshots can be taken at these steps. Each has its name in pandas.
CALENDAR_STEPS = {"monthly": "MS", "quarterly": "QS", "yearly": "YS"}

to_budget = whole_number(LEAST_BUDGET, MAX_RUNS)


def to_text(value: Any) -> str:
    """Return one text. A study file gives a list instead if the text starts with a bracket."""
    if isinstance(value, list | tuple):
        raise ValueError("one text, in quotes")
    return str(value)


def to_texts(value: str | Iterable[object]) -> tuple[str, ...]:
    """Return a tuple of texts, from one text or from several."""
    return (value,) if isinstance(value, str) else tuple(map(str, value))


def to_table_format(value: Any) -> str:
    """Return one of the formats in which tables can be saved."""
    if value not in TABLE_FORMATS:
        raise ValueError("xlsx for Excel, csv or parquet, or none")
    return str(value)


def to_donor_ids(value: str | Iterable[object]) -> tuple[str, ...]:
    """Return the distinct ids, in order."""
    return tuple(sorted(set(_split_at_commas(value))))


def to_names(value: str | Iterable[object]) -> tuple[str, ...]:
    """Return the distinct names, in the order given."""
    names = (name for text in to_texts(value) for name in _split_at_commas(text))
    return tuple(dict.fromkeys(name for name in names if name))


def to_snapshots(value: str | Iterable[object]) -> tuple[str, ...]:
    """Return one step of the calendar, or distinct dates in order."""
    parts = _split_at_commas(value)
    if len(parts) == 1 and parts[0].lower() in CALENDAR_STEPS:
        return (parts[0].lower(),)
    try:
        return tuple(sorted({str(moment(part)) for part in parts}))
    except ValueError:
        raise ValueError(f"{', '.join(CALENDAR_STEPS)}, or dates such as 2017-01-01,2018-07-01") from None


def parse_vary(given: str | Iterable[str] | Mapping[str, object]) -> dict[str, list[str]]:
    """Return the distinct values of each varied `let`, from texts such as NAME=V1,V2 or from a mapping."""
    if isinstance(given, Mapping):
        return {name: _distinct_texts(values) for name, values in given.items()}
    vary: dict[str, list[str]] = {}
    for text in to_texts(given):
        name, _, rest = text.partition("=")
        name, values = name.strip(), split_outside_brackets(rest)
        if not (name and all(values)):
            raise ElasError(
                f"`vary` cannot be {text[:60]!r}",
                "Give a name and its values, as in cap=25%,50%. A search also takes a range: cap=0%..50%.",
            )
        if name in vary:
            raise ElasError(f"`{name}` is varied twice", "Give all its values together.")
        vary[name] = list(dict.fromkeys(values))
    return vary


def _distinct_texts(values: object) -> list[str]:
    """Return the values that Python gives for one `let`. A text is read as after the `=` of the flag."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = split_outside_brackets(str(values))
    return list(dict.fromkeys(map(str, values)))


def _split_at_commas(value: str | Iterable[object]) -> list[str]:
    if isinstance(value, str):
        value = value.split(",") if value else []
    return [str(part).strip() for part in value]
