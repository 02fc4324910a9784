"""Finding each waiting candidate's placement for the graft on offer, mostly from a cache.

Candidates whom the policy cannot tell apart form a class, and so do offers. The placement cache has a row
for each class of offer. The row starts with two blocks, each with a cell for every class of candidate: the
first is for candidates whose party is owed nothing, and the second for those whose party is owed this graft.
If the placement also depends on tests of the pair, two more blocks follow for each outcome of those tests.
"""

import math

import numpy as np

from elas_engine.arrays import class_number, select_rows
from elas_engine.columns import ENTRY, OFFER
from elas_engine.interface import ROUTINE, Indices, Records
from elas_engine.routines import ask, run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import (
    CACHE_BLOCK,
    DEPENDS_ON_PAIR,
    INACTIVE_CLASS,
    NO_CLASS,
    NOT_CACHED,
    UNLISTED,
    World,
)


@compiled
def list_candidates(world: World) -> int:
    """Write an entry for each active candidate whom the policy lists, in no order, and count them."""
    entries, waiting, offsets, placements = (
        world.entries,
        world.waiting,
        world.cache_offsets,
        world.placements,
    )
    offer_class = class_number(world.offer_classes, world.shared.offer[0, OFFER.class_key])
    cache = world.placement_cache[offer_class]
    for party in range(len(offsets)):
        offsets[party] = CACHE_BLOCK if world.owed_since[party] < math.inf else 0
    cache[INACTIVE_CLASS] = cache[CACHE_BLOCK + INACTIVE_CLASS] = UNLISTED
    selected = world.selected_rows
    selected_count = select_rows(
        selected, 0, world.now[0].waiting_count, _may_be_listed, (waiting, offsets, cache)
    )
    count = 0
    for row in selected[:selected_count]:
        candidate, entry = waiting[row], entries[np.uint64(count)]
        cell = offsets[candidate.party] + candidate.class_number
        entry[ENTRY.state] = candidate.state
        placement = placements[cache[cell]]
        if not placement > 0:  # It is NaN, because the cache does not have it.
            placement = _compute_placement(world, count, offer_class, cell)
            if not placement > 0:
                continue
        entry[ENTRY.placement] = placement
        count += 1
    return count


@inlined
def _may_be_listed(given: tuple[Records, Indices, Indices], row: int) -> bool:
    waiting, offsets, cache = given
    return bool(cache[offsets[waiting[row].party] + waiting[row].class_number] != UNLISTED)


@compiled
def _compute_placement(world: World, position: int, offer_class: int, cell: int) -> float:
    """Return a placement that is not cached for this pair of classes, and cache it if possible."""
    entry, cache = world.entries[position : position + 1], world.placement_cache[offer_class]
    has_classes = offer_class != NO_CLASS and cell % CACHE_BLOCK != NO_CLASS
    if cache[cell] == NOT_CACHED:
        run_routine(world, ROUTINE.class_placement, entry)
        class_placement = float(entry[0, ENTRY.value])
        if has_classes:
            cache[cell] = _cache_value(world, class_placement)
        if class_placement >= 0:
            return class_placement
    pair_class = int(ask(world, ROUTINE.pair_class, position))
    cell += 2 * CACHE_BLOCK * pair_class
    placement: float = world.placements[cache[cell]]
    if math.isnan(placement):
        placement = ask(world, ROUTINE.placement, position)
        if has_classes and pair_class != NO_CLASS:
            cache[cell] = _cache_value(world, placement)
    return placement


@inlined
def _cache_value(world: World, placement: float) -> int:
    """Return the small number that stands for a placement in the cache, or NOT_CACHED if there is no room."""
    if not placement > 0:
        return UNLISTED if placement == 0 else DEPENDS_ON_PAIR
    number = class_number(world.placement_numbers, placement)
    if number == NO_CLASS:
        return NOT_CACHED
    world.placements[number] = placement
    return number
