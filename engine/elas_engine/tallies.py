"""What the transplants of this run come to so far, for the rules to read."""

import math

from elas_engine import interface as i
from elas_engine.columns import OFFER
from elas_engine.machine import ask
from elas_engine.runtime.jit import compiled
from elas_engine.world import World


@compiled
def reset(w: World) -> None:
    for tally, span in enumerate(w.tally_spans):
        span.oldest = span.stop = w.tally_starts[tally, 0] = 0
        for group in range(len(w.machine.tallies)):
            w.tally_starts[tally, group + 1] = 0
            _summarize(w, tally, group)


@compiled
def measure(w: World, place: int) -> None:
    """Note what this transplant adds to each tally. No rule sees it before `add`."""
    for tally, asked in enumerate(w.program.tallies):
        new = w.tallied[tally, w.tally_spans[tally].stop]
        new.time, new.group = w.machine.offer[0, OFFER.time], ask(w.machine, asked.group, w.entries, place)
        if new.group >= 0:
            new.value = ask(w.machine, asked.value, w.entries, place)


@compiled
def add(w: World) -> None:
    for tally, span in enumerate(w.tally_spans):
        new = w.tallied[tally, span.stop]
        if new.group >= 0:
            span.stop += 1
            _change(w, tally, new.group, new.value, 1)


@compiled
def forget(w: World, time: float) -> None:
    """Drop the transplants that now lie as far back as a tally looks, or further."""
    for tally, span in enumerate(w.tally_spans):
        since = time - w.parameters.durations[1 + tally]
        while span.oldest < span.stop and w.tallied[tally, span.oldest].time <= since:
            old = w.tallied[tally, span.oldest]
            span.oldest += 1
            _change(w, tally, old.group, old.value, -1)


@compiled
def _change(w: World, tally: int, group: int, value: float, by: int) -> None:
    """Put a value in its sorted place, or take it out."""
    values, starts = w.tally_values[tally], w.tally_starts[tally]
    place, used = starts[group], starts[len(starts) - 1]
    while place < starts[group + 1] and values[place] < value:
        place += 1
    if by > 0:
        for later in range(used, place, -1):
            values[later] = values[later - 1]
        values[place] = value
    else:
        for later in range(place, used - 1):
            values[later] = values[later + 1]
    for later in range(group + 1, len(starts)):
        starts[later] += by
    _summarize(w, tally, group)


@compiled
def _summarize(w: World, tally: int, group: int) -> None:
    values = w.tally_values[tally, w.tally_starts[tally, group] : w.tally_starts[tally, group + 1]]
    statistic, count, result = w.program.tallies[tally].statistic, len(values), 0.0
    if statistic == i.COUNT:
        result = count
    elif count == 0 and statistic != i.SUM:
        result = math.nan
    elif statistic <= i.MEAN:
        for value in values:
            result += value
        result /= count if statistic == i.MEAN else 1
    elif statistic == i.MEDIAN:
        result = (values[(count - 1) // 2] + values[count // 2]) / 2
    else:
        result = values[0 if statistic == i.MIN else count - 1]
    w.machine.tallies[group, tally] = result
