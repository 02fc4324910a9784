"""Running statistics of this run's transplants, which the rules of a policy can read."""

import math

from elas_engine.columns import OFFER
from elas_engine.interface import COUNT, MEAN, MEDIAN, MIN, SUM
from elas_engine.routines import ask
from elas_engine.runtime.jit import compiled
from elas_engine.world import World


@compiled
def reset(world: World) -> None:
    """Empty every tally."""
    for tally, span in enumerate(world.tally_spans):
        span.oldest = span.stop = world.tally_starts[tally, 0] = 0
        for group in range(len(world.shared.tallies)):
            world.tally_starts[tally, group + 1] = 0
            _update_statistic(world, tally, group)


@compiled
def measure_transplant(world: World, position: int) -> None:
    """Compute what this transplant adds to each tally. No rule sees that before `add_measured` is called."""
    for tally, routines in enumerate(world.code.tallies):
        new = world.tallied[tally, world.tally_spans[tally].stop]
        new.time = world.shared.offer[0, OFFER.time]
        new.group = ask(world, routines.group, position)
        if new.group >= 0:
            new.value = ask(world, routines.value, position)


@compiled
def add_measured(world: World) -> None:
    """Add the transplant that was last measured to the tallies for which it counts."""
    for tally, span in enumerate(world.tally_spans):
        new = world.tallied[tally, span.stop]
        if new.group >= 0:
            span.stop += 1
            _insert_or_delete(world, tally, new.group, new.value, insert=True)


@compiled
def expire(world: World, time: float) -> None:
    """Drop the transplants that now lie as far back as a tally looks, or further."""
    for tally, span in enumerate(world.tally_spans):
        since = time - world.parameters.durations[1 + tally]
        while span.oldest < span.stop and world.tallied[tally, span.oldest].time <= since:
            old = world.tallied[tally, span.oldest]
            span.oldest += 1
            _insert_or_delete(world, tally, old.group, old.value, insert=False)


@compiled
def _insert_or_delete(world: World, tally: int, group: int, value: float, insert: bool) -> None:
    """Put a value in its place among the sorted values of its group, or take it out."""
    values, starts = world.tally_values[tally], world.tally_starts[tally]
    index, used = starts[group], starts[len(starts) - 1]
    while index < starts[group + 1] and values[index] < value:
        index += 1
    if insert:
        for later in range(used, index, -1):
            values[later] = values[later - 1]
        values[index] = value
    else:
        for later in range(index, used - 1):
            values[later] = values[later + 1]
    for later_group in range(group + 1, len(starts)):
        starts[later_group] += 1 if insert else -1
    _update_statistic(world, tally, group)


@compiled
def _update_statistic(world: World, tally: int, group: int) -> None:
    starts = world.tally_starts[tally]
    values = world.tally_values[tally, starts[group] : starts[group + 1]]
    statistic, count, result = world.code.tallies[tally].statistic, len(values), 0.0
    if statistic == COUNT:
        result = count
    elif count == 0 and statistic != SUM:
        result = math.nan
    elif statistic in (SUM, MEAN):
        for value in values:
            result += value
        if statistic == MEAN:
            result /= count
    elif statistic == MEDIAN:
        result = (values[(count - 1) // 2] + values[count // 2]) / 2
    elif statistic == MIN:
        result = values[0]
    else:
        result = values[count - 1]
    world.shared.tallies[group, tally] = result
