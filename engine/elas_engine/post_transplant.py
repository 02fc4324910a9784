"""After a transplant: when the graft fails, and whether the recipient is listed again first."""

import math

from elas_engine import random_draws as draws
from elas_engine import timelines, waiting_list
from elas_engine.choosing import choose
from elas_engine.columns import DAY, HIGH_URGENCY, OFFER, REGISTRATION, STATE
from elas_engine.interface import ROUTINE, Floats, Records
from elas_engine.machine import ask
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import World

_DISTANCE, _LOOSENESS = 0, 1  # rows of `pool_work`


@compiled
def follow_up(w: World, place: int, event: Records) -> None:
    m, run, key = w.machine, w.now[0].run, w.courses[event.registration].key
    time, state = m.offer[0, OFFER.time], m.states[event.state]
    scale, shape = (
        ask(m, ROUTINE.failure_scale, w.entries, place),
        ask(m, ROUTINE.failure_shape, w.entries, place),
    )
    event.survival = ask(m, ROUTINE.survival_1y, w.entries, place)
    failure = scale * (-math.log(draws.uniform(run, draws.FAILURE, key))) ** (1 / shape)
    if failure > w.behaviour.failure_horizon:
        return
    event.failure = time + failure
    urgent = state[STATE.status] == HIGH_URGENCY or state[STATE.aco] == 1
    share_left = _share_left(w, urgent, failure, draws.uniform(run, draws.RELISTING, key))
    if share_left > 0:
        relisted_after = float(math.floor(failure * (1 - share_left)))
        event.relisting = time + relisted_after
        if w.options.relisting and event.relisting < w.options.end and len(w.cohort.pool) > 0:
            _relist(w, event, relisted_after, failure - relisted_after)


@compiled
def _share_left(w: World, urgent: bool, failure: float, draw: float) -> float:
    """How much of the time to failure is left at re-listing; 0 if there is no re-listing."""
    for stratum in w.behaviour.strata:
        if stratum.urgent == urgent and failure < stratum.below:
            share = 0.0
            for row in w.behaviour.relisting_curve[stratum.first : stratum.stop]:
                if row[0] >= draw:
                    break
                share = row[1]
            return share
    return 0.0


@compiled
def _relist(w: World, event: Records, relisted_after: float, stay: float) -> None:
    now, people, previous = w.now[0], w.machine.registrations, event.registration
    new = now.registrations
    now.registrations += 1
    for column in range(people.shape[1]):
        people[new, column] = people[previous, column]
    people[new, REGISTRATION.listed] = event.relisting
    people[new, REGISTRATION.retransplant], people[new, REGISTRATION.since_transplant] = 1, relisted_after
    course, key = w.courses[new], w.courses[previous].key
    age = event.relisting - relisted_after - people[new, REGISTRATION.born]
    _measure_pool(w, timelines.country_of(w, new), age, relisted_after, stay)
    course.history = w.cohort.pool[_neighbour(w, draws.uniform(now.run, draws.HISTORY, key))].history
    course.key, course.previous, course.cut = draws.combine(key, key), previous, math.inf
    timelines.lay_out(w, new, w.machine.states[event.state, STATE.profile])
    timelines.complete(w, course.first, course.stop)
    waiting_list.admit(w, new)


@compiled
def _measure_pool(w: World, country: int, age: float, relisted_after: float, stay: float) -> None:
    """For each recorded re-listing: its distance, and how many criteria must be dropped to admit it."""
    b, points, work = w.behaviour, w.pool_points, w.pool_work
    point = (age / DAY, math.log(math.ceil(relisted_after / DAY + 2)), math.log(math.ceil(stay / DAY + 2)))
    x, y, z = _along(w, 0, point), _along(w, 1, point), _along(w, 2, point)
    ages, intervals, stays, countries = points[3], points[4], points[5], points[6]
    age_gap, time_gap, early = b.pool_age_gap, b.pool_time_gap, b.early_relisting
    for n in range(len(ages)):
        work[_DISTANCE, n] = (x - points[0, n]) ** 2 + (y - points[1, n]) ** 2 + (z - points[2, n]) ** 2
    for n in range(len(ages)):
        far = (abs(intervals[n] - relisted_after) > time_gap) | (abs(stays[n] - stay) > time_gap)
        far |= abs(ages[n] - age) > age_gap
        other_side = (intervals[n] < early) != (relisted_after < early)
        work[_LOOSENESS, n] = max(3.0 * far, 2.0 * other_side, 1.0 * (countries[n] != country))


@inlined
def _along(w: World, axis: int, point: tuple[float, float, float]) -> float:
    axes = w.pool_axes
    return float(point[0] * axes[0, axis] + point[1] * axes[1, axis] + point[2] * axes[2, axis])


@compiled
def _neighbour(w: World, draw: float) -> int:
    """One of the nearest, among as few as will give enough to choose from."""
    distances, loosenesses = w.pool_work[_DISTANCE], w.pool_work[_LOOSENESS]
    wanted, looseness, admitted = min(w.behaviour.pool_neighbours, len(distances)), -1, 0
    while admitted < wanted:
        looseness += 1
        admitted = choose(w.chosen, 0, len(distances), _is_admitted, (loosenesses, looseness))
    nearest = -1
    for _ in range(1 + int(draw * wanted)):
        nearest, least = -1, math.inf
        for number in w.chosen[:admitted]:
            if distances[number] < least:
                nearest, least = number, distances[number]
        distances[nearest] = math.inf
    return nearest


@inlined
def _is_admitted(given: tuple[Floats, int], number: int) -> bool:
    loosenesses, most = given
    return bool(loosenesses[number] <= most)
