"""The event loop.

Donors come in order of time. At equal times a listing, update or exit comes before the donor, and the
remainder of a split before the next donor.
"""

import numpy as np

from elas_engine import columns as c
from elas_engine import interface as i
from elas_engine import obligations, people, tallies, timelines, waiting_list
from elas_engine import random_draws as draws
from elas_engine.acceptance import find_recipient, note_profiles
from elas_engine.columns import CENTER, ENTRY, OFFER, REGISTRATION
from elas_engine.interface import ROUTINE, Records
from elas_engine.journal import note
from elas_engine.machine import ask, run
from elas_engine.match_list import center_at, draw_up, present, settle, stands
from elas_engine.offers import NOBODY, gather_members, mark_those_below, next_offer, start_offers
from elas_engine.post_transplant import follow_up
from elas_engine.runtime.jit import compiled
from elas_engine.world import World

LAY_OUT, SIMULATE, SHOW_LIST, PROBE, PROBE_RECORDED = range(5)
# What is left of a liver, by the part that its recipient keeps.
_REMAINDERS = (c.WHOLE, c.EXTENDED_RIGHT, c.LEFT_LATERAL, c.LEFT_LOBE, c.RIGHT_LOBE)


def perform(w: World, job: int, first: int, second: int) -> None:
    """The one way in from Python, so that the engine is compiled and loaded as one piece."""
    if job == LAY_OUT:
        _lay_out(w)
    elif job == SIMULATE:
        _reset(w, first, second)
        _simulate(w)
    elif job == SHOW_LIST:
        _show_list(w, first)
    elif job == PROBE_RECORDED:
        _probe_recorded(w)
    else:
        w.probe[0, ENTRY.state] = first
        run(w.machine, ROUTINE.probe, w.probe)


@compiled
def _lay_out(w: World) -> None:
    now, done = w.now[0], 0
    now.states, now.time = 0, np.inf
    for registration in w.cohort.arrivals:
        timelines.lay_out(w, registration, 0.0)
        if now.states - done > 1000 or registration == w.cohort.arrivals[-1]:  # while they are in the cache
            timelines.complete(w, done, now.states)
            done = now.states
    now.recorded_states = now.states


@compiled
def _reset(w: World, seed: int, number: int) -> None:
    now = w.now[0]
    now.run = (
        draws.combine(draws.combine(np.uint64(0), np.uint64(seed)), np.uint64(number))
        if number
        else np.uint64(0)
    )
    now.states, now.registrations = now.recorded_states, len(w.cohort.registrations)
    now.arrived = now.waiting = now.obligations = now.open = now.events = 0
    people.reset(w, number != 0)
    tallies.reset(w)
    for site in range(len(w.cohort.sites)):
        center, key = w.machine.centers[site], w.cohort.sites[site].key
        center[CENTER.effect] = waiting_list.effect(now.run, draws.CENTER_EFFECT, key)
        center[CENTER.second_effect] = waiting_list.effect(now.run, draws.SECOND_CENTER_EFFECT, key)


@compiled
def _simulate(w: World) -> None:
    _open_recorded_obligations(w, w.options.start)
    for donor in range(len(w.cohort.donors)):
        offer = w.cohort.donors[donor]
        if draws.uniform(w.now[0].run, draws.SUPPLY, w.cohort.donor_keys[donor]) > offer[OFFER.chance]:
            continue
        _advance(w, offer[OFFER.time])
        present(w, donor, offer[OFFER.graft], offer[OFFER.center], False)
        event = w.journal[_allocate(w)]
        if event.split:
            center = w.machine.registrations[event.registration, REGISTRATION.center]
            present(w, donor, float(_REMAINDERS[event.graft]), center, True)
            _allocate(w)
    obligations.expire(w, w.options.end)


@compiled
def _advance(w: World, time: float) -> None:
    waiting_list.advance(w, time)
    obligations.expire(w, time)
    tallies.forget(w, time)


@compiled
def _allocate(w: World) -> int:
    """Place the graft on offer. Returns the journal's row about it."""
    draw_up(w)
    if w.machine.offer[0, OFFER.shown]:
        _note_list(w)
    start_offers(w)
    place, answer = find_recipient(w)
    note(w, place, answer)
    row: int = w.now[0].events - 1
    if place == NOBODY:
        return row
    event, offer, sites = w.journal[row], w.machine.offer[0], w.cohort.sites
    debtor, creditor = sites[center_at(w, place)].party, sites[event.center].party
    if stands(w, place, c.OBLIGATION_ARISES) and debtor != creditor:
        obligations.incur(w, debtor, creditor, int(offer[OFFER.blood_group]), offer[OFFER.time])
    if event.graft == c.WHOLE:
        _consider_split(w, place, event)
    tallies.measure(w, place)
    waiting_list.take_off(w, event.registration)
    people.note_transplant(w, event.registration, offer[OFFER.time])
    follow_up(w, place, event)
    if event.split:
        mark_those_below(w, event.state)
    tallies.add(w)
    return row


@compiled
def _consider_split(w: World, place: int, event: Records) -> None:
    m, now = w.machine, w.now[0]
    chance = ask(m, ROUTINE.split_required, w.entries, place)
    if not chance and w.options.splits and event.answer == i.ACCEPTED:
        chance = ask(m, ROUTINE.splits, w.entries, place)
    if draws.uniform(now.run, draws.SPLIT, now.graft_key) < chance:
        event.split, event.graft = True, ask(m, ROUTINE.part_kept, w.entries, place)
        m.offer[0, OFFER.split] = True


@compiled
def _open_recorded_obligations(w: World, time: float) -> None:
    w.now[0].obligations = w.now[0].open = 0
    for it in w.cohort.obligations:
        if it.made <= time and not it.ended < time:
            obligations.add(w, it.debtor, it.creditor, it.blood_group, it.start, it.made)


@compiled
def _show_list(w: World, donor: int) -> None:
    _present_recorded(w, donor)
    draw_up(w)
    w.now[0].events = 0
    _note_list(w)


@compiled
def _probe_recorded(w: World) -> None:
    for row in range(len(w.probe)):
        donor = int(w.probe[row, ENTRY.value])
        if row == 0 or donor != w.now[0].donor:
            _present_recorded(w, donor)
        run(w.machine, ROUTINE.probe, w.probe[row : row + 1])


@compiled
def _present_recorded(w: World, donor: int) -> None:
    """Offer this donor's graft, as the recorded histories and obligations stand."""
    offer = w.cohort.donors[donor]
    if w.now[0].run != 0 or offer[OFFER.time] < w.now[0].time:
        _reset(w, 0, 0)
    _open_recorded_obligations(w, offer[OFFER.time])
    _advance(w, offer[OFFER.time])
    present(w, donor, offer[OFFER.graft], offer[OFFER.center], False)


@compiled
def _note_list(w: World) -> None:
    start_offers(w)
    settle(w, w.now[0].listed)
    best = next_offer(w)
    while best != NOBODY:
        count = gather_members(w, best)
        note_profiles(w, count)
        for member in w.aside[:count]:
            note(w, int(member[ENTRY.key]), i.SHOWN)
        best = next_offer(w)
