"""Another cohort like the recorded one, by the Poisson bootstrap.

Each person and each donor comes a random number of times, once on average. So the size of the cohort varies
too, as it does from one period to the next.
"""

from math import exp, factorial

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.interface import Ints
from elasdsl.registry.histories import ranges
from elasdsl.registry.window import select, times
from elasdsl.simulation.encoding import uniform_draws
from elasdsl.simulation.inputs import Inputs

# These are the cumulative chances of 0, 1, 2 and more copies.
_POISSON = np.cumsum([exp(-1) / factorial(count) for count in range(16)])
_WEEK = np.timedelta64(7, "D")


def resampled(inputs: Inputs, key: str, moved_weeks: int) -> Inputs:
    """Return the inputs with their people and donors drawn anew. The same key gives the same cohort."""
    return _with_donors_drawn(_with_people_drawn(inputs, key), key, moved_weeks)


def _with_people_drawn(inputs: Inputs, key: str) -> Inputs:
    """Return the inputs with people drawn anew. A person comes with all their registrations and histories."""
    registry = inputs.registry
    rows, recipients = _drawn(registry.recipients, f"{key} person", "id_recipient", "id_registration")
    updates = _histories(inputs.updates, rows)
    return evolve(
        inputs,
        registry=evolve(
            registry,
            recipients=recipients,
            aco=_histories(registry.aco, rows),
            diseases=_histories(registry.diseases, rows),
            profiles=_histories(registry.profiles, rows),
        ),
        updates=updates,
        selection=select(recipients, updates, inputs.window, inputs.settings.relisting),
    )


def _with_donors_drawn(inputs: Inputs, key: str, moved_weeks: int) -> Inputs:
    """Return the inputs with donors drawn anew, each moved by up to so many weeks within the period.

    If donors kept their dates, copies would meet the same candidates, which overstates the spread. They
    move by whole weeks, which keeps the weekday and the hour.
    """
    rows, donors = _drawn(inputs.donors, f"{key} donor", "id_donor")
    draws = uniform_draws(f"{key} date", donors["id_donor"])
    weeks = (draws * (2 * moved_weeks + 1)).astype(int) - moved_weeks
    weeks[~inputs.window.holds(times(donors["d_date"] + weeks * _WEEK))] = 0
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
    """Return the numbers of the rows that are drawn, and the table of those rows.

    `ids` are the names of columns. Rows that agree in the first are drawn together, and a copy gets a new
    value in each.
    """
    counts = np.searchsorted(_POISSON, uniform_draws(key, table[ids[0]]))
    rows, copy_number = ranges(np.zeros_like(counts), counts)
    drawn = table.take(rows).reset_index(drop=True)
    suffixes = np.array(["", *(f" (copy {number})" for number in range(1, len(_POISSON)))], object)
    return rows, drawn.assign(**{name: drawn[name] + suffixes[copy_number] for name in ids})


def _histories(table: pd.DataFrame, registrations: Ints) -> pd.DataFrame:
    """Return the histories of these registrations, which are numbered anew in the order given."""
    old_numbers = table["registration"].to_numpy()
    starts = np.searchsorted(old_numbers, registrations, "left")
    stops = np.searchsorted(old_numbers, registrations, "right")
    new_numbers, rows = ranges(starts, stops)
    return table.take(rows).reset_index(drop=True).assign(registration=new_numbers)
