"""The names of measures, and the conventions that define their groups and horizons.

A measure's name is a quantity followed by its group, as in `died` or `died[sex=male][urgent=no]`. A condition
in round brackets can take the place of a column, as in `died[(height < 165 cm)=yes]`.
"""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from elasdsl.io.yaml_files import read_figures

Group = tuple[tuple[str, str], ...]  # Each pair is a column and one of its levels.
_COLUMN_AND_LEVEL = re.compile(r"\[(\w+|\(.*?\))=(.*?)\](?=\[\w+=|\[\(|$)", re.DOTALL)


@cache
def conventions() -> dict[str, Any]:
    """Return the bands, horizons and assumptions in data/measures.yaml."""
    return read_figures("measures")


def column_for(by: str) -> str:
    """Return the column that an entry of `by` stands for. An entry that is not one word is a condition."""
    return by if re.fullmatch(r"\w+", by) else f"({by})"


def condition_in(column: str) -> str | None:
    """Return the condition that a column stands for, or None if it is a column of the tables."""
    return column[1:-1] if column.startswith("(") else None


def measure_name(quantity: str, group: Iterable[tuple[str, str]] = ()) -> str:
    """Return the name of a quantity in a group. The columns are sorted, so a measure has only one name."""
    return quantity + "".join(f"[{column}={level}]" for column, level in sorted(group))


@lru_cache(4096)
def split_name(name: str) -> tuple[str, Group]:
    """Return the quantity and the group of a measure."""
    return name.partition("[")[0], tuple(_COLUMN_AND_LEVEL.findall(name))


def groups_of(measures: Iterable[str], quantities: Iterable[str], columns: Iterable[str]) -> list[Group]:
    """Return the groups, by exactly these columns, in which `measures` has one of the quantities."""
    measures, columns = list(measures), sorted(columns)
    prefixes = [f"{quantity}[" for quantity in quantities]
    groups = dict.fromkeys(
        split_name(name)[1] for prefix in prefixes for name in measures if name.startswith(prefix)
    )
    return [group for group in groups if [column for column, _ in group] == columns]
