"""One donor's match lists under two policies, with the rule that decides each large move."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from elasdsl.analysis.diff.edits import (
    DiffEdit,
    DonorLists,
    ListMove,
    ListOffer,
    ListPosition,
    MovedCandidate,
)
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.evaluation.pair import KeyValue, Pair, first_difference
from elasdsl.analysis.phrases import short_list
from elasdsl.language.format import one_line
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.language.terms import read
from elasdsl.simulation.lists.descriptions import describe_candidate, describe_donor
from elasdsl.simulation.lists.matching import MatchLists

_OFFERS_SHOWN = 12
_OFFERS_ABOVE_THE_CHANGE = 2
_MOVES_PER_DIRECTION = 3
_MOST_CAUSES = 2


class RankedList:
    """One donor's list under one policy. A candidate who is in several offers counts at the first."""

    def __init__(self, lists: MatchLists, donor: int) -> None:
        self._lists, self._donor = lists, donor
        self.wording = PolicyWording(lists.inputs.policy)
        self.table = lists.of(donor)
        self._rows = self.table.drop_duplicates("registration_id").set_index("registration_id", drop=False)
        self.ranks: dict[str, int] = dict(zip(self._rows.index, self._rows["offer"].tolist(), strict=True))
        self.places = {registration_id: place for place, registration_id in enumerate(self.ranks)}
        self.leaders = self.table.drop_duplicates("offer")

    def row(self, registration_id: str) -> "pd.Series[Any]":
        return self._rows.iloc[self.places[registration_id]]

    def pair(self, registration_id: str) -> Pair:
        return Pair(self._lists.inputs.policy, self._lists.facts(self._donor, registration_id) or {})

    def leader(self, registration_id: str) -> str:
        """Return the highest-ranked member of a candidate's offer, who gives the offer its place."""
        return str(self.leaders["registration_id"].iloc[self.ranks[registration_id] - 1])

    def position(self, registration_id: str) -> ListPosition | None:
        """Return where a candidate stands, or None if they are not listed."""
        if registration_id not in self.ranks:
            return None
        row = self.row(registration_id)
        return ListPosition(
            offer=int(row["offer"]),
            offered_to=row["offered_to"],
            tier=row["tier"],
            layer=row["layer"],
            score=_finite_or_none(row["score"]),
            waiting_days=_finite_or_none(row["waiting_days"]),
        )

    def offers(self, start: int, other: "RankedList") -> tuple[ListOffer, ...]:
        """Return a few offers, from the one with this index."""
        sizes = self.table["offer"].value_counts()
        return tuple(
            ListOffer(
                rank=int(row["offer"]),
                registration_id=row["registration_id"],
                center=row["center"],
                country=row["country"],
                members=None if row["offered_to"] == INDIVIDUAL_OFFER else int(sizes[row["offer"]]),
                urgency="HU" if row["status"] == "HU" else "",
                score=_finite_or_none(row["score"]),
                other_rank=other.ranks.get(row["registration_id"]),
            )
            for _, row in self.leaders.iloc[start : start + _OFFERS_SHOWN].iterrows()
        )


def donor_lists(old: MatchLists, new: MatchLists, donor: int, edits: Sequence[DiffEdit]) -> DonorLists:
    """Return a donor's two lists around the first offer that changes, and the largest moves there."""
    before, after = RankedList(old, donor), RankedList(new, donor)
    columns = ["offer", "offered_to", "registration_id"]
    rows = zip_longest(*(side.table[columns].itertuples(index=False, name=None) for side in (before, after)))
    changed_ranks = (min(row[0] for row in pair if row) for pair in rows if pair[0] != pair[1])
    first_changed = next(changed_ranks, None)
    start = 0
    if first_changed and first_changed > _OFFERS_SHOWN // 2:
        start = first_changed - 1 - _OFFERS_ABOVE_THE_CHANGE
    old_offers, new_offers = before.offers(start, after), after.offers(start, before)
    shown = dict.fromkeys(offer.registration_id for offer in (*new_offers, *old_offers))
    return DonorLists(
        donor_id=old.inputs.donors["id_donor"].iloc[donor],
        donor=describe_donor(old, donor),
        synthetic=old.inputs.registry.synthetic,
        same=first_changed is None,
        lengths=(len(before.leaders), len(after.leaders)),
        before=old_offers,
        after=new_offers,
        moves=tuple(_largest_moves(list(shown), before, after, edits)),
    )


def moved_candidate(registration_id: str, before: RankedList, after: RankedList) -> MovedCandidate:
    """Return a candidate with both positions.

    They are described as under the first policy that lists them.
    """
    row = (before if registration_id in before.ranks else after).row(registration_id)
    positions = before.position(registration_id), after.position(registration_id)
    return MovedCandidate(registration_id, f"{describe_candidate(row)}, {row['sex']}", *positions)


def _largest_moves(
    shown: list[str], before: RankedList, after: RankedList, edits: Sequence[DiffEdit]
) -> Iterator[ListMove]:
    """Yield those who rise most, and then those who fall most.

    To join or leave a list is the largest move.
    """
    rises = {one: before.ranks.get(one, inf) - after.ranks.get(one, inf) for one in shown}
    for sign in (1, -1):
        movers = sorted((one for one in shown if sign * rises[one] > 0), key=lambda one: -abs(rises[one]))
        for mover in movers[:_MOVES_PER_DIRECTION]:
            yield ListMove(moved_candidate(mover, before, after), _reason(mover, before, after, edits))


def _reason(mover: str, before: RankedList, after: RankedList, edits: Sequence[DiffEdit]) -> str:
    """Return the sentences that say why a candidate's rank changes."""
    for side, lead in ((before, "Was not listed"), (after, "Is no longer listed")):
        if mover not in side.ranks:
            exclusion = side.pair(mover).exclusion()
            rule = f"“{side.wording.name(exclusion.name)}” ({exclusion.syntax.span})" if exclusion else ""
            return f"{lead}, because of the exclusion {rule}." if rule else f"{lead}."

    sentences = [*_own_changes(mover, before, after, edits), *_offer_changes(mover, before, after)]
    rises = after.ranks[mover] < before.ranks[mover]
    higher, lower = (after, before) if rises else (before, after)
    # These stand behind the candidate on one list, and ahead on the other.
    passed = [one for one, rank in lower.ranks.items() if rank < lower.ranks[mover]]
    passed = [one for one in passed if higher.ranks.get(one, -inf) > higher.ranks[mover]]
    if not passed:
        sentences.append("Nobody changes places with this candidate, but other offers are made above them.")
        return " ".join(sentences)
    other = passed[len(passed) // 2]  # Those at either end are often decided by a mere tie-break.
    leading, trailing = after.leader(mover), after.leader(other)
    difference = first_difference(after.pair(leading).match_code(), after.pair(trailing).match_code())
    verb = "Will go before" if rises else "Will go after"
    if len(passed) > 1:
        verb += f" {len(passed):,} others, such as"
    if difference is None:
        sentences.append(f"{verb} {other}: they tie, and the order of the registry's rows decides.")
    else:
        sentences.append(
            f"{verb} {other}, {_deciding_rule(difference, after, leading if rises else trailing)}."
        )
    return " ".join(sentences)


def _own_changes(
    mover: str, before: RankedList, after: RankedList, edits: Sequence[DiffEdit]
) -> Iterator[str]:
    """Yield what changes for a candidate among tier, layer, score and waiting time, each with its rule."""
    old, new = before.row(mover), after.row(mover)
    pairs = before.pair(mover), after.pair(mover)
    # Another tier has other layers, and a score starts the waiting time anew. So one of each pair is told.
    column = next((column for column in ("tier", "layer") if old[column] != new[column]), None)
    if column:
        rule = pairs[1].matching_rule(pairs[1].policy.blocks[f"{column}s"])
        place = f" ({rule.syntax.span})" if rule else ""
        old_name, new_name = before.wording.name(old[column]), after.wording.name(new[column])
        yield f"The {column} goes from “{old_name}” to “{new_name}”{place}."
    for column, name in (("score", "match-MELD"), ("waiting_days", "waiting time in days")):
        if not np.isclose(old[column], new[column], equal_nan=True):
            causes = {edit.label: edit.after or edit.before for edit in edits if _applies(edit, *pairs)}
            named = [f"{label} ({side.span})" for label, side in causes.items() if side]
            cause = f", by the change to {short_list(named, _MOST_CAUSES)}" if named else ""
            yield f"The {name} goes from {old[column]:.4g} to {new[column]:.4g}{cause}."
            return


def _applies(edit: DiffEdit, before: Pair, after: Pair) -> bool:
    """Return whether an edit of a term or an exception makes a difference to one candidate."""
    subject = edit.subject
    if subject.kind in ("exception", "curve"):
        held = {pair.value(read("candidate.exception")) for pair in (before, after)}
        is_held = subject.name in held and subject.within == after.value(read("candidate.country"))
        points = {pair.value(pair.policy.role("exception_meld")) for pair in (before, after)}
        return len(points) > 1 and (is_held or subject.kind == "curve")
    name = subject.within if subject.kind == "row" else subject.name
    in_both = all(name in pair.policy.terms for pair in (before, after))  # A function is no term.
    if subject.kind not in ("let", "table", "row") or not in_both:
        return False
    return before.value(before.policy.terms[name]) != after.value(after.policy.terms[name])


def _offer_changes(mover: str, before: RankedList, after: RankedList) -> Iterator[str]:
    was_in, is_in = (side.row(mover)["offered_to"] != INDIVIDUAL_OFFER for side in (before, after))
    if was_in and not is_in:
        yield "The candidate is no longer in a centre offer."
    elif is_in and after.leader(mover) != mover:
        yield f"The candidate is in a centre offer, which stands where {after.leader(mover)} does."


def _deciding_rule(difference: tuple[KeyValue, KeyValue], side: RankedList, winner: str) -> str:
    """Return the key by which two candidates differ, with both values and the line of the rule."""
    ours, theirs = difference
    wording, policy = side.wording, side.pair(winner).policy
    span = ours.key.span
    if ours.key.order in ("first", "last"):
        whom = "this candidate" if ours.text == "yes" else "the other"
        return f"as this holds only for {whom}: {wording.expression(ours.key.value)} ({span})"
    if not ours.key.order:  # The key is `tier` or `layer`, so the winner's own tier or layer decides.
        rule = side.pair(winner).matching_rule(policy.blocks[f"{one_line(ours.key)}s"])
        span = rule.syntax.span if rule else span
    return (
        f"by {wording.key(ours.key)}: {wording.name(ours.text)} against {wording.name(theirs.text)} ({span})"
    )


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
