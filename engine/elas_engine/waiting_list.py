"""Who is waiting, and in which state. The rows of `world.waiting` are in no order."""

import math

import numpy as np

from elas_engine import random_draws as draws
from elas_engine.arrays import prefetch_row, select_rare_rows
from elas_engine.columns import GONE, REGISTRATION, STATE
from elas_engine.interface import Floats
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import INACTIVE_CLASS, NOBODY, World


@compiled
def admit(world: World, registration: int) -> None:
    """Put a registration on the waiting list, just before its first state, which may still lie ahead."""
    now, course, candidate = (
        world.now[0],
        world.courses[registration],
        world.shared.registrations[registration],
    )
    row = now.waiting_count
    now.waiting_count += 1
    waiting = world.waiting[row]
    waiting.state, waiting.class_number = course.first - 1, INACTIVE_CLASS
    waiting.party = world.cohort.sites[int(candidate[REGISTRATION.center])].party
    world.state_ends[row] = candidate[REGISTRATION.listed]
    world.waiting_rows[registration] = row
    course.remainder_donor = NOBODY
    candidate[REGISTRATION.id] = course.key >> np.uint64(12)  # A float holds the 52 bits that are left.
    candidate[REGISTRATION.effect] = draws.random_effect(now.run_key, draws.REGISTRATION_EFFECT, course.key)


@compiled
def advance(world: World, time: float) -> None:
    """Apply every listing, update and exit at or before `time`."""
    now, arrivals, states, state_ends = (
        world.now[0],
        world.cohort.arrivals,
        world.shared.states,
        world.state_ends,
    )
    now.time = time
    while now.arrival_count < len(arrivals):
        registration = arrivals[now.arrival_count]
        if world.shared.registrations[registration, REGISTRATION.listed] > time:
            break
        admit(world, registration)
        now.arrival_count += 1
    count = select_rare_rows(world.selected_rows, 0, now.waiting_count, _state_has_ended, (state_ends, time))
    for row in world.selected_rows[:count]:
        prefetch_row(states, world.waiting[row].state + 1)
    # This goes from the end, since the last row takes the place of one that is removed.
    for row in world.selected_rows[:count][::-1]:
        waiting = world.waiting[row]
        while state_ends[row] <= time:
            if states[waiting.state + 1, STATE.status] == GONE:
                remove(world, _registration_in(world, row))
                break
            waiting.state += 1
            waiting.class_number = states[waiting.state, STATE.class_key]
            state_ends[row] = states[waiting.state + 1, STATE.time]
    if now.next_cut <= time:
        remove_cut_short(world, time)


@inlined
def _state_has_ended(given: tuple[Floats, float], row: int) -> bool:
    state_ends, time = given
    return bool(state_ends[row] <= time)


@compiled
def remove(world: World, registration: int) -> None:
    """Take a registration off the waiting list, and move the last row into its place."""
    now = world.now[0]
    row, last = world.waiting_rows[registration], now.waiting_count - 1
    world.waiting_rows[_registration_in(world, last)] = row
    world.waiting[row], world.state_ends[row] = world.waiting[last], world.state_ends[last]
    now.waiting_count = last


@compiled
def remove_cut_short(world: World, time: float) -> None:
    """Remove the registrations that are cut short by this time, and find when the next one will be."""
    now = world.now[0]
    for row in range(now.waiting_count - 1, -1, -1):
        registration = _registration_in(world, row)
        if world.courses[registration].cut <= time:
            remove(world, registration)
    now.next_cut = math.inf
    for registration in world.cohort.repeated:
        listed = world.shared.registrations[registration, REGISTRATION.listed]
        removal = max(world.courses[registration].cut, listed)
        if removal > time:
            now.next_cut = min(now.next_cut, removal)


@inlined
def _registration_in(world: World, row: int) -> int:
    # A row can point just before its first state, so it is the next state that tells whose it is.
    return int(world.shared.states[world.waiting[row].state + 1, STATE.registration])
