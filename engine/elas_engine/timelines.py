"""A registration's course until it would leave the list, as a row for each state.

Allocation does not change that course, it only cuts it short. So recorded registrations are laid out once
for all runs, and only simulated re-listings during one.
"""

import math

from elas_engine import held_exceptions as exceptions
from elas_engine import interface as i
from elas_engine.classes import class_number
from elas_engine.columns import GONE, INACTIVE, REGISTRATION, STATE
from elas_engine.interface import ROUTINE, Floats, Ints, NoRoomError, Records
from elas_engine.machine import run
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import NOT_ACTIVE, World

# The column that each plain kind of update sets.
_SETS = (STATE.status, STATE.aco, STATE.marked_down, STATE.disease, STATE.lab, STATE.profile)


@compiled
def lay_out(w: World, registration: int, profile: float) -> None:
    """Add a registration's states. The last is GONE, from infinity if that is after the end."""
    course, states, held, rules = w.courses[registration], w.machine.states, w.held, w.parameters.exceptions
    listed = w.machine.registrations[registration, REGISTRATION.listed]
    born = w.machine.registrations[registration, REGISTRATION.born]
    update, stop = w.cohort.histories[course.history], w.cohort.histories[course.history + 1]
    rows, age, date, stay, lab_age = w.parameters.thresholds, 0, 0, 0, 0
    ages, dates, stays, lab_ages = rows[0], rows[1], rows[2], rows[3]
    course.first = row = w.now[0].states
    _begin(w, registration, profile)
    while True:
        update_at = listed + w.cohort.updates[update].after if update < stop else math.inf
        labs_at = states[row, STATE.labs_time] + lab_ages[lab_age]
        time = min(update_at, born + ages[age], dates[date], listed + stays[stay], labs_at)
        if w.program.grants and time > states[row, STATE.time]:
            _grant_by_rule(w, row)
        rising = held[0] if held[0].next_rise <= held[1].next_rise else held[1]
        time = min(time, rising.next_rise)
        if time > w.options.end or (time == update_at and w.cohort.updates[update].kind == i.EXIT):
            break
        if time > states[row, STATE.time]:
            row = _next_state(states, row, time)
        if time == rising.next_rise:
            exceptions.rise(rising, rules, born)
        elif time == update_at:
            _apply(w, registration, w.cohort.updates[update], states[row], time)
            lab_age *= w.cohort.updates[update].kind != i.LAB
            update += 1
        else:
            age += time == born + ages[age]
            date += time == dates[date]
            stay += time == listed + stays[stay]
            lab_age += time == labs_at
        _note_exceptions(states[row], held)
    row = _next_state(states, row, math.inf if time > w.options.end else max(time, listed))
    states[row, STATE.status] = GONE
    course.stop = w.now[0].states = row + 1


@compiled
def complete(w: World, first: int, stop: int) -> None:
    """Work out scores, classes and clocks for the states of whole registrations."""
    states = w.machine.states
    run(w.machine, ROUTINE.state, states[first:stop])
    for row in range(first, stop):
        state = states[row]
        active = INACTIVE < state[STATE.status] < GONE
        state[STATE.class_key] = (
            class_number(w.candidate_classes, state[STATE.class_key]) if active else NOT_ACTIVE
        )
        for clock in range(len(w.program.clocks)):
            _wind(states, w.clock_starts[:, clock], w.program.clocks[clock], first, row)


@inlined
def _wind(states: Floats, starts: Ints, clock: Ints, first: int, row: int) -> None:
    """Add up the time since the value was last lower, a whole earlier stretch at a time."""
    value, counting, held = clock[0], clock[1], clock[2]
    start, total = row, 0.0
    while start > first and states[start - 1, STATE.status] != GONE:
        earlier = states[start - 1]
        if not earlier[value] >= states[row, value]:
            total += earlier[value] * 0 + states[row, value] * 0  # missing, if either is
            break
        if states[row, STATE.status] != GONE:
            total += earlier[held] + earlier[counting] * (states[start, STATE.time] - earlier[STATE.time])
        start = starts[start - 1]
    starts[row], states[row, held] = start, total


@compiled
def _begin(w: World, registration: int, profile: float) -> None:
    if w.now[0].states + 2 > len(w.machine.states):
        raise NoRoomError
    person, state, rules = (
        w.machine.registrations[registration],
        w.machine.states[w.now[0].states],
        w.parameters.exceptions,
    )
    for column in range(len(STATE)):
        state[column] = 0
    state[STATE.time], state[STATE.registration] = person[REGISTRATION.listed], registration
    state[STATE.status], state[STATE.profile], state[STATE.disease] = INACTIVE, profile, math.nan
    state[STATE.center], state[STATE.labs_time] = person[REGISTRATION.center], person[REGISTRATION.listed]
    state[STATE.marked_down_to] = math.nan
    exceptions.clear(w.held[0])
    exceptions.clear(w.held[1])
    if w.courses[registration].previous >= 0:
        age = person[REGISTRATION.listed] - person[REGISTRATION.born]
        ped = exceptions.ped_for(rules, country_of(w, registration), age)
        if ped != 0:
            exceptions.grant(w.held[1], rules, ped, person[REGISTRATION.listed], rules[ped].start, True)
    _note_exceptions(state, w.held)


@inlined
def _next_state(states: Floats, row: int, time: float) -> int:
    if row + 1 >= len(states):
        raise NoRoomError
    for column in range(len(STATE)):
        states[row + 1, column] = states[row, column]
    states[row + 1, STATE.time] = time
    return row + 1


@inlined
def _apply(w: World, registration: int, update: Records, state: Floats, time: float) -> None:
    copied = w.courses[registration].previous >= 0
    if update.kind >= i.GRANT:
        _apply_exception(w, registration, update, time)
    elif not (copied and update.kind == i.PROFILE):
        state[_SETS[update.kind]] = update.code
    if update.kind == i.LAB:
        state[STATE.labs_time] = time
    elif update.kind == i.MARK_DOWN:
        state[STATE.marked_down_to] = update.value


@compiled
def _apply_exception(w: World, registration: int, update: Records, time: float) -> None:
    rules, course = w.parameters.exceptions, w.courses[registration]
    rule, copied = rules[update.code], course.previous >= 0
    held = w.held[int(rule.ped)]
    if copied and (rule.ped or country_of(w, course.history) != country_of(w, registration)):
        return
    has_value = not math.isnan(update.value)
    if update.kind == i.WITHDRAWAL:
        if exceptions.is_held(held, rules, update.code):
            exceptions.clear(held)
    elif w.options.recorded_exceptions and not copied:
        otherwise = held.equivalent if exceptions.is_held(held, rules, update.code) else rule.start
        exceptions.grant(held, rules, update.code, time, update.value if has_value else otherwise, has_value)
        exceptions.begin(held, rules, time)  # recorded values know no delay
        if not update.last:
            held.next_rise = math.inf
    elif exceptions.is_held(held, rules, update.code):
        held.by_rule = False
    else:
        earlier = w.options.recorded_earlier_grants and time <= w.options.start
        carried_in = has_value and earlier and not (rule.ped or copied)
        exceptions.grant(
            held,
            rules,
            update.code,
            time,
            min(update.value, rule.limit) if carried_in else rule.start,
            has_value,
        )


@compiled
def _grant_by_rule(w: World, row: int) -> None:
    """A rule is asked as if its own grant were not held. Else a condition on the score could undo itself."""
    state, rules = w.machine.states[row], w.parameters.exceptions
    for ped, held in enumerate(w.held):
        if held.rule != 0 and not held.by_rule:
            continue
        if ped:
            state[STATE.ped_equivalent] = 0
        else:
            state[STATE.exception] = state[STATE.equivalent] = state[STATE.bonus] = 0
        run(w.machine, ROUTINE.grant + ped, w.machine.states[row : row + 1])
        wanted = int(state[STATE.class_key])
        if wanted == 0:
            exceptions.clear(held)
        elif wanted != held.granted:
            exceptions.grant(held, rules, wanted, state[STATE.time], rules[wanted].start, True)
            held.by_rule = True
        _note_exceptions(state, w.held)


@inlined
def _note_exceptions(state: Floats, held: Records) -> None:
    own, ped = held[0], held[1]
    state[STATE.exception], state[STATE.bonus] = own.rule, own.bonus * (not own.delayed)
    state[STATE.equivalent] = own.equivalent * (not own.delayed)
    state[STATE.ped_equivalent] = ped.equivalent * (not ped.delayed)


@inlined
def country_of(w: World, registration: int) -> int:
    return int(w.cohort.sites[int(w.machine.registrations[registration, REGISTRATION.center])].country)
