"""Who is waiting, and in which state."""

import math

import numpy as np

from elas_engine import random_draws as draws
from elas_engine.choosing import choose
from elas_engine.columns import GONE, REGISTRATION, STATE
from elas_engine.interface import Floats
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import NOT_ACTIVE, World


@compiled
def admit(w: World, registration: int) -> None:
    """Put a registration on the list. It counts from its first state, which may still lie ahead."""
    now, course, person = w.now[0], w.courses[registration], w.machine.registrations[registration]
    slot = w.waiting[now.waiting]
    slot.state, slot.class_key, w.due[now.waiting] = course.first - 1, NOT_ACTIVE, person[REGISTRATION.listed]
    slot.party = w.cohort.sites[int(person[REGISTRATION.center])].party
    w.slots[registration] = now.waiting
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
            if states[slot.state + 1, STATE.status] == GONE:
                take_off(w, _registration_in(w, number))
                break
            slot.state += 1
            slot.class_key = states[slot.state, STATE.class_key]
            w.due[number] = states[slot.state + 1, STATE.time]
    if now.next_cut <= time:
        take_off_those_cut(w, time)


@inlined
def _is_due(given: tuple[Floats, float], number: int) -> bool:
    due, time = given
    return bool(due[number] <= time)


@compiled
def take_off(w: World, registration: int) -> None:
    """The last on the list takes their place."""
    last, number = w.now[0].waiting - 1, w.slots[registration]
    w.now[0].waiting, w.slots[_registration_in(w, last)] = last, number
    w.waiting[number], w.due[number] = w.waiting[last], w.due[last]


@compiled
def take_off_those_cut(w: World, time: float) -> None:
    now = w.now[0]
    for number in range(now.waiting - 1, -1, -1):
        if w.courses[_registration_in(w, number)].cut <= time:
            take_off(w, _registration_in(w, number))
    now.next_cut = math.inf
    for registration in w.cohort.repeated:
        due = max(w.courses[registration].cut, w.machine.registrations[registration, REGISTRATION.listed])
        if due > time:
            now.next_cut = min(now.next_cut, due)


@inlined
def _registration_in(w: World, number: int) -> int:
    """A slot can point just before its first state, so the next state tells whose it is."""
    return int(w.machine.states[w.waiting[number].state + 1, STATE.registration])
