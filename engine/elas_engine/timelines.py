"""A registration's timeline: a row for each of its states, until it would leave the list.

Allocation does not change a timeline, it only cuts it short. So the recorded registrations are laid out once
for all runs, and only the simulated re-listings during a run.
"""

import math

from elas_engine import held_exceptions, look_backs
from elas_engine.arrays import class_number
from elas_engine.columns import GONE, INACTIVE, REGISTRATION, STATE
from elas_engine.held_exceptions import NO_EXCEPTION
from elas_engine.interface import (
    EXIT,
    GRANT,
    LAB,
    MARK_DOWN,
    PROFILE,
    ROUTINE,
    WITHDRAWAL,
    Floats,
    Ints,
    NoRoomError,
    Records,
)
from elas_engine.routines import run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import INACTIVE_CLASS, NOBODY, World

# For each kind of update from URGENCY to PROFILE, the column of a state that it sets.
_UPDATED_COLUMNS = (STATE.status, STATE.aco, STATE.marked_down, STATE.disease, STATE.lab, STATE.profile)
_STANDARD, _PED = 0, 1  # The rows of `world.held_exceptions`: the SE or NSE, and the PED.


@compiled
def lay_out(world: World, registration: int, profile: float) -> None:
    """Add a registration's states, starting from this row of the profile table.

    A new state begins at each update, at each rise of an exception, wherever a running time such as age
    passes a threshold of the policy, and wherever a look-back changes. The last state is GONE, and begins at
    infinity if the period ends first.
    """
    course, states, updates = world.courses[registration], world.shared.states, world.cohort.updates
    listed = world.shared.registrations[registration, REGISTRATION.listed]
    born = world.shared.registrations[registration, REGISTRATION.born]
    standard, ped = world.held_exceptions[_STANDARD], world.held_exceptions[_PED]
    next_update, stop = world.cohort.histories[course.history], world.cohort.histories[course.history + 1]
    thresholds = world.parameters.thresholds
    ages, dates, stays, lab_ages = thresholds[0], thresholds[1], thresholds[2], thresholds[3]
    next_age = next_date = next_stay = next_lab_age = 0
    course.first = row = world.now[0].state_count
    _write_first_state(world, registration, profile)
    while True:
        update_at = listed + updates[next_update].after if next_update < stop else math.inf
        age_at, date_at, stay_at = born + ages[next_age], dates[next_date], listed + stays[next_stay]
        lab_age_at = states[row, STATE.labs_time] + lab_ages[next_lab_age]
        time = min(update_at, age_at, date_at, stay_at, lab_age_at)
        if min(time, standard.next_rise, ped.next_rise) > states[row, STATE.time]:  # The state is whole.
            if world.code.grants:
                _grant_by_rules(world, row)
            if len(world.code.look_backs) > 0:
                time = min(time, look_backs.next_change(world, row))
        rising = standard if standard.next_rise <= ped.next_rise else ped
        time = min(time, rising.next_rise)
        if time > world.options.end or (time == update_at and updates[next_update].kind == EXIT):
            break
        if time > states[row, STATE.time]:
            row = _add_state(states, row, time)
            look_backs.carry_over(world, row)
        if time == rising.next_rise:
            held_exceptions.rise(rising, world.parameters.exceptions, born)
        elif time == update_at:
            _apply_update(world, registration, updates[next_update], states[row], time)
            if updates[next_update].kind == LAB:
                next_lab_age = 0
            next_update += 1
        else:
            next_age += int(time == age_at)
            next_date += int(time == date_at)
            next_stay += int(time == stay_at)
            next_lab_age += int(time == lab_age_at)
        _write_exceptions(states[row], world.held_exceptions)
    row = _add_state(states, row, math.inf if time > world.options.end else max(time, listed))
    states[row, STATE.status] = GONE
    look_backs.clear(world, row)
    course.stop = world.now[0].state_count = row + 1


@compiled
def complete(world: World, first: int, stop: int) -> None:
    """Compute the scores, classes and clocks of these states, which must be whole timelines."""
    states, clocks = world.shared.states, world.code.clocks
    run_routine(world, ROUTINE.state, states[first:stop])
    for row in range(first, stop):
        state = states[row]
        if INACTIVE < state[STATE.status] < GONE:
            state[STATE.class_key] = class_number(world.candidate_classes, state[STATE.class_key])
        else:
            state[STATE.class_key] = INACTIVE_CLASS
        for clock in range(len(clocks)):
            _accumulate_clock(states, world.clock_starts[:, clock], clocks[clock], first, row)


@inlined
def _accumulate_clock(states: Floats, starts: Ints, clock: Ints, first: int, row: int) -> None:
    """Give a state the time that has counted since the clock's value was last lower than it is now.

    An earlier state with at least this value already has its own total, so its whole stretch is one step.
    """
    value, counts, time_held = clock[0], clock[1], clock[2]  # These are columns of a state.
    start, total = row, 0.0
    while start > first and states[start - 1, STATE.status] != GONE:
        earlier = states[start - 1]
        if not earlier[value] >= states[row, value]:
            if not (math.isfinite(earlier[value]) and math.isfinite(states[row, value])):
                total = math.nan
            break
        if states[row, STATE.status] != GONE:
            total += earlier[time_held] + earlier[counts] * (states[start, STATE.time] - earlier[STATE.time])
        start = starts[start - 1]
    starts[row], states[row, time_held] = start, total


@compiled
def _write_first_state(world: World, registration: int, profile: float) -> None:
    """Start a timeline as inactive, with no exception except the PED of a child who is re-listed."""
    row = world.now[0].state_count
    if row + 2 > len(world.shared.states):
        raise NoRoomError
    candidate, state = world.shared.registrations[registration], world.shared.states[row]
    listed = candidate[REGISTRATION.listed]
    for column in range(len(STATE)):
        state[column] = 0
    state[STATE.time] = state[STATE.labs_time] = listed
    state[STATE.registration], state[STATE.center] = registration, candidate[REGISTRATION.center]
    state[STATE.status], state[STATE.profile] = INACTIVE, profile
    state[STATE.disease] = state[STATE.marked_down_to] = math.nan
    look_backs.clear(world, row)
    held, rules = world.held_exceptions, world.parameters.exceptions
    held_exceptions.clear(held[_STANDARD])
    held_exceptions.clear(held[_PED])
    if _is_simulated(world, registration):
        age = listed - candidate[REGISTRATION.born]
        number = held_exceptions.ped_for(rules, country_of(world, registration), age)
        if number != NO_EXCEPTION:
            held_exceptions.grant(held[_PED], rules, number, listed, rules[number].start, has_value=True)
    _write_exceptions(state, held)


@inlined
def _add_state(states: Floats, row: int, time: float) -> int:
    """Copy a state to the next row, which begins at this time, and return that row."""
    if row + 1 >= len(states):
        raise NoRoomError
    for column in range(len(STATE)):
        states[row + 1, column] = states[row, column]
    states[row + 1, STATE.time] = time
    return row + 1


@inlined
def _apply_update(world: World, registration: int, update: Records, state: Floats, time: float) -> None:
    """Apply one update to a state. A simulated re-listing keeps the profile that its recipient had."""
    if update.kind >= GRANT:
        _apply_exception_update(world, registration, update, time)
    elif not (update.kind == PROFILE and _is_simulated(world, registration)):
        state[_UPDATED_COLUMNS[update.kind]] = update.code
    if update.kind == LAB:
        state[STATE.labs_time] = time
    elif update.kind == MARK_DOWN:
        state[STATE.marked_down_to] = update.value


@compiled
def _apply_exception_update(world: World, registration: int, update: Records, time: float) -> None:
    """Apply a recorded grant or withdrawal to the exceptions that are held."""
    rules, options = world.parameters.exceptions, world.options
    rule, simulated = rules[update.code], _is_simulated(world, registration)
    held = world.held_exceptions[_PED if rule.ped else _STANDARD]
    # A simulated re-listing copies neither a PED nor the exceptions of another country.
    copied_from = world.courses[registration].history
    if simulated and (rule.ped or country_of(world, copied_from) != country_of(world, registration)):
        return
    already_held, has_value = held_exceptions.is_held(held, rules, update.code), not math.isnan(update.value)
    if update.kind == WITHDRAWAL:
        if already_held:
            held_exceptions.withdraw(held)
    elif options.recorded_exceptions and not simulated:
        fallback = held.equivalent if already_held else rule.start
        equivalent = update.value if has_value else fallback
        held_exceptions.grant(held, rules, update.code, time, equivalent, has_value)
        held_exceptions.end_delay(held, rules, time)  # A recorded value counts at once.
        if not update.last:  # The schedule takes over only after the last recorded value.
            held.next_rise = math.inf
    elif already_held:
        held.recorded = True
    else:
        granted_earlier = options.recorded_earlier_grants and time <= options.start
        keeps_value = has_value and granted_earlier and not (rule.ped or simulated)
        equivalent = min(update.value, rule.limit) if keeps_value else rule.start
        held_exceptions.grant(held, rules, update.code, time, equivalent, has_value)


@compiled
def _grant_by_rules(world: World, row: int) -> None:
    """Grant or withdraw exceptions as the policy's `grant` rules say.

    The rules for an SE or NSE are asked first, and can read the PED. If that then changes, all are asked
    again. They start from what was held before, so that a first answer that was wrong restarts nothing.
    """
    state = world.shared.states[row]
    for slot in (_STANDARD, _PED):
        world.held_before_grants[slot] = world.held_exceptions[slot]
    ped_equivalent = state[STATE.ped_equivalent]
    _ask_grants(world, row)
    if state[STATE.ped_equivalent] != ped_equivalent:
        _ask_grants(world, row)


@compiled
def _ask_grants(world: World, row: int) -> None:
    """Ask the rules once for the SE or NSE, and once for the PED. A recorded exception comes first.

    A rule is asked as if its own grant were not held. Otherwise a condition on the score could undo itself.
    """
    state, rules = world.shared.states[row], world.parameters.exceptions
    for slot in (_STANDARD, _PED):
        world.held_exceptions[slot] = world.held_before_grants[slot]
        held = world.held_exceptions[slot]
        if held.recorded:
            continue
        if slot == _PED:
            state[STATE.ped_equivalent] = 0
        else:
            state[STATE.exception] = state[STATE.equivalent] = state[STATE.bonus] = 0
        routine = ROUTINE.grant_ped if slot == _PED else ROUTINE.grant
        run_routine(world, routine, world.shared.states[row : row + 1])
        number = int(state[STATE.class_key])
        if number == NO_EXCEPTION:
            held_exceptions.clear(held)
        elif number != held.granted:
            held_exceptions.grant_by_rule(held, rules, number, state[STATE.time])
        _write_exceptions(state, world.held_exceptions)


@inlined
def _write_exceptions(state: Floats, held: Records) -> None:
    """Copy the exceptions that are held into a state. One that is still delayed is worth nothing."""
    standard, ped = held[_STANDARD], held[_PED]
    state[STATE.exception] = standard.rule
    state[STATE.bonus] = 0.0 if standard.delayed else standard.bonus
    state[STATE.equivalent] = 0.0 if standard.delayed else standard.equivalent
    state[STATE.ped_equivalent] = 0.0 if ped.delayed else ped.equivalent


@inlined
def _is_simulated(world: World, registration: int) -> bool:
    return bool(world.courses[registration].previous != NOBODY)


@inlined
def country_of(world: World, registration: int) -> int:
    center = int(world.shared.registrations[registration, REGISTRATION.center])
    return int(world.cohort.sites[center].country)
