"""Who is waiting, and in which state."""

import math

import numpy as np

from elas_engine import random_draws as draws
from elas_engine.choosing import choose
from elas_engine.columns import GONE, REGISTRATION, STATE
from elas_engine.interface import Floats
from elas_engine.jit import compiled, inlined
from elas_engine.world import NOT_ACTIVE, World


@compiled
def admit(w: World, registration: int) -> None:
    """Put a registration on the list. It counts from its first state, which may still lie ahead."""
    now, course, person = w.now[0], w.courses[registration], w.machine.registrations[registration]
    slot = w.waiting[now.waiting]
    slot.state, slot.class_key, w.due[now.waiting] = course.first - 1, NOT_ACTIVE, person[REGISTRATION.listed]
    slot.party = w.cohort.sites[int(person[REGISTRATION.center])].party
    now.waiting += 1
    course.below, person[REGISTRATION.id] = -1, course.key >> np.uint64(12)
    person[REGISTRATION.effect] = effect(now.run, draws.REGISTRATION_EFFECT, course.key)


@compiled
def effect(run: int, purpose: int, who: int) -> float:
    """A random effect. Run 0 is for showing match lists, which have none."""
    return draws.normal(run, purpose, who) if run != 0 else 0.0


@compiled
def advance(w: World, time: float) -> None:
    """Apply every listing, update and exit at or before `time`."""
    now, arrivals, states, waiting = w.now[0], w.cohort.arrivals, w.machine.states, w.waiting
    now.time = time
    while now.arrived < len(arrivals):
        if w.machine.registrations[arrivals[now.arrived], REGISTRATION.listed] > time:
            break
        admit(w, arrivals[now.arrived])
        now.arrived += 1
    count = choose(w.chosen, 0, now.waiting, _is_due, (w.due, time))
    for number in w.chosen[:count][::-1]:  # from the end, since the last takes the place of one who leaves
        slot = waiting[number]
        while w.due[number] <= time:
            slot.state += 1
            if states[slot.state, STATE.status] == GONE:
                _remove(w, number)
                break
            slot.class_key = states[slot.state, STATE.class_key]
            w.due[number] = states[slot.state + 1, STATE.time]
    if now.next_cut <= time:
        take_off_those_cut(w, time)


@inlined
def _is_due(given: tuple[Floats, float], number: int) -> bool:
    due, time = given
    return bool(due[number] <= time)


@compiled
def take_off(w: World, state: int) -> None:
    number = 0
    while w.waiting[np.uint64(number)].state != state:
        number += 1
    _remove(w, number)


@compiled
def take_off_those_cut(w: World, time: float) -> None:
    now, states = w.now[0], w.machine.states
    for number in range(now.waiting - 1, -1, -1):
        # A slot can point just before its first state, so the next state tells whose it is.
        if w.courses[int(states[w.waiting[number].state + 1, STATE.registration])].cut <= time:
            _remove(w, number)
    now.next_cut = math.inf
    for registration in w.cohort.repeated:
        due = max(w.courses[registration].cut, w.machine.registrations[registration, REGISTRATION.listed])
        if due > time:
            now.next_cut = min(now.next_cut, due)


@inlined
def _remove(w: World, number: int) -> None:
    last = w.now[0].waiting = w.now[0].waiting - 1
    w.waiting[number], w.due[number] = w.waiting[last], w.due[last]
