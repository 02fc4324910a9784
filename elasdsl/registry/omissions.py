"""A record of what a file leaves out, since its table no longer shows that once defaults are filled in."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache

import numpy as np
import pandas as pd
from attrs import field, frozen
from numpy.typing import NDArray

from elasdsl.registry.read.spellings import bundled_rows

_UNUSED_SHOWN = 8
# A shorter word must stand by itself in a column's name, so that `na` is not found in `name`.
_SHORTEST_SUBSTRING = 5
# These words say whom a column describes, and not what it holds.
_SUBJECT_WORDS = {"d", "r", "donor", "graft", "recipient", "patient", "profile"}


@frozen(eq=False)
class Omissions:
    """The columns and values that one file lacks, and the columns in it that nothing reads.

    Attributes:
        absent: The columns of the layout that the file does not have.
        defaulted: For each column with a default, the lines that took the default.
        unused: The file's columns that are not in the layout, unless they are empty.
    """

    absent: frozenset[str] = frozenset()
    defaulted: Mapping[str, NDArray[np.int64]] = field(factory=dict)
    unused: tuple[str, ...] = ()

    def unrecorded(self, rows: pd.DataFrame, column: str) -> NDArray[np.bool_]:
        """Return a mask of the rows for which the file gives no value in a column."""
        if column in self.defaulted:
            return np.isin(rows["line"].to_numpy(), self.defaulted[column])
        return rows[column].isna().to_numpy()

    def likely_source(self, column: str) -> str | None:
        """Return the unused column whose name suggests that it holds the values of `column`, if any."""
        stem = "_".join(word for word in column.split("_") if word not in _SUBJECT_WORDS)
        for word in (stem, *_synonyms().get(column, ())):
            for name in self.unused:
                if _has_word(name, word):
                    return name
        misspelt = get_close_matches(column, self.unused, n=1, cutoff=0.85)
        return misspelt[0] if misspelt else None

    def hint(self, *columns: str) -> str:
        """Return a hint on which unused columns to rename to these, or "" if the file has no unused ones."""
        sources = {column: self.likely_source(column) for column in columns}
        renamings = [f"`{source}` to `{column}`" for column, source in sources.items() if source]
        if renamings:
            return f"If it contains this information, rename the unused column {', and '.join(renamings)}."
        if not self.unused:
            return ""
        shown = ", ".join(self.unused[:_UNUSED_SHOWN])
        if len(self.unused) > _UNUSED_SHOWN:
            shown += " and more"
        return f"Add it, or rename the column that contains it. Unused columns: {shown}."


def _has_word(name: str, word: str) -> bool:
    if len(word) >= _SHORTEST_SUBSTRING:
        return word in name
    return word in re.split(r"[\W\d_]+", name)


@cache
def _synonyms() -> dict[str, list[str]]:
    """Return the words that other registries use in their names for each column of the layout."""
    rows = bundled_rows("column_names.csv")
    return {column: row["also"].split("|") for row in rows for column in row["columns"].split("|")}
