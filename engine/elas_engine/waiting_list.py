"""Who is waiting, and in which state."""

import numpy as np

from elas_engine import random_draws as draws
from elas_engine.columns import GONE, REGISTRATION, STATE
from elas_engine.jit import compiled
from elas_engine.people import take_off_those_cut
from elas_engine.world import NOT_ACTIVE, World


@compiled
def admit(w: World, registration: int) -> None:
    """Put a registration on the list. It counts from its first state, which may still lie ahead."""
    now, course, person = w.now[0], w.courses[registration], w.machine.registrations[registration]
    slot = w.waiting[now.waiting]
    slot.state, slot.class_key, slot.due = course.first - 1, NOT_ACTIVE, person[REGISTRATION.listed]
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
    due, count = w.chosen, 0
    # From the end, since the last takes the place of one who leaves.
    for number in range(now.waiting - 1, -1, -1):
        due[np.uint64(count)] = number
        count += waiting[np.uint64(number)].due <= time
    for number in due[:count]:
        slot = waiting[number]
        while slot.due <= time:
            slot.state += 1
            if states[slot.state, STATE.status] == GONE:
                now.waiting -= 1
                waiting[number] = waiting[now.waiting]
                break
            slot.class_key = states[slot.state, STATE.class_key]
            slot.due = states[slot.state + 1, STATE.time]
    if now.next_cut <= time:
        take_off_those_cut(w, time)


@compiled
def take_off(w: World, state: int) -> None:
    now, waiting, number = w.now[0], w.waiting, 0
    while waiting[number].state != state:
        number += 1
    now.waiting -= 1
    waiting[number] = waiting[now.waiting]
