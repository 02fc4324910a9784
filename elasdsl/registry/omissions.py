"""What a file leaves out, which the tidy table no longer shows, and where else it may be."""

import csv
import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen
from numpy.typing import NDArray

from elasdsl.paths import DATA

_UNUSED_SHOWN = 8
_TELLING = 5  # a shorter word must stand by itself in a name: `na` is no part of `name`
_OWNERS = {"d", "r", "donor", "graft", "recipient", "patient", "profile"}


@frozen(eq=False)
class Omissions:
    absent: frozenset[str] = frozenset()  # columns of the layout
    defaulted: Mapping[str, NDArray[np.int64]] = field(factory=dict)  # the lines that took a column's default
    unused: tuple[str, ...] = ()  # the file's other columns, but for empty ones

    def unrecorded(self, rows: pd.DataFrame, column: str) -> Any:
        """Which of these rows have no value of their own in a column."""
        if column in self.defaulted:
            return np.isin(rows["line"].to_numpy(), self.defaulted[column])
        return rows[column].isna().to_numpy()

    def likely(self, column: str) -> str | None:
        """The unused column that may hold what this one should."""
        stem = "_".join(word for word in column.split("_") if word not in _OWNERS)
        words = [stem, *_other_names().get(column, ())]
        named = [name for word in words for name in self.unused if _has_word(name, word)]
        return next(iter(named or get_close_matches(column, self.unused, 1, 0.85)), None)

    def hint(self, *columns: str) -> str:
        """Where to look for these columns; "" if the file has no others."""
        found = [f"`{name}` to `{column}`" for column in columns if (name := self.likely(column))]
        if found:
            return f"If it contains this information, rename the unused column {', and '.join(found)}."
        shown = ", ".join(self.unused[:_UNUSED_SHOWN]) + " and more" * (len(self.unused) > _UNUSED_SHOWN)
        return f"Add it, or rename the column that contains it. Unused columns: {shown}." if shown else ""


def _has_word(name: str, word: str) -> bool:
    return word in name if len(word) >= _TELLING else word in re.split(r"[\W\d_]+", name)


@cache
def _other_names() -> dict[str, list[str]]:
    rows = csv.DictReader((DATA / "column_names.csv").read_text(encoding="utf-8").splitlines())
    return {column: row["also"].split("|") for row in rows for column in row["columns"].split("|")}
