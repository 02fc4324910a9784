"""The answer of `match --explain`: where a registration stands on a donor's list, and why."""

import pandas as pd
from attrs import frozen

from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.explain import Conclusion, explain_pair, match_codes, separation
from elasdsl.analysis.tables import Grid
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.simulation.lists.descriptions import describe_candidate
from elasdsl.simulation.lists.matching import MatchLists


@frozen
class Explanation:
    """A registration's place, what the rules say of it, and what sets it apart from those beside it."""

    summary: tuple[str, ...]
    conclusions: tuple[Conclusion, ...] = ()
    neighbours: tuple[str, ...] = ()
    codes: Grid | None = None


def explain_place(lists: MatchLists, donor: int, registration_id: str) -> Explanation:
    """Return why a registration has its place on a donor's list, or why it has none."""
    who = f"Registration {registration_id}"
    facts = lists.facts(donor, registration_id)
    if facts is None:
        return Explanation((f"{who} is not listed: {_why_absent(lists, donor, registration_id)}.",))
    pair = Pair(lists.inputs.policy, facts)
    match_list = lists.of(donor)
    rows = match_list[match_list["registration_id"] == registration_id]
    if rows.empty:
        return Explanation((f"{who} is not listed.",), tuple(explain_pair(pair)))
    summary = [f"{who}: {describe_candidate(rows.iloc[0])}"]
    summary += [_describe_rank(match_list, index) for index in rows.index]

    above, below = _neighbours(match_list, rows.index[0])
    pairs = {name: Pair(pair.policy, lists.facts(donor, name) or {}) for name in (above, below) if name}
    sides = {"Behind": above, "Ahead of": below}
    neighbours = [f"{side} {separation(pair, pairs[name], name)}." for side, name in sides.items() if name]
    in_order = {name: pairs.get(name, pair) for name in (above, registration_id, below) if name}
    codes = match_codes(in_order, registration_id)
    return Explanation(tuple(summary), tuple(explain_pair(pair)), tuple(neighbours), codes)


def _why_absent(lists: MatchLists, donor: int, registration_id: str) -> str:
    recipients = lists.inputs.registry.recipients
    listed = recipients.loc[recipients["id_registration"] == registration_id, "inc_date_time"].iloc[0]
    if listed > lists.inputs.donors["d_date"].iloc[donor]:
        return f"it begins on {listed:%Y-%m-%d at %H:%M}, after this donor is reported"
    return "the candidate has left the waiting list by then"


def _describe_rank(match_list: pd.DataFrame, index: int) -> str:
    """Return the rank of the list's row with this index, and its position within a centre offer."""
    row = match_list.iloc[index]
    rank = f"Rank {row['offer']} of {match_list['offer'].iloc[-1]}"
    if row["offered_to"] == INDIVIDUAL_OFFER:
        return f"{rank}."
    members = match_list[match_list["offer"] == row["offer"]]
    position = index - members.index[0] + 1
    place = f"{rank}, as member {position} of {len(members)} in a centre offer ({row['offered_to']})."
    if position == 1:
        return place
    best = members["registration_id"].iloc[0]
    return f"{place} The offer takes the list position of its highest-ranked member, {best}."


def _neighbours(match_list: pd.DataFrame, index: int) -> tuple[str, str]:
    """Return the ids of the registrations above and below a row, with "" where there is none.

    The best member of an offer is compared with the best members of other offers. Any other member is
    compared with the members of the same offer.
    """
    peers = match_list.drop_duplicates("offer")
    if index not in peers.index:
        peers = match_list[match_list["offer"] == match_list.loc[index, "offer"]]
    ids = peers["registration_id"]
    others = ids[ids != ids[index]]
    above, below = others[others.index < index], others[others.index > index]
    return (above.iloc[-1] if len(above) else ""), (below.iloc[0] if len(below) else "")
