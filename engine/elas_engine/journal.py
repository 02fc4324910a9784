"""The record of a run: what became of each graft and, if that is asked for, of each offer."""

import math

from elas_engine.columns import ENTRY, OFFER
from elas_engine.interface import ROUTINE, NoRoomError
from elas_engine.match_list import registration_at
from elas_engine.routines import run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import NOBODY, World


@compiled
def log_event(world: World, position: int, answer: int) -> int:
    """Record the answer of the candidate at this position, or of NOBODY, and return the journal's new row."""
    now, offer = world.now[0], world.shared.offer[0]
    row: int = now.event_count
    if row == len(world.journal):
        raise NoRoomError
    event = world.journal[row]
    event.donor, event.graft, event.center = now.donor, offer[OFFER.graft], offer[OFFER.center]
    event.remainder, event.rescue = offer[OFFER.remainder], offer[OFFER.rescue]
    event.phase = offer[OFFER.rescue] + offer[OFFER.competitive]
    event.listed, event.offer, event.kind = now.list_length, now.offers, offer[OFFER.kind]
    event.answer, event.p_center, event.p_candidate = answer, now.p_center, now.p_candidate
    # A transplant fills these in later.
    event.split, event.survival = False, math.nan
    event.failure = event.relisting = math.inf
    if position == NOBODY:
        event.registration = event.state = NOBODY
    else:
        event.registration = registration_at(world, position)
        event.state = world.entries[position, ENTRY.state]
        report = world.reports[row : row + 1]
        report[0, ENTRY.state] = event.state
        report[0, ENTRY.placement] = world.entries[position, ENTRY.placement]
        run_routine(world, ROUTINE.report, report)
    now.event_count += 1
    return row


@inlined
def log_offer(world: World, position: int, answer: int) -> None:
    """Record an offer that did not end in a transplant, if the options ask for that."""
    if world.options.log_offers:
        log_event(world, position, answer)
