"""The match list for one graft: who is on it, and how to read an entry. `sorting.py` puts it in order."""

import numpy as np

from elas_engine import obligations
from elas_engine import random_draws as draws
from elas_engine.columns import CENTER, CENTER_OFFERS, ENTRY, MAX_OFFER_KINDS, OFFER, STATE, TIER
from elas_engine.interface import ROUTINE
from elas_engine.placements import list_candidates
from elas_engine.routines import run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.sorting import restart_sort, swap_entries
from elas_engine.world import World


@compiled
def begin_offer(world: World, donor: int, graft: float, center: float, remainder: bool) -> None:
    """Make this the graft on offer, allocated by `center`, and compute what the policy reads about it."""
    now, offer, centers = world.now[0], world.shared.offer[0], world.shared.centers
    donor_key = world.cohort.donor_keys[donor]
    now.donor = donor
    now.graft_key = draws.combine(donor_key, np.uint64(graft))
    for column in range(world.cohort.donors.shape[1]):
        offer[column] = world.cohort.donors[donor, column]
    offer[OFFER.graft], offer[OFFER.center], offer[OFFER.remainder] = graft, center, remainder
    offer[OFFER.effect] = draws.random_effect(now.run_key, draws.DONOR_EFFECT, donor_key)
    offer[OFFER.lottery] = draws.uniform(now.run_key, draws.LOTTERY, now.graft_key)
    run_routine(world, ROUTINE.offer, world.shared.offer)
    obligations.find_creditors(world, world.cohort.sites[int(center)].party, int(offer[OFFER.blood_group]))
    journeys = world.cohort.travel[int(offer[OFFER.origin])]
    for site in range(len(centers)):
        for column in (CENTER.travel_time, CENTER.distance, CENTER.by_plane):
            centers[site, column] = journeys[site, column]
        centers[site, CENTER.owed_since] = world.owed_since[world.cohort.sites[site].party]


@compiled
def build_list(world: World) -> None:
    """Make the match list for the graft on offer, to be sorted by the standard ranking as it is read."""
    world.now[0].list_length = list_candidates(world)
    if world.shared.offer[0, OFFER.remainder]:
        _keep_marked_for_remainder(world)
    restart_sort(world, 0, world.code.rescue_keys)


@compiled
def _keep_marked_for_remainder(world: World) -> None:
    """Keep only the candidates who stood below the recipient of the liver's first part."""
    now, kept = world.now[0], 0
    for position in range(now.list_length):
        if world.courses[registration_at(world, position)].remainder_donor == now.donor:
            swap_entries(world.entries, kept, position)
            kept += 1
    now.list_length = kept


@inlined
def registration_at(world: World, position: int) -> int:
    return int(world.shared.states[int(world.entries[position, ENTRY.state]), STATE.registration])


@inlined
def center_at(world: World, position: int) -> int:
    return int(world.shared.states[int(world.entries[position, ENTRY.state]), STATE.center])


@inlined
def group_at(world: World, position: int) -> int:
    """Return the group of centres that receives the centre offers for this candidate."""
    return int(world.cohort.sites[center_at(world, position)].group)


@inlined
def addressee_at(world: World, position: int) -> int:
    """Return a number that is equal for the candidates who can share a centre offer.

    They are in one group of centres, and their tiers have the same set of centre offers.
    """
    offer_sets = world.code.offer_sets
    tier = (int(world.entries[position, ENTRY.placement]) // TIER) & (len(offer_sets) - 1)
    return int(offer_sets[tier] * len(world.cohort.sites) + group_at(world, position))


@inlined
def has_flag(world: World, position: int, flag: int) -> bool:
    """Return whether this candidate's placement has a flag, such as URGENT_TIER."""
    return int(world.entries[position, ENTRY.placement]) & flag != 0


@inlined
def center_offers_at(world: World, position: int) -> int:
    """Return a bit for each kind of centre offer of which this candidate is a member."""
    return int(world.entries[position, ENTRY.placement]) // CENTER_OFFERS % (1 << MAX_OFFER_KINDS)
