"""What follows a transplant: when the graft fails, and whether the recipient is listed again first.

A simulated re-listing copies the history of a similar one from the pool of recorded re-listings.
"""

import math

from elas_engine import random_draws as draws
from elas_engine import timelines, waiting_list
from elas_engine.arrays import select_rare_rows
from elas_engine.columns import DAY, HIGH_URGENCY, OFFER, REGISTRATION, STATE
from elas_engine.interface import ROUTINE, Floats, Records
from elas_engine.routines import ask
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import NOBODY, World

# How badly a recorded re-listing fits. The worse grades are admitted only if the better ones are too few.
_FITS, _OTHER_COUNTRY, _OTHER_PERIOD, _TOO_FAR = 0.0, 1.0, 2.0, 3.0


@compiled
def follow_up(world: World, position: int, event: Records) -> None:
    """Draw the times of graft failure and re-listing into `event`, and add any re-listing to the run."""
    run_key, recipient_key = world.now[0].run_key, world.courses[event.registration].key
    time, state = world.shared.offer[0, OFFER.time], world.shared.states[event.state]
    scale = ask(world, ROUTINE.failure_scale, position)
    shape = ask(world, ROUTINE.failure_shape, position)
    event.survival = ask(world, ROUTINE.survival_1y, position)
    # The time to failure has a Weibull distribution.
    time_to_failure = scale * (-math.log(draws.uniform(run_key, draws.FAILURE, recipient_key))) ** (1 / shape)
    if time_to_failure > world.behaviour.failure_horizon:
        return
    event.failure = time + time_to_failure
    urgent = state[STATE.status] == HIGH_URGENCY or state[STATE.aco] == 1
    draw = draws.uniform(run_key, draws.RELISTING, recipient_key)
    share_left = _share_left_at_relisting(world, urgent, time_to_failure, draw)
    if share_left > 0:
        relisted_after = float(math.floor(time_to_failure * (1 - share_left)))
        event.relisting = time + relisted_after
        if world.options.relisting and event.relisting < world.options.end and len(world.cohort.pool) > 0:
            _relist(world, event, relisted_after, time_to_failure - relisted_after)


@compiled
def _share_left_at_relisting(world: World, urgent: bool, time_to_failure: float, draw: float) -> float:
    """Return the share of the time to failure that is left at re-listing, or 0 if there is no re-listing."""
    for stratum in world.behaviour.strata:
        if stratum.urgent == urgent and time_to_failure < stratum.below:
            share = 0.0
            for row in world.behaviour.relisting_curve[stratum.first : stratum.stop]:
                cumulative_probability, next_share = row[0], row[1]
                if cumulative_probability >= draw:
                    break
                share = next_share
            return share
    return 0.0


@compiled
def _relist(world: World, event: Records, relisted_after: float, stay: float) -> None:
    """Add a new registration for a recipient, who has the time `stay` left until the graft fails."""
    now, registrations = world.now[0], world.shared.registrations
    previous, new = event.registration, now.registration_count
    now.registration_count += 1
    for column in range(registrations.shape[1]):
        registrations[new, column] = registrations[previous, column]
    registrations[new, REGISTRATION.listed] = event.relisting
    registrations[new, REGISTRATION.retransplant] = True
    registrations[new, REGISTRATION.since_transplant] = relisted_after

    course, previous_key = world.courses[new], world.courses[previous].key
    age_at_transplant = event.relisting - relisted_after - registrations[new, REGISTRATION.born]
    _compare_with_pool(world, timelines.country_of(world, new), age_at_transplant, relisted_after, stay)
    neighbour = _draw_neighbour(world, draws.uniform(now.run_key, draws.HISTORY, previous_key))
    course.history = world.cohort.pool[neighbour].history
    course.key = draws.combine(previous_key, previous_key)
    course.previous, course.cut = previous, math.inf

    timelines.lay_out(world, new, profile=world.shared.states[event.state, STATE.profile])
    timelines.complete(world, course.first, course.stop)
    waiting_list.admit(world, new)


@compiled
def _compare_with_pool(world: World, country: int, age: float, relisted_after: float, stay: float) -> None:
    """Set the squared distance and the grade of mismatch between this re-listing and each recorded one."""
    points, distances = world.pool_points, world.pool_distances
    point = (age / DAY, math.log(math.ceil(relisted_after / DAY + 2)), math.log(math.ceil(stay / DAY + 2)))
    x, y, z = _coordinate(world, point, 0), _coordinate(world, point, 1), _coordinate(world, point, 2)
    for n in range(len(distances)):
        distances[n] = (x - points[0, n]) ** 2 + (y - points[1, n]) ** 2 + (z - points[2, n]) ** 2

    behaviour, traits, mismatches = world.behaviour, world.pool_traits, world.pool_mismatches
    ages, intervals, stays, countries = traits[0], traits[1], traits[2], traits[3]
    age_gap, time_gap, early = behaviour.pool_age_gap, behaviour.pool_time_gap, behaviour.early_relisting
    # This loop uses `|` in place of `or`, so that the processor can take several rows at once.
    for n in range(len(mismatches)):
        too_far = (abs(intervals[n] - relisted_after) > time_gap) | (abs(stays[n] - stay) > time_gap)
        too_far |= abs(ages[n] - age) > age_gap
        mismatch = _FITS if countries[n] == country else _OTHER_COUNTRY
        if (intervals[n] < early) != (relisted_after < early):
            mismatch = _OTHER_PERIOD
        mismatches[n] = _TOO_FAR if too_far else mismatch


@inlined
def _coordinate(world: World, point: tuple[float, float, float], axis: int) -> float:
    axes = world.pool_axes
    return float(point[0] * axes[0, axis] + point[1] * axes[1, axis] + point[2] * axes[2, axis])


@compiled
def _draw_neighbour(world: World, draw: float) -> int:
    """Return one of the nearest recorded re-listings, from the best grades that have enough of them."""
    distances, admitted = world.pool_distances, world.selected_rows
    wanted = min(world.behaviour.pool_neighbours, len(distances))
    worst_grade, admitted_count = _FITS, 0
    while admitted_count < wanted:
        admitted_count = select_rare_rows(
            admitted, 0, len(distances), _fits, (world.pool_mismatches, worst_grade)
        )
        worst_grade += 1
    # Take out the nearest again and again, until the drawn rank is reached.
    nearest = NOBODY
    for _ in range(1 + int(draw * wanted)):
        nearest, least = NOBODY, math.inf
        for row in admitted[:admitted_count]:
            if distances[row] < least:
                nearest, least = row, distances[row]
        distances[nearest] = math.inf
    return nearest


@inlined
def _fits(given: tuple[Floats, float], row: int) -> bool:
    mismatches, worst_grade = given
    return bool(mismatches[row] <= worst_grade)
