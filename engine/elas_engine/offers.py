"""From a match list to offers: to one candidate, or to a centre for several."""

import math

from elas_engine import random_draws as draws
from elas_engine.columns import CENTER_OFFERS, ENTRY, LISTED, OFFER
from elas_engine.interface import Key
from elas_engine.match_list import center_at, center_offers_at, registration_at, settle, stands
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import World

NOBODY = -1


@compiled
def next_offer(w: World) -> int:
    """Go on to the next offer, set its kind, and return the place of its best candidate, or NOBODY."""
    now = w.now[0]
    while now.place < now.listed:
        place: int = now.place
        if place >= now.settled:
            settle(w, place + 1)
        kind, kinds = 0, center_offers_at(w, place)
        if kinds != 0:
            center_state = w.center_states[group_at(w, place)]
            unmade = kinds & ~center_state.offers_made
            if unmade == 0:
                now.place += 1
                continue
            while not unmade >> kind & 1:
                kind += 1
            center_state.offers_made |= 1 << kind
            kind += 1
        else:
            now.place += 1
        w.machine.offer[0, OFFER.kind] = kind
        now.offers += 1
        now.p_center = now.p_candidate = math.nan
        return place
    return NOBODY


@compiled
def start_offers(w: World) -> None:
    """Go to the top of the list, with no offer made."""
    now, offer = w.now[0], w.machine.offer[0]
    now.place = now.offers = now.refusals = offer[OFFER.kind] = offer[OFFER.profile_ok] = 0
    for center_state in w.center_states:
        center_state.asked, center_state.refusals, center_state.offers_made = False, 0, 0


@compiled
def gather_members(w: World, best: int) -> int:
    """Copy the entries of the present offer to `aside`, each with its place as its key, and count them.

    They stand in list order as far as the list is settled.
    """
    kind, group, count = int(w.machine.offer[0, OFFER.kind]), group_at(w, best), 0
    for place in range(best, w.now[0].listed if kind else best + 1):
        if kind == 0 or (stands(w, place, CENTER_OFFERS << (kind - 1)) and group_at(w, place) == group):
            member = w.aside[count]
            member[ENTRY.state], member[ENTRY.placement] = (
                w.entries[place, ENTRY.state],
                w.entries[place, ENTRY.placement],
            )
            member[ENTRY.key] = place
            count += 1
    return count


@compiled
def mark_those_below(w: World, state: int) -> None:
    """Note who stood below the recipient of the present offer: later in it, or in an offer not yet made."""
    now, kind = w.now[0], int(w.machine.offer[0, OFFER.kind])
    settle(w, now.listed)
    recipient = 0
    while w.entries[recipient, ENTRY.state] != state:
        recipient += 1
    for place in range(now.place, now.listed):
        kinds = center_offers_at(w, place)
        beside = kind != 0 and kinds >> (kind - 1) & 1 and group_at(w, place) == group_at(w, recipient)
        if (place > recipient) if beside else awaits_offer(w, place):
            w.courses[registration_at(w, place)].below = now.donor


@inlined
def awaits_offer(w: World, place: int) -> bool:
    """Of an entry that has not been passed: it is not cancelled, nor only in centre offers already made."""
    kinds = center_offers_at(w, place)
    unmade = kinds == 0 or kinds & ~w.center_states[group_at(w, place)].offers_made != 0
    return bool(unmade and stands(w, place, LISTED))


@inlined
def draw(w: World, purpose: int, who: Key) -> float:
    """The same number whenever this graft meets this candidate or centre, under any policy."""
    return draws.uniform(w.now[0].run, purpose, draws.combine(w.now[0].graft_key, who))


@inlined
def candidate_draw(w: World, purpose: int, place: int) -> float:
    return draw(w, purpose, w.courses[registration_at(w, place)].key)


@inlined
def center_draw(w: World, purpose: int, place: int) -> float:
    return draw(w, purpose, w.cohort.sites[center_at(w, place)].key)


@inlined
def group_at(w: World, place: int) -> int:
    return int(w.cohort.sites[center_at(w, place)].group)
