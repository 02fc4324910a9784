"""Status updates, gathered in batches and joined into one table in the registry's layout."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field

from elas_engine.interface import Floats, Ints
from elasdsl.registry.layout import LIVING_DONOR, UPDATE_TYPES, URGENCIES

# Updates of one candidate that must not coincide are at least this many days apart.
LEAST_GAP = 0.001
REMOVAL_REASONS = ("Other", "Recovered", "Unfit", "HCC or cancer", LIVING_DONOR)


@define
class UpdateBatches:
    """The status updates that have been drawn so far. For speed they hold numbers in place of words."""

    _batches: list[dict[str, Any]] = field(factory=list)

    def add(self, type_status: str, registrations: Ints, day: Floats, **columns: Any) -> None:
        """Add one update for each of these registrations. A column is a number, or an array of numbers.

        An `urgency` is a position in URGENCIES, and a `removal_reason` is one in REMOVAL_REASONS.
        """
        batch = {"registration": registrations, "tstart": day, "type_status": UPDATE_TYPES.index(type_status)}
        self._batches.append(batch | columns)

    def table(self) -> pd.DataFrame:
        """Return every update, sorted by registration and time, with its codes spelt out."""
        statuses = self._joined()
        # In the layout, a URG row has its urgency in the column where other rows have a number.
        urgency = statuses.pop("urgency")
        codes, numbers = pd.factorize(statuses["variable_value"])
        texts = [*(f"{number:g}" for number in numbers), *URGENCIES]
        statuses["variable_value"] = spelt_out(urgency.add(len(numbers)).where(urgency.notna(), codes), texts)
        statuses["type_status"] = spelt_out(statuses["type_status"], UPDATE_TYPES)
        statuses["removal_reason"] = spelt_out(statuses["removal_reason"], REMOVAL_REASONS)
        return statuses

    def _joined(self) -> pd.DataFrame:
        """Return the batches as one sorted table of numbers, with NaN in the columns that a batch lacks."""
        ends = np.cumsum([0, *(len(batch["registration"]) for batch in self._batches)])
        names = dict.fromkeys(name for batch in self._batches for name in batch)
        columns = {name: np.full(ends[-1], np.nan) for name in names}
        for batch, start, end in zip(self._batches, ends[:-1], ends[1:], strict=True):
            for name, values in batch.items():
                columns[name][start:end] = values
        columns["tstart"] = columns["tstart"].round(4)
        order = np.lexsort((columns["tstart"], columns["registration"]))
        # Each column is let go once it is sorted, which halves the memory that is needed.
        return pd.DataFrame({name: columns.pop(name)[order] for name in names}, copy=False)


def spelt_out(codes: "pd.Series[float]", words: Iterable[str]) -> "pd.Categorical[str]":
    """Return the word at each of these positions. A position of NaN gives a missing word."""
    return pd.Categorical.from_codes(np.asarray(codes.fillna(-1), np.intp), pd.Index(list(words)))
