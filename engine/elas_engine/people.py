"""People with several registrations. A transplant or a death under one of them cuts the others short."""

import math

from elas_engine.columns import REGISTRATION, STATE
from elas_engine.runtime.jit import compiled
from elas_engine.waiting_list import remove_cut_short
from elas_engine.world import NOBODY, World


@compiled
def reset(world: World, cut_at_deaths: bool) -> None:
    """Undo the cuts of the last run."""
    for course in world.courses[: len(world.cohort.registrations)]:
        course.cut = math.inf
    if cut_at_deaths:
        for registration in world.cohort.repeated:
            _cut_at_death(world, registration)
    world.now[0].next_cut = -math.inf


@compiled
def cut_at_transplant(world: World, registration: int, time: float) -> None:
    """End all of a recipient's registrations, except the recorded re-listings that are still to come."""
    people = world.cohort.people
    if registration >= len(people) or people[registration].next == registration:
        return
    other = registration
    while True:  # This goes once round the ring of the person's registrations.
        other = people[other].next
        if people[other].relisting and world.shared.registrations[other, REGISTRATION.listed] > time:
            world.courses[other].cut = math.inf
        else:
            world.courses[other].cut = min(world.courses[other].cut, time)
        if other == registration:
            break
    _cut_at_death(world, registration)
    remove_cut_short(world, time)


@compiled
def _cut_at_death(world: World, registration: int) -> None:
    """Find the first death under any of a person's uncut registrations, and end the others at that time."""
    people = world.cohort.people
    dies_under, time_of_death = NOBODY, math.inf
    other = registration
    while True:  # This goes once round the ring of the person's registrations.
        other = people[other].next
        course = world.courses[other]
        end = world.shared.states[course.stop - 1, STATE.time]
        if people[other].dies and course.cut == math.inf and end < time_of_death:
            dies_under, time_of_death = other, end
        if other == registration:
            break
    if dies_under == NOBODY:
        return
    other = people[dies_under].next
    while other != dies_under:
        world.courses[other].cut = min(world.courses[other].cut, time_of_death)
        other = people[other].next
