"""The match list for one graft: who is on it, and in what order.

Most livers are placed near the top, so the list is sorted only as far as it is read, and a key is worked
out only for entries that tie on the keys before it.
"""

import math

import numpy as np

from elas_engine import obligations
from elas_engine import random_draws as draws
from elas_engine.choosing import choose
from elas_engine.classes import class_number
from elas_engine.columns import CENTER, CENTER_OFFERS, ENTRY, MAX_OFFER_KINDS, OFFER, STATE
from elas_engine.interface import FIRST_KEY, ROUTINE, Floats, Places, Records
from elas_engine.machine import answer, ask, run
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.waiting_list import effect
from elas_engine.world import BY_PAIR, HALF, NOT_ACTIVE, UNKNOWN, UNLISTED, World

_SAMPLES = 12  # the pivot is the best of these, since it is the top of the list that is wanted


@compiled
def present(w: World, donor: int, graft: float, center: float, remainder: bool) -> None:
    """Make this the graft on offer."""
    m, now, offer = w.machine, w.now[0], w.machine.offer[0]
    for column in range(w.cohort.donors.shape[1]):
        offer[column] = w.cohort.donors[donor, column]
    offer[OFFER.graft], offer[OFFER.center], offer[OFFER.remainder] = graft, center, remainder
    offer[OFFER.effect] = effect(now.run, draws.DONOR_EFFECT, w.cohort.donor_keys[donor])
    now.donor, now.graft_key = donor, draws.combine(w.cohort.donor_keys[donor], np.uint64(graft))
    offer[OFFER.lottery] = draws.uniform(now.run, draws.LOTTERY, now.graft_key)
    run(m, ROUTINE.offer, m.offer)
    obligations.note_creditors(w, w.cohort.sites[int(center)].party, int(offer[OFFER.blood_group]))
    journeys = w.cohort.travel[int(offer[OFFER.origin])]
    for site in range(len(m.centers)):
        for column in (CENTER.travel_time, CENTER.distance, CENTER.by_plane):
            m.centers[site, column] = journeys[site, column]
        m.centers[site, CENTER.owed_since] = w.owed_since[w.cohort.sites[site].party]


@compiled
def draw_up(w: World) -> None:
    """List the active candidates whom the policy does not exclude, in no order yet."""
    now, entries, waiting, half = w.now[0], w.entries, w.waiting, w.owed_half
    # Class 0 is for whatever has none, and nothing is remembered of it.
    offer_class = class_number(w.offer_classes, w.machine.offer[0, OFFER.class_key])
    remembered, placements, listed = w.remembered[offer_class], w.placements, 0
    for party in range(len(half)):
        half[party] = HALF * (w.owed_since[party] < math.inf)
    remembered[NOT_ACTIVE] = remembered[HALF + NOT_ACTIVE] = UNLISTED
    for number in w.chosen[: choose(w.chosen, 0, now.waiting, _may_be_listed, (waiting, half, remembered))]:
        slot, entry = waiting[number], entries[np.uint64(listed)]
        column = half[slot.party] + slot.class_key
        entry[ENTRY.state], placement = slot.state, placements[remembered[column]]
        if not placement > 0:
            placement = _work_out(w, listed, offer_class, column)
            if not placement > 0:
                continue
        entry[ENTRY.placement] = placement
        listed += 1
    now.listed = listed
    if w.machine.offer[0, OFFER.remainder]:
        _keep_those_below(w)
    reorder(w, 0, w.program.rescue_keys)


@compiled
def _work_out(w: World, place: int, offer_class: int, column: int) -> float:
    """A placement that the two classes have not yet settled, or cannot."""
    m, entry, remembered = w.machine, w.entries[place : place + 1], w.remembered[offer_class]
    has_classes = offer_class != 0 and column % HALF != 0
    if remembered[column] == UNKNOWN:
        run(m, ROUTINE.class_placement, entry)
        if has_classes:
            remembered[column] = _number_of(w, entry[0, ENTRY.value])
        if entry[0, ENTRY.value] >= 0:
            return float(entry[0, ENTRY.value])
    pair_class = int(ask(m, ROUTINE.pair_class, entry, 0))
    column += 2 * HALF * pair_class
    placement: float = w.placements[remembered[column]]
    if math.isnan(placement):
        placement = ask(m, ROUTINE.placement, entry, 0)
        if has_classes and pair_class != 0:
            remembered[column] = _number_of(w, placement)
    return placement


@inlined
def _number_of(w: World, placement: float) -> int:
    if not placement > 0:
        return UNLISTED if placement == 0 else BY_PAIR
    number = class_number(w.placement_classes, placement)
    w.placements[number] = placement if number != UNKNOWN else math.nan
    return number


@inlined
def _may_be_listed(given: tuple[Records, Places, Places], number: int) -> bool:
    waiting, half, remembered = given
    return bool(remembered[half[waiting[number].party] + waiting[number].class_key] != UNLISTED)


@compiled
def _keep_those_below(w: World) -> None:
    now, kept = w.now[0], 0
    for place in range(now.listed):
        if w.courses[registration_at(w, place)].below == now.donor:
            _swap(w.entries, kept, place)
            kept += 1
    now.listed = kept


@inlined
def reorder(w: World, place: int, key: int) -> None:
    """Have the entries from `place` on sorted afresh, from this key on."""
    now, bottom = w.now[0], w.runs[0]
    now.settled, now.runs = place, 1
    bottom.stop, bottom.key, bottom.evaluated = now.listed, key, False


@compiled
def settle(w: World, count: int) -> None:
    """Put the first `count` entries in their final order, by a quicksort on one key after another."""
    now, entries, runs = w.now[0], w.entries, w.runs
    while now.settled < count:
        top = runs[now.runs - 1]
        if top.stop - now.settled <= 1:
            now.settled = top.stop
            now.runs -= 1
            continue
        if not top.evaluated:
            answer(w.machine, FIRST_KEY + top.key, entries[now.settled : top.stop], ENTRY.key)
            top.evaluated = True
        # The last key differs for everyone, so ties run out before the keys do.
        better, equal = _partition(entries, w.chosen, now.settled, top.stop)
        tied, ahead = runs[now.runs], runs[now.runs + 1]
        tied.stop, tied.key, tied.evaluated = equal, top.key + 1, False
        ahead.stop, ahead.key, ahead.evaluated = better, top.key, True
        now.runs += 2


@inlined
def _partition(entries: Floats, chosen: Places, first: int, stop: int) -> tuple[int, int]:
    """Arrange as better than, equal to and worse than a pivot. Returns where the first two end."""
    pivot, place = entries[first, ENTRY.key], first
    while place < stop and entries[np.uint64(place), ENTRY.key] == pivot:
        place += 1
    if place == stop:  # most keys matter in one tier, and tie in all others
        return first, stop
    for place in range(first, stop, 1 + (stop - first) // _SAMPLES):
        pivot = min(pivot, entries[place, ENTRY.key])
    equal = _bring_forward(entries, chosen, first, stop, pivot, True)
    return _bring_forward(entries, chosen, first, equal, pivot, False), equal


@inlined
def _bring_forward(entries: Floats, chosen: Places, first: int, stop: int, pivot: float, ties: bool) -> int:
    """Move to the front those who are better than the pivot, or tie with it. Returns where they end."""
    count = choose(chosen, first, stop, _is_ahead, (entries, pivot, ties))
    for number in range(count * (count < stop - first)):
        _swap(entries, first + number, chosen[np.uint64(number)])
    return first + count


@inlined
def _is_ahead(given: tuple[Floats, float, bool], place: int) -> bool:
    entries, pivot, ties = given
    return bool(entries[place, ENTRY.key] <= pivot if ties else entries[place, ENTRY.key] < pivot)


@inlined
def _swap(entries: Floats, a: int, b: int) -> None:
    one, other = entries[np.uint64(a)], entries[np.uint64(b)]
    for column in range(ENTRY.value):
        one[column], other[column] = other[column], one[column]


@inlined
def registration_at(w: World, place: int) -> int:
    return int(w.machine.states[int(w.entries[place, ENTRY.state]), STATE.registration])


@inlined
def center_at(w: World, place: int) -> int:
    return int(w.machine.states[int(w.entries[place, ENTRY.state]), STATE.center])


@inlined
def stands(w: World, place: int, flag: int) -> bool:
    return int(w.entries[place, ENTRY.placement]) & flag != 0


@inlined
def center_offers_at(w: World, place: int) -> int:
    """A bit for each kind of centre offer of which this entry is a member."""
    return int(w.entries[place, ENTRY.placement]) // CENTER_OFFERS % (1 << MAX_OFFER_KINDS)
