"""Each registration's stay on the list, and its parts."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.columns import DAY, REGISTRATION, STATE, YEAR
from elas_engine.interface import Floats, Ints
from elasdsl.simulation.people import CHANGING, People
from elasdsl.simulation.recorded import shown_age
from elasdsl.simulation.table_columns import Columns


@frozen(eq=False)
class Spells:
    """Stretches of time on the list within the period, in the order of the stays."""

    stay: Ints  # the row of the table of candidates
    days: Floats
    last: Any  # whether the stay ends with it
    columns: Columns


@frozen(eq=False)
class Stays:
    """Arrays with a value for each row of the table of candidates."""

    people: People
    registration: Ints
    last_state: Ints
    left: Floats  # infinite for those who still wait at the end

    @property
    def listed(self) -> Floats:
        return np.asarray(self.people.outcome.registrations[self.registration, REGISTRATION.listed])

    @property
    def until(self) -> Floats:
        return np.asarray(np.minimum(self.left, self.people.cohort.inputs.window.end))

    def at_listing(self, names: Collection[str]) -> Columns:
        """Age, and those of these columns that change."""
        first = self.people.outcome.courses.first[self.registration]
        columns = {name: self.people.changing(name, first) for name in CHANGING if name in names}
        return columns | {"age": shown_age(self.listed - self._born)}

    def spells(self, names: Collection[str], ages: Sequence[float]) -> Spells:
        """A spell ends when one of these columns changes, and at each of these ages, in years."""
        stay, begin, columns = self._changes([name for name in CHANGING if name in names])
        last = np.diff(stay, append=-1) != 0
        end, born = np.where(last, self.until[stay], np.roll(begin, -1)), self._born[stay]
        begin = np.maximum(begin, self.people.cohort.inputs.window.start)

        birthdays = np.array([-np.inf, *sorted(set(ages)), np.inf]) * YEAR
        low, high = (np.searchsorted(birthdays, time - born, "right") for time in (begin, end))
        spell, band = ranges(low, np.where((end > begin) | last, np.maximum(high, low) + 1, low))
        younger = np.maximum((begin - born)[spell], birthdays[band - 1])
        older = np.minimum((end - born)[spell], birthdays[band])
        # Halfway, where `age > 60` and `age >= 60` agree.
        age = {"age": (younger + older) / 2 / YEAR}
        columns = {name: values.take(spell) for name, values in columns.items()}
        return Spells(
            stay[spell], (older - younger) / DAY, np.diff(stay[spell], append=-1) != 0, columns | age
        )

    @property
    def _born(self) -> Floats:
        return np.asarray(self.people.outcome.registrations[self.registration, REGISTRATION.born])

    def _changes(self, names: Sequence[str]) -> tuple[Ints, Floats, Columns]:
        """At each listing and each change of these columns: whose stay it is, the time, and the values."""
        if not names:
            return np.arange(len(self.registration)), self.listed, {}
        outcome = self.people.outcome
        stay, states = ranges(outcome.courses.first[self.registration], self.last_state + 1)
        columns = {name: self.people.changing(name, states) for name in names}
        changed = np.diff(stay, prepend=-1) != 0
        for values in columns.values():
            plain = values.codes if isinstance(values, pd.Categorical) else values
            changed[1:] |= plain[1:] != plain[:-1]
        times = outcome.states[states[changed], STATE.time]
        return stay[changed], times, {name: values[changed] for name, values in columns.items()}


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """All these ranges in a row: for each number, the range that it is from, and the number itself."""
    sizes = stops - starts
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts + sizes - sizes.cumsum())[owner]
