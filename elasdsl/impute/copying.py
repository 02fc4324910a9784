"""Copying excerpts of other candidates' histories to the end of a history that was cut."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from attrs import define, field, frozen
from numpy.typing import NDArray

from elas_engine.interface import Ints
from elasdsl.impute.rules import NO_EXCEPTION, BaselineRules
from elasdsl.impute.spells import HistorySpells
from elasdsl.registry.histories import among, exception_rows, ranges, time_keys

# A registry records these facts only when they change. Each has its type of update, and its column there.
_SWITCHES = {"status": ("URG", "urgency"), "marked_down": ("DM", "variable_status")}


@frozen
class Excerpt:
    """The part of a member's history that is copied to a candidate."""

    spell: int  # The member is in this spell at the origin.
    origin: float  # Copying begins after this day of the member's history.
    day: float  # This is the same moment in the candidate's history.
    until: float = inf  # Copying stops on this day of the member's, if the candidate's HU status ends then.

    @property
    def shift(self) -> float:
        """The number of days that turns a day of the member into one of the candidate."""
        return self.day - self.origin


class ExceptionChange(NamedTuple):
    """A grant or withdrawal of an SE or NSE. A row that repeats a grant is no change."""

    day: float
    type_status: str
    id: float  # After a withdrawal this is NO_EXCEPTION.
    equivalent: float


@frozen(eq=False)
class CopySource:
    """The recorded updates, laid out for copying."""

    updates: pd.DataFrame
    spells: HistorySpells
    rules: BaselineRules
    facts: dict[str, list[Any]]  # These are columns of `spells.facts` as lists, which are faster to index.
    plain: Ints  # These updates are copied as they are. They are all but the exceptions and transplants.
    plain_keys: NDArray[np.complex128]
    exception_changes: dict[int, list[ExceptionChange]]  # The keys are registrations.


def source_of(updates: pd.DataFrame, spells: HistorySpells, rules: BaselineRules) -> CopySource:
    """Return the recorded updates with what is needed to copy from them quickly."""
    plain = np.flatnonzero(~exception_rows(updates) & ~among(updates["urgency"], ["FU"]))
    return CopySource(
        updates=updates,
        spells=spells,
        rules=rules,
        facts={name: spells.facts[name].tolist() for name in (*_SWITCHES, "exception", "country")},
        plain=plain,
        plain_keys=time_keys(updates["registration"].to_numpy(), updates["tstart"].to_numpy())[plain],
        exception_changes=_exception_changes(updates),
    )


def _exception_changes(updates: pd.DataFrame) -> dict[int, list[ExceptionChange]]:
    rows = updates[among(updates["type_status"], ["SE", "NSE"])]
    rows = rows.assign(held=rows["variable_detail"].where(rows["variable_status"] == 1, NO_EXCEPTION))
    rows = rows.drop_duplicates(["registration", "tstart"], keep="last")
    rows = rows[rows["held"] != rows.groupby("registration")["held"].shift(fill_value=NO_EXCEPTION)]
    changes: dict[int, list[ExceptionChange]] = {}
    columns = ["registration", "tstart", "type_status", "held", "variable_value"]
    for registration, *change in rows[columns].to_numpy():
        changes.setdefault(registration, []).append(ExceptionChange(*change))
    return changes


@define
class Completion:
    """One set of histories, while it is being completed."""

    source: CopySource
    # Each of these is the candidate, the member, and the excerpt's origin, shift and last day.
    _to_copy: list[tuple[int, int, float, float, float]] = field(factory=list)
    _made: list[dict[str, Any]] = field(factory=list)  # These updates are not plain copies.

    def extend(self, registration: int, excerpts: list[Excerpt]) -> None:
        """Continue a registration's history with these excerpts, one after another."""
        spells = self.source.spells
        # This follows the candidate's facts from the cut on.
        state = {name: values[spells.last[registration]] for name, values in self.source.facts.items()}
        for excerpt in excerpts:
            member = spells.registration[excerpt.spell]
            self._to_copy.append((registration, member, excerpt.origin, excerpt.shift, excerpt.until))
            self._take_over_status(registration, state, excerpt)
            self._follow_exceptions(registration, state, excerpt)
            if excerpt.until < inf:
                self._add(registration, excerpt.until + excerpt.shift, "URG", urgency="T")
                state["status"] = "T"

    def add_removal(self, registration: int, day: float) -> None:
        """End a history that reaches no exit."""
        self._add(registration, day, "URG", urgency="R", removal_reason="Other")

    def updates(self) -> pd.DataFrame:
        """Return the recorded updates and the imputed ones. A copied row keeps the `line` of its original."""
        recorded = self.source.updates
        reasons = recorded["removal_reason"].cat.categories.union(["Other"])
        types = recorded.dtypes.to_dict() | {"removal_reason": pd.CategoricalDtype(reasons)}
        made = pd.DataFrame(self._made).reindex(columns=recorded.columns)
        parts = [part.astype(types) for part in (recorded, made, self._plain_copies()) if len(part)]
        return pd.concat(parts).sort_values(["registration", "tstart"], ignore_index=True)

    def _plain_copies(self) -> pd.DataFrame:
        """Return the plain updates of all excerpts, each moved to its candidate's history."""
        source = self.source
        # The days of `time_keys` must be finite, so infinity becomes the largest number.
        to_copy = np.nan_to_num(np.array(self._to_copy, float)).reshape(-1, 5)
        candidate, member, origin, shift, until = to_copy.T
        first = np.searchsorted(source.plain_keys, time_keys(member, origin), "right")
        stop = np.searchsorted(source.plain_keys, time_keys(member, until), "right")
        excerpt, positions = ranges(first, stop)
        copies = source.updates.take(source.plain[positions])
        return copies.assign(
            registration=candidate[excerpt].astype(int),
            tstart=copies["tstart"].to_numpy() + shift[excerpt],
            imputed=True,
        )

    def _take_over_status(self, registration: int, state: dict[str, Any], excerpt: Excerpt) -> None:
        """Give the candidate the member's urgency and mark-down at the member's next update.

        Only changes are recorded, so otherwise a candidate could stay inactive or marked down for good.
        """
        spells = self.source.spells
        member = spells.registration[excerpt.spell]
        last = spells.last[member] if excerpt.until == inf else int(spells.at(member, excerpt.until))
        if excerpt.spell == last:
            return
        following = excerpt.spell + 1
        for name, (type_status, column) in _SWITCHES.items():
            values = self.source.facts[name]
            # If the member's next update sets this fact, its plain copy does the work.
            unchanged = values[following] == values[excerpt.spell]
            if unchanged and state[name] != values[following]:
                day = spells.start[following] + excerpt.shift
                self._add(registration, day, type_status, **{column: values[following]})
            state[name] = values[last]

    def _follow_exceptions(self, registration: int, state: dict[str, Any], excerpt: Excerpt) -> None:
        """Let the candidate keep their exception until the member loses the same one, or gets another."""
        source, rules = self.source, self.source.rules
        member = int(source.spells.registration[excerpt.spell])
        member_country = source.facts["country"][excerpt.spell]
        member_exception = source.facts["exception"][excerpt.spell]
        for change in source.exception_changes.get(member, ()):
            if not excerpt.origin < change.day <= excerpt.until:
                continue
            day, own = change.day + excerpt.shift, state["exception"]
            if change.id == NO_EXCEPTION:
                if rules.name(member_exception) == rules.name(own):
                    self._add(registration, day, change.type_status, variable_status=0, variable_detail=own)
                    state["exception"] = NO_EXCEPTION
            elif grant := rules.granted_in(state["country"], change.id, change.equivalent, member_country):
                id_, value = grant
                if id_ != own:
                    self._add(
                        registration, day, change.type_status, variable_detail=id_, variable_value=value
                    )
                    state["exception"] = id_
            member_exception = change.id

    def _add(self, registration: int, day: float, type_status: str, **columns: Any) -> None:
        row = {"registration": registration, "tstart": day, "type_status": type_status}
        defaults = {"imputed": True, "line": 0, "variable_status": 1, "dial_biweekly": 0}
        self._made.append(row | defaults | columns)
