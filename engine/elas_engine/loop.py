"""The event loop.

Donors come in order of time. At equal times a listing, update or exit comes before the donor, and the
remainder of a split before the next donor.
"""

import numpy as np

from elas_engine import columns, obligations, people, rule_counts, tallies, timelines, waiting_list
from elas_engine import random_draws as draws
from elas_engine.acceptance import find_recipient, set_profile_ok
from elas_engine.arrays import prefetch_row
from elas_engine.columns import CENTER, ENTRY, OBLIGATION_ARISES, OFFER, REGISTRATION, WHOLE
from elas_engine.interface import ACCEPTED, ROUTINE, SHOWN, Records
from elas_engine.journal import log_event
from elas_engine.match_list import begin_offer, build_list, center_at, has_flag
from elas_engine.offers import gather_members, graft_draw, mark_for_remainder, next_offer, reset_offers
from elas_engine.post_transplant import follow_up
from elas_engine.routines import ask, run_routine
from elas_engine.runtime.jit import compiled
from elas_engine.sorting import sort_prefix
from elas_engine.world import NOBODY, World

LAY_OUT, SIMULATE, SHOW_LIST, PROBE, PROBE_RECORDED = range(5)
# For each type of graft that the first recipient keeps, the type that is left.
_REMAINDERS = (WHOLE, columns.EXTENDED_RIGHT, columns.LEFT_LATERAL, columns.LEFT_LOBE, columns.RIGHT_LOBE)
_STATES_PER_BATCH = 1000  # So many states are still in the processor's cache when they are completed.


def perform(world: World, job: int, first: int, second: int) -> None:
    """Do one job with up to two arguments, as `calls.py` describes.

    This is the only way in from Python, so that the engine is compiled and loaded as one piece.
    """
    if job == LAY_OUT:
        _lay_out_recorded(world)
    elif job == SIMULATE:
        _reset(world, seed=first, number=second)
        _simulate(world)
    elif job == SHOW_LIST:
        _show_list(world, donor=first)
    elif job == PROBE_RECORDED:
        _probe_recorded(world)
    else:
        world.probe[0, ENTRY.state] = first
        run_routine(world, ROUTINE.probe, world.probe)


@compiled
def _simulate(world: World) -> None:
    obligations.open_recorded(world, world.options.start)
    for donor in range(len(world.cohort.donors)):
        row = world.cohort.donors[donor]
        supply_draw = draws.uniform(world.now[0].run_key, draws.SUPPLY, world.cohort.donor_keys[donor])
        if supply_draw > row[OFFER.chance]:
            continue
        prefetch_row(world.cohort.donors, donor + 1)
        prefetch_row(world.cohort.travel, int(row[OFFER.origin]))
        _advance(world, row[OFFER.time])
        begin_offer(world, donor, row[OFFER.graft], row[OFFER.center], remainder=False)
        event = world.journal[_allocate(world)]
        if event.split:
            # The centre that split the liver allocates what is left of it.
            center = world.shared.registrations[event.registration, REGISTRATION.center]
            begin_offer(world, donor, float(_REMAINDERS[event.graft]), center, remainder=True)
            _allocate(world)
    obligations.expire(world, world.options.end)


@compiled
def _advance(world: World, time: float) -> None:
    waiting_list.advance(world, time)
    obligations.expire(world, time)
    tallies.expire(world, time)


@compiled
def _allocate(world: World) -> int:
    """Transplant or discard the graft on offer, and return the row of the journal that says which."""
    build_list(world)
    if world.shared.offer[0, OFFER.shown]:
        _log_list(world)
    reset_offers(world)
    if world.now[0].counts_lists:
        rule_counts.mark_waiting(world)
    position, answer = find_recipient(world)
    if world.now[0].counts_lists:
        rule_counts.count_list(world)
    row = log_event(world, position, answer)
    if position != NOBODY:
        rule_counts.count_transplant(world, position)
        _transplant(world, position, world.journal[row])
    return row


@compiled
def _transplant(world: World, position: int, event: Records) -> None:
    """Apply the consequences of giving the graft to the candidate at this position."""
    offer, sites = world.shared.offer[0], world.cohort.sites
    debtor, creditor = sites[center_at(world, position)].party, sites[event.center].party
    if has_flag(world, position, OBLIGATION_ARISES) and debtor != creditor:
        obligations.incur(world, debtor, creditor, int(offer[OFFER.blood_group]), offer[OFFER.time])
    if event.graft == WHOLE:
        _consider_split(world, position, event)
    tallies.measure_transplant(world, position)
    waiting_list.remove(world, event.registration)
    people.cut_at_transplant(world, event.registration, offer[OFFER.time])
    follow_up(world, position, event)
    if event.split:
        mark_for_remainder(world, event.state)
    tallies.add_measured(world)


@compiled
def _consider_split(world: World, position: int, event: Records) -> None:
    """Split the liver if the policy requires it, or if the recipient's centre chooses to."""
    chance = ask(world, ROUTINE.split_required, position)
    if chance == 0 and world.options.splits and event.answer == ACCEPTED:
        chance = ask(world, ROUTINE.splits, position)
    if graft_draw(world, draws.SPLIT) < chance:
        event.split = True
        event.graft = ask(world, ROUTINE.part_kept, position)
        world.shared.offer[0, OFFER.split] = True


@compiled
def _lay_out_recorded(world: World) -> None:
    now, arrivals, completed = world.now[0], world.cohort.arrivals, 0
    now.state_count = 0
    now.time = np.inf  # This makes `_offer_as_recorded` start afresh.
    for registration in arrivals:
        timelines.lay_out(world, registration, profile=0.0)
        if now.state_count - completed > _STATES_PER_BATCH or registration == arrivals[-1]:
            timelines.complete(world, completed, now.state_count)
            completed = now.state_count
    now.recorded_state_count = now.state_count


@compiled
def _reset(world: World, seed: int, number: int) -> None:
    """Go back to the time before the first listing. Number 0 is for showing the recorded histories."""
    now = world.now[0]
    if number == 0:
        now.run_key = np.uint64(0)
    else:
        now.run_key = draws.combine(draws.combine(np.uint64(0), np.uint64(seed)), np.uint64(number))
    now.state_count = now.recorded_state_count
    now.registration_count = len(world.cohort.registrations)
    now.arrival_count = now.waiting_count = now.event_count = 0
    now.obligation_count = now.open_obligation_count = 0
    people.reset(world, cut_at_deaths=number != 0)
    tallies.reset(world)
    rule_counts.reset(world, number)
    for site in range(len(world.cohort.sites)):
        center, key = world.shared.centers[site], world.cohort.sites[site].key
        center[CENTER.effect] = draws.random_effect(now.run_key, draws.CENTER_EFFECT, key)
        center[CENTER.second_effect] = draws.random_effect(now.run_key, draws.SECOND_CENTER_EFFECT, key)


@compiled
def _show_list(world: World, donor: int) -> None:
    _offer_as_recorded(world, donor)
    build_list(world)
    world.now[0].event_count = 0
    _log_list(world)


@compiled
def _probe_recorded(world: World) -> None:
    for row in range(len(world.probe)):
        donor = int(world.probe[row, ENTRY.value])
        if row == 0 or donor != world.now[0].donor:
            _offer_as_recorded(world, donor)
        run_routine(world, ROUTINE.probe, world.probe[row : row + 1])


@compiled
def _offer_as_recorded(world: World, donor: int) -> None:
    """Put this donor's graft on offer, as the recorded histories and obligations stand at its time."""
    row = world.cohort.donors[donor]
    if world.now[0].run_key != 0 or row[OFFER.time] < world.now[0].time:
        _reset(world, seed=0, number=0)
    obligations.open_recorded(world, row[OFFER.time])
    _advance(world, row[OFFER.time])
    begin_offer(world, donor, row[OFFER.graft], row[OFFER.center], remainder=False)


@compiled
def _log_list(world: World) -> None:
    """Write the whole match list to the journal, offer by offer."""
    reset_offers(world)
    sort_prefix(world, world.now[0].list_length)
    best = next_offer(world)
    while best != NOBODY:
        count = gather_members(world, best)
        set_profile_ok(world, count)
        for member in world.offer_members[:count]:
            log_event(world, int(member[ENTRY.key]), SHOWN)
        best = next_offer(world)
