"""Reading a match list as a series of offers, each to one candidate or to a centre for several.

A centre offer is made where its best member stands. The kinds of centre offer count from 1, so kind k has
bit k − 1 wherever kinds are held as bits.
"""

import math

from elas_engine import random_draws as draws
from elas_engine.arrays import prefetch_row
from elas_engine.columns import CENTER_OFFERS, ENTRY, LISTED, OFFER, STATE
from elas_engine.interface import DrawKey
from elas_engine.match_list import addressee_at, center_at, center_offers_at, has_flag, registration_at
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.sorting import sort_prefix
from elas_engine.world import NOBODY, World

INDIVIDUAL = 0  # The kind of an offer to one candidate.


@compiled
def reset_offers(world: World) -> None:
    """Go to the top of the list, with no offer made."""
    now, offer = world.now[0], world.shared.offer[0]
    now.position = now.offers = now.refusals = 0
    offer[OFFER.kind], offer[OFFER.profile_ok] = INDIVIDUAL, False
    for center_state in world.center_states:
        center_state.asked, center_state.refusals, center_state.offers_refused = False, 0, 0
    for addressee in range(len(world.offers_made)):
        world.offers_made[addressee] = 0


@compiled
def next_offer(world: World) -> int:
    """Go on to the next offer, set its kind, and return the position of its best candidate, or NOBODY."""
    now = world.now[0]
    while now.position < now.list_length:
        position: int = now.position
        if position >= now.sorted_count:
            sort_prefix(world, position + 1)
        kinds = center_offers_at(world, position)
        if kinds == 0:
            _prefetch_candidate(world, position)
            _prefetch_candidate(world, min(position + 1, now.list_length - 1))
            kind = INDIVIDUAL
            now.position += 1
        else:
            # The position stays, since this candidate may be the best member of several kinds of offer.
            addressee = addressee_at(world, position)
            kinds_left = kinds & ~world.offers_made[addressee]
            if kinds_left == 0:
                now.position += 1
                continue
            kind = 1
            while kinds_left & kind_bit(kind) == 0:
                kind += 1
            world.offers_made[addressee] |= kind_bit(kind)
        world.shared.offer[0, OFFER.kind] = kind
        count_offer(world)
        return position
    return NOBODY


@inlined
def _prefetch_candidate(world: World, position: int) -> None:
    """Start to fetch what the fitted models will read about a candidate."""
    shared = world.shared
    state = shared.states[int(world.entries[position, ENTRY.state])]
    prefetch_row(shared.profiles, int(state[STATE.profile]))
    prefetch_row(shared.registrations, int(state[STATE.registration]))
    prefetch_row(shared.labs, int(state[STATE.lab]))
    prefetch_row(world.courses, int(state[STATE.registration]))


@inlined
def count_offer(world: World) -> None:
    """Count one more offer, for which no chance of acceptance is known yet."""
    now = world.now[0]
    now.offers += 1
    now.p_center = now.p_candidate = math.nan


@inlined
def kind_bit(kind: int) -> int:
    return 1 << (kind - 1)


@compiled
def gather_members(world: World, best: int) -> int:
    """Copy the entries of the present offer to `offer_members`, and count them.

    Each has its position on the list in its column `key`. They are in order as far as the list is sorted.
    """
    kind, addressee, count = int(world.shared.offer[0, OFFER.kind]), addressee_at(world, best), 0
    stop = best + 1 if kind == INDIVIDUAL else world.now[0].list_length
    for position in range(best, stop):
        if kind == INDIVIDUAL or _is_member(world, position, kind, addressee):
            member = world.offer_members[count]
            member[ENTRY.state] = world.entries[position, ENTRY.state]
            member[ENTRY.placement] = world.entries[position, ENTRY.placement]
            member[ENTRY.key] = position
            count += 1
    return count


@inlined
def _is_member(world: World, position: int, kind: int, addressee: int) -> bool:
    is_of_kind = has_flag(world, position, CENTER_OFFERS * kind_bit(kind))
    return is_of_kind and addressee_at(world, position) == addressee


@compiled
def mark_for_remainder(world: World, recipient_state: int) -> None:
    """Mark the candidates below the recipient, who may be offered the remainder of the split liver.

    They stand later in the present centre offer, or in an offer that has not been made.
    """
    now, kind = world.now[0], int(world.shared.offer[0, OFFER.kind])
    sort_prefix(world, now.list_length)
    recipient = 0
    while world.entries[recipient, ENTRY.state] != recipient_state:
        recipient += 1
    for position in range(now.position, now.list_length):
        if kind != INDIVIDUAL and _is_member(world, position, kind, addressee_at(world, recipient)):
            is_below = position > recipient
        else:
            is_below = awaits_offer(world, position)
        if is_below:
            world.courses[registration_at(world, position)].remainder_donor = now.donor


@inlined
def awaits_offer(world: World, position: int) -> bool:
    """Return whether a candidate whom the offers have not yet passed is still due an offer.

    That is not so after a cancellation, or if all of the candidate's centre offers have been made.
    """
    kinds = center_offers_at(world, position)
    has_offer_left = kinds == 0 or kinds & ~world.offers_made[addressee_at(world, position)] != 0
    return bool(has_offer_left and has_flag(world, position, LISTED))


@inlined
def graft_draw(world: World, purpose: int) -> float:
    """Return a uniform number that is the same for this graft under any policy."""
    return draws.uniform(world.now[0].run_key, purpose, world.now[0].graft_key)


@inlined
def pair_draw(world: World, purpose: int, subject: DrawKey) -> float:
    """Return a uniform number that is the same whenever this graft meets this subject, under any policy."""
    return draws.uniform(world.now[0].run_key, purpose, draws.combine(world.now[0].graft_key, subject))


@inlined
def candidate_draw(world: World, purpose: int, position: int) -> float:
    return pair_draw(world, purpose, world.courses[registration_at(world, position)].key)


@inlined
def center_draw(world: World, purpose: int, position: int) -> float:
    return pair_draw(world, purpose, world.cohort.sites[center_at(world, position)].key)
