"""Joining pieces of other candidates' histories to one that was cut."""

from math import inf
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field, frozen

from elasdsl.impute.method import Rows
from elasdsl.impute.rules import NO_EXCEPTION, Rules
from elasdsl.impute.spells import Spells
from elasdsl.registry.histories import among
from elasdsl.registry.layout import EXCEPTION_TYPES

_SWITCHES = {"status": ("URG", "urgency"), "marked_down": ("DM", "variable_status")}


@frozen
class Piece:
    """The rest of a member's history."""

    spell: int
    origin: float  # the member's day
    day: float  # the same moment, in the history that is being completed
    until: float = inf  # the member's day on which the piece stops short, as the candidate's HU status ends


@frozen(eq=False)
class Source:
    """The recorded updates, laid out for copying."""

    updates: pd.DataFrame
    spells: Spells
    rules: Rules
    facts: dict[str, list[Any]]  # by spell
    plain: Rows  # the updates that are copied as they are
    plain_keys: Any
    changes: dict[int, list[tuple[float, str, float, float]]]  # by registration: see `_exception_changes`


def source_of(updates: pd.DataFrame, spells: Spells, rules: Rules) -> Source:
    plain = np.flatnonzero(
        ~among(updates["type_status"], EXCEPTION_TYPES) & ~among(updates["urgency"], ["FU"])
    )
    keys = (updates["registration"].to_numpy() + 1j * updates["tstart"].to_numpy())[plain]
    facts = {name: spells.facts[name].tolist() for name in (*_SWITCHES, "exception", "country")}
    return Source(updates, spells, rules, facts, plain, keys, _exception_changes(updates))


def _exception_changes(updates: pd.DataFrame) -> dict[int, list[tuple[float, str, float, float]]]:
    """Each grant and withdrawal of an SE or NSE, but no repeat: its day, type, id from then on, and value."""
    rows = updates[among(updates["type_status"], ["SE", "NSE"])]
    rows = rows.assign(held=rows["variable_detail"].where(rows["variable_status"] == 1, NO_EXCEPTION))
    rows = rows.drop_duplicates(["registration", "tstart"], keep="last")
    rows = rows[rows["held"] != rows.groupby("registration")["held"].shift(fill_value=NO_EXCEPTION)]
    changes: dict[int, list[tuple[float, str, float, float]]] = {}
    for who, *change in rows[["registration", "tstart", "type_status", "held", "variable_value"]].to_numpy():
        changes.setdefault(who, []).append(tuple(change))
    return changes


@define
class Copy:
    """One set of histories, while it is being completed."""

    source: Source
    _pieces: list[tuple[float, ...]] = field(factory=list)  # for whom, from whom, origin, day, until
    _made: list[dict[str, Any]] = field(factory=list)  # the updates that are not plain copies

    def extend(self, who: int, pieces: list[Piece]) -> None:
        spells, facts = self.source.spells, self.source.facts
        state = {name: values[spells.last[who]] for name, values in facts.items()}
        for piece in pieces:
            self._pieces.append((who, spells.who[piece.spell], piece.origin, piece.day, piece.until))
            self._take_over_status(who, state, piece)
            self._follow_exceptions(who, state, piece)
            if piece.until < inf:
                self._add(who, piece.until + (piece.day - piece.origin), "URG", urgency="T")
                state["status"] = "T"

    def remove(self, who: int, day: float) -> None:
        self._add(who, day, "URG", urgency="R", removal_reason="Other")

    def updates(self) -> pd.DataFrame:
        """The recorded updates and the imputed ones. A copied row keeps the `line` of its original."""
        source, recorded = self.source, self.source.updates
        # A key is a complex number, whose real part an infinite day would spoil.
        who, member, origin, day, until = np.nan_to_num(np.array(self._pieces, float)).reshape(-1, 5).T
        first = np.searchsorted(source.plain_keys, member + 1j * origin, "right")
        counts = np.searchsorted(source.plain_keys, member + 1j * until, "right") - first
        piece = np.repeat(np.arange(len(counts)), counts)
        rows = source.plain[np.arange(len(piece)) + (first - counts.cumsum() + counts)[piece]]
        tstart = recorded["tstart"].to_numpy()[rows] + (day - origin)[piece]
        copied = recorded.take(rows).assign(registration=who[piece].astype(int), tstart=tstart, imputed=True)
        reasons = recorded["removal_reason"].cat.categories.union(["Other"])
        types = recorded.dtypes.to_dict() | {"removal_reason": pd.CategoricalDtype(reasons)}
        made = pd.DataFrame(self._made).reindex(columns=recorded.columns)
        parts = [part.astype(types) for part in (recorded, made, copied) if len(part)]
        return pd.concat(parts).sort_values(["registration", "tstart"], ignore_index=True)

    def _take_over_status(self, who: int, state: dict[str, Any], piece: Piece) -> None:
        """Take the member's urgency and mark-down at their next update.

        Only changes are recorded, so otherwise a candidate could stay inactive or marked down for good.
        """
        spells, following = self.source.spells, piece.spell + 1
        member = spells.who[piece.spell]
        last = spells.last[member] if piece.until == inf else int(spells.at(member, piece.until))
        if piece.spell == last:
            return
        for name, (type_, column) in _SWITCHES.items():
            values = self.source.facts[name]
            if state[name] != values[following] == values[piece.spell]:
                day = spells.start[following] + (piece.day - piece.origin)
                self._add(who, day, type_, **{column: values[following]})
            state[name] = values[last]

    def _follow_exceptions(self, who: int, state: dict[str, Any], piece: Piece) -> None:
        """Candidates keep their own exception, until the member loses the same one or is granted another."""
        source, rules = self.source, self.source.rules
        theirs, country = (source.facts[name][piece.spell] for name in ("exception", "country"))
        for day, type_, id_, value in source.changes.get(int(source.spells.who[piece.spell]), ()):
            if not piece.origin < day <= piece.until:
                continue
            day += piece.day - piece.origin
            own = state["exception"]
            if id_ == NO_EXCEPTION:
                if rules.name(theirs) == rules.name(own):
                    self._add(who, day, type_, variable_status=0, variable_detail=own)
                    state["exception"] = NO_EXCEPTION
            elif (grant := rules.granted_in(state["country"], id_, country, value)) and grant[0] != own:
                self._add(who, day, type_, variable_detail=grant[0], variable_value=grant[1])
                state["exception"] = grant[0]
            theirs = id_

    def _add(self, who: int, day: float, type_: str, **columns: Any) -> None:
        row = {"registration": who, "tstart": day, "type_status": type_, "imputed": True, "line": 0}
        self._made.append(row | {"variable_status": 1, "dial_biweekly": 0} | columns)
