"""A measure's name is a quantity, then its group: `died`, `died[country=…]`, `died[sex=male][urgent=no]`."""

import re
from collections.abc import Iterable

Group = tuple[tuple[str, str], ...]  # columns and their levels
_CONDITION = re.compile(r"\[(\w+)=(.*?)\](?=\[\w+=|$)", re.DOTALL)


def measure_name(quantity: str, group: Iterable[tuple[str, str]] = ()) -> str:
    """Columns go in alphabetical order, so that a measure has only one name."""
    return quantity + "".join(f"[{column}={level}]" for column, level in sorted(group))


def split_name(name: str) -> tuple[str, Group]:
    return name.partition("[")[0], tuple(_CONDITION.findall(name))
