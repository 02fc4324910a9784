"""The record of a run: what became of each graft and, if asked for, of each offer."""

import math

from elas_engine.columns import ENTRY, OFFER
from elas_engine.interface import ROUTINE, NoRoomError
from elas_engine.machine import run
from elas_engine.match_list import registration_at
from elas_engine.offers import NOBODY
from elas_engine.runtime.jit import compiled
from elas_engine.world import World


@compiled
def note(w: World, place: int, answer: int) -> None:
    now, offer = w.now[0], w.machine.offer[0]
    if now.events == len(w.journal):
        raise NoRoomError
    event, report = w.journal[now.events], w.reports[now.events : now.events + 1]
    event.donor, event.graft, event.center = now.donor, offer[OFFER.graft], offer[OFFER.center]
    event.remainder, event.rescue, event.split = offer[OFFER.remainder], offer[OFFER.rescue], False
    event.listed, event.offer, event.kind, event.answer = now.listed, now.offers, offer[OFFER.kind], answer
    event.phase = offer[OFFER.rescue] + offer[OFFER.competitive]
    event.registration = event.state = NOBODY
    event.failure = event.relisting = math.inf
    event.p_center, event.p_candidate, event.survival = now.p_center, now.p_candidate, math.nan
    if place != NOBODY:
        event.registration, event.state = registration_at(w, place), w.entries[place, ENTRY.state]
        report[0, ENTRY.state], report[0, ENTRY.placement] = event.state, w.entries[place, ENTRY.placement]
        run(w.machine, ROUTINE.report, report)
    now.events += 1
