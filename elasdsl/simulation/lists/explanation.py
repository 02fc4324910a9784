"""One registration's place on one donor's list: where it is, why, and who stands beside it."""

from typing import Any

import pandas as pd
from attrs import frozen

from elasdsl.analysis.explain import Finding, findings, match_codes, separation
from elasdsl.analysis.pair import Pair
from elasdsl.analysis.tables import Grid
from elasdsl.language.policy import INDIVIDUAL_OFFER
from elasdsl.simulation.lists.descriptions import describe_candidate
from elasdsl.simulation.lists.matching import MatchLists


@frozen
class Explanation:
    summary: tuple[str, ...]
    findings: tuple[Finding, ...] = ()
    neighbours: tuple[str, ...] = ()
    codes: Grid | None = None


def explain_place(lists: MatchLists, donor: int, registration_id: str) -> Explanation:
    who = f"Registration {registration_id}"
    facts = lists.facts(donor, registration_id)
    if facts is None:
        return Explanation((f"{who} is not listed: {_absence(lists, donor, registration_id)}.",))
    pair, frame = Pair(lists.inputs.policy, facts), lists.of(donor)
    rows = frame[frame["registration_id"] == registration_id]
    if rows.empty:
        return Explanation((f"{who} is not listed.",), tuple(findings(pair)))
    summary = [f"{who}: {describe_candidate(rows.iloc[0])}", *(_place(frame, at) for at in rows.index)]

    above, below = _neighbours(frame, rows.index[0])
    pairs = {name: Pair(pair.policy, lists.facts(donor, name) or {}) for name in (above, below) if name}
    sides = {"Behind": above, "Ahead of": below}
    neighbours = [f"{side} {separation(pair, pairs[name], name)}." for side, name in sides.items() if name]
    in_order = {name: pairs.get(name, pair) for name in (above, registration_id, below) if name}
    codes = match_codes(in_order, registration_id)
    return Explanation(tuple(summary), tuple(findings(pair)), tuple(neighbours), codes)


def _absence(lists: MatchLists, donor: int, registration_id: str) -> str:
    recipients = lists.inputs.registry.recipients
    listed = recipients.loc[recipients["id_registration"] == registration_id, "inc_date_time"].iloc[0]
    if listed > lists.inputs.donors["d_date"].iloc[donor]:
        return f"it begins on {listed:%Y-%m-%d at %H:%M}, after this donor is reported"
    return "the candidate has left the waiting list by then"


def _place(frame: pd.DataFrame, at: Any) -> str:
    row = frame.loc[at]
    rank = f"Rank {row['offer']} of {frame['offer'].iloc[-1]}"
    if row["offered_to"] == INDIVIDUAL_OFFER:
        return f"{rank}."
    members = frame[frame["offer"] == row["offer"]]
    position, best = at - members.index[0] + 1, members["registration_id"].iloc[0]
    place = f"{rank}, as member {position} of {len(members)} in a centre offer ({row['offered_to']})."
    return (
        place
        if position == 1
        else f"{place} The offer takes the list position of its highest-ranked member, {best}."
    )


def _neighbours(frame: pd.DataFrame, at: Any) -> tuple[str, str]:
    """Those on either side, or "": the offers' best members, or for anyone else their fellow members."""
    peers = frame.drop_duplicates("offer")
    if at not in peers.index:
        peers = frame[frame["offer"] == frame.loc[at, "offer"]]
    ids = peers["registration_id"]
    others = ids[ids != ids[at]]
    above, below = others[others.index < at], others[others.index > at]
    return above.iloc[-1] if len(above) else "", below.iloc[0] if len(below) else ""
