"""Status updates, gathered in batches and joined into one table."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field

from elasdsl.registry.layout import UPDATE_TYPES
from elasdsl.synth.figures import Floats, Rows

TICK = 0.001  # days: updates of one candidate that must not coincide are at least this far apart


@define
class Updates:
    _batches: list[dict[str, Any]] = field(factory=list)

    def add(self, kind: str, who: Rows, day: Floats, **columns: Any) -> None:
        """One update each for these candidates. A column is a number, or an array of them."""
        self._batches.append(
            {"registration": who, "tstart": day, "type_status": UPDATE_TYPES.index(kind)} | columns
        )

    def table(self) -> pd.DataFrame:
        """Every update, by candidate and time, with NaN in the columns that it lacks."""
        ends = np.cumsum([0, *(len(batch["registration"]) for batch in self._batches)])
        names = dict.fromkeys(name for batch in self._batches for name in batch)
        columns = {name: np.full(ends[-1], np.nan) for name in names}
        for batch, start, end in zip(self._batches, ends, ends[1:], strict=False):
            for name, values in batch.items():
                columns[name][start:end] = values
        columns["tstart"] = columns["tstart"].round(4)
        order = np.lexsort((columns["tstart"], columns["registration"]))
        return pd.DataFrame({name: columns.pop(name)[order] for name in names}, copy=False)
