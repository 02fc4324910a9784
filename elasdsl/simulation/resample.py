"""Another cohort like the recorded one, by the Poisson bootstrap.

Each person and each donor comes a random number of times, once on average. So the size of the cohort varies
too, as it does from one period to the next.
"""

from math import exp, factorial
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.interface import Ints
from elasdsl.registry.window import select, times
from elasdsl.simulation.draws import uniform_draws
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.stays import ranges

_POISSON = np.cumsum([exp(-1) / factorial(count) for count in range(16)])
_WEEK = np.timedelta64(7, "D")


def resampled(inputs: Inputs, key: str, moved_weeks: int) -> Inputs:
    """The same key gives the same cohort."""
    return _with_donors_drawn(_with_people_drawn(inputs, key), key, moved_weeks)


def _with_people_drawn(inputs: Inputs, key: str) -> Inputs:
    """A person comes with all their registrations and histories."""
    old = inputs.registry
    rows, recipients = _drawn(old.recipients, f"{key} person", "id_recipient", "id_registration")
    histories = {name: _histories(getattr(old, name), rows) for name in ("aco", "diseases", "profiles")}
    updates = _histories(inputs.updates, rows)
    return evolve(
        inputs,
        registry=evolve(old, recipients=recipients, **histories),  # type: ignore[arg-type]
        updates=updates,
        selection=select(recipients, updates, inputs.window, inputs.settings.relisting),
    )


def _with_donors_drawn(inputs: Inputs, key: str, moved_weeks: int) -> Inputs:
    """If donors kept their dates, copies would meet the same candidates, which overstates the spread.

    They move by whole weeks, which keeps the weekday and the hour.
    """
    rows, donors = _drawn(inputs.donors, f"{key} donor", "id_donor")
    weeks = (uniform_draws(f"{key} date", donors["id_donor"]) * (2 * moved_weeks + 1)).astype(
        int
    ) - moved_weeks
    weeks *= inputs.window.holds(times(donors["d_date"] + weeks * _WEEK))
    for column in donors.select_dtypes("datetime"):
        donors[column] += weeks * _WEEK
    order = np.argsort(times(donors["d_date"]), kind="stable")
    return evolve(
        inputs,
        donors=donors.take(order).reset_index(drop=True),
        origins=inputs.origins[rows[order]],
        rescue_strata=inputs.rescue_strata[rows[order]],
    )


def _drawn(table: pd.DataFrame, key: str, *ids: str) -> tuple[Ints, pd.DataFrame]:
    """The rows drawn, and their table. Rows that share the first id go together. A copy gets new ids."""
    counts = np.searchsorted(_POISSON, uniform_draws(key, table[ids[0]]))
    rows, copies = ranges(np.zeros_like(counts), counts)
    drawn = table.take(rows).reset_index(drop=True)
    endings: Any = np.array(["", *(f" (copy {n})" for n in range(1, len(_POISSON)))], object)[copies]
    return rows, drawn.assign(**{name: drawn[name] + endings for name in ids})


def _histories(table: pd.DataFrame, registrations: Ints) -> pd.DataFrame:
    owners = table["registration"].to_numpy()
    owner, rows = ranges(*(np.searchsorted(owners, registrations, side) for side in ("left", "right")))
    return table.take(rows).reset_index(drop=True).assign(registration=owner)
