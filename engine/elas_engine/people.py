"""A transplant or a death under one of a person's registrations cuts their others short."""

import math

from elas_engine.columns import REGISTRATION, STATE
from elas_engine.runtime.jit import compiled
from elas_engine.waiting_list import take_off_those_cut
from elas_engine.world import World


@compiled
def reset(w: World, deaths_count: bool) -> None:
    for course in w.courses[: len(w.cohort.registrations)]:
        course.cut = math.inf
    for registration in w.cohort.repeated[: len(w.cohort.repeated) * deaths_count]:
        _cut_at_death(w, registration)
    w.now[0].next_cut = -math.inf


@compiled
def note_transplant(w: World, registration: int, time: float) -> None:
    people = w.cohort.people
    if registration >= len(people) or people[registration].next == registration:
        return
    other = registration
    while True:
        other = people[other].next
        later = people[other].relisting and w.machine.registrations[other, REGISTRATION.listed] > time
        w.courses[other].cut = math.inf if later else min(w.courses[other].cut, time)
        if other == registration:
            break
    _cut_at_death(w, registration)
    take_off_those_cut(w, time)


@compiled
def _cut_at_death(w: World, registration: int) -> None:
    """The person dies under the uncut registration whose history has the first death."""
    people, other, first, death = w.cohort.people, registration, -1, math.inf
    while True:
        other = people[other].next
        course = w.courses[other]
        end = w.machine.states[course.stop - 1, STATE.time]
        if people[other].dies and course.cut == math.inf and end < death:
            first, death = other, end
        if other == registration:
            break
    other = first
    while first >= 0 and people[other].next != first:
        other = people[other].next
        w.courses[other].cut = min(w.courses[other].cut, death)
