"""Each registration's stay on the list in one run, and the spells into which a stay can be divided."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.columns import DAY, REGISTRATION, STATE, YEAR
from elas_engine.interface import Floats, Ints
from elasdsl.registry.histories import ranges
from elasdsl.registry.window import Mask
from elasdsl.simulation.people import CHANGING, People
from elasdsl.simulation.recorded import shown_age
from elasdsl.simulation.table_columns import Columns


@frozen(eq=False)
class StaySpells:
    """Stretches of time on the list within the period, in the order of the stays that they are part of."""

    stay: Ints  # This is a row of the table of candidates.
    days: Floats
    last: Mask  # The stay ends with this spell.
    columns: Columns


@frozen(eq=False)
class Stays:
    """The stays of one run. Every array has a value for each row of the table of candidates."""

    people: People
    registration: Ints
    last_state: Ints
    left: Floats  # This time is infinite for those who still wait at the end.

    @property
    def listed(self) -> Floats:
        """The time of each listing, which may be before the period."""
        return np.asarray(self.people.outcome.registrations[self.registration, REGISTRATION.listed])

    @property
    def until(self) -> Floats:
        """The time at which each candidate left, or the end of the period if that came first."""
        return np.asarray(np.minimum(self.left, self.people.cohort.inputs.window.end))

    def at_listing(self, names: Collection[str]) -> Columns:
        """Return the age at listing, and the values at listing of those of these columns that can change."""
        first = self.people.outcome.courses.first[self.registration]
        columns = {name: self.people.changing(name, first) for name in CHANGING if name in names}
        return columns | {"age": shown_age(self.listed - self._born)}

    def spells(self, names: Collection[str], ages: Sequence[float]) -> StaySpells:
        """Return the stays divided wherever one of these columns changes, and at these ages in years."""
        stay, begin, columns = self._changes([name for name in CHANGING if name in names])
        last = _is_last(stay)
        end = np.where(last, self.until[stay], np.roll(begin, -1))
        begin = np.maximum(begin, self.people.cohort.inputs.window.start)

        # The time between two changes gives a spell for each band of ages that it reaches.
        age_at_begin, age_at_end = begin - self._born[stay], end - self._born[stay]
        bounds = np.array([-np.inf, *sorted(set(ages)), np.inf]) * YEAR
        first_band = np.searchsorted(bounds, age_at_begin, "right")
        last_band = np.maximum(np.searchsorted(bounds, age_at_end, "right"), first_band)
        # A time without length gives none, unless it is needed to say how its stay ended.
        kept = (end > begin) | last
        change, band = ranges(first_band, np.where(kept, last_band + 1, first_band))
        youngest = np.maximum(age_at_begin[change], bounds[band - 1])
        oldest = np.minimum(age_at_end[change], bounds[band])
        columns = {name: values.take(change) for name, values in columns.items()}
        # A spell has the age halfway through it, at which `age > 60` and `age >= 60` agree.
        columns["age"] = (youngest + oldest) / 2 / YEAR
        return StaySpells(stay[change], (oldest - youngest) / DAY, _is_last(stay[change]), columns)

    @property
    def _born(self) -> Floats:
        return np.asarray(self.people.outcome.registrations[self.registration, REGISTRATION.born])

    def _changes(self, names: Sequence[str]) -> tuple[Ints, Floats, Columns]:
        """Return the stay, the time and the new values at each listing and each change of these columns."""
        if not names:
            return np.arange(len(self.registration)), self.listed, {}
        outcome = self.people.outcome
        stay, states = ranges(outcome.courses.first[self.registration], self.last_state + 1)
        columns = {name: self.people.changing(name, states) for name in names}
        changed = np.diff(stay, prepend=-1) != 0
        for values in columns.values():
            numbers = values.codes if isinstance(values, pd.Categorical) else values
            changed[1:] |= numbers[1:] != numbers[:-1]
        times = outcome.states[states[changed], STATE.time]
        return stay[changed], times, {name: values[changed] for name, values in columns.items()}


def _is_last(stay: Ints) -> Mask:
    return np.asarray(np.diff(stay, append=-1) != 0)
