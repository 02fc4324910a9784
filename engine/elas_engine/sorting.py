"""Sorting a match list, lowest key first.

Most livers are placed near the top, so the list is sorted only as far as it is read, and a key is computed
only for the entries that tie on the keys before it. The method is a quicksort with a stack of the segments
that are still unsorted. The segment on top of the stack starts where the sorted part of the list ends.
"""

import numpy as np

from elas_engine.arrays import select_rows
from elas_engine.columns import ENTRY
from elas_engine.interface import FIRST_KEY, Floats, Indices
from elas_engine.routines import ask_all
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import World

_PIVOT_SAMPLES = 12  # The pivot is the best of about so many entries, since the top of the list is wanted.


@inlined
def restart_sort(world: World, position: int, first_key: int) -> None:
    """Treat the entries from `position` on as unsorted, to be sorted by the keys from `first_key` on."""
    now, segment = world.now[0], world.sort_stack[0]
    now.sorted_count, now.stack_height = position, 1
    segment.stop, segment.key, segment.evaluated = now.list_length, first_key, False


@compiled
def sort_prefix(world: World, count: int) -> None:
    """Put the first `count` entries in their final order."""
    now, entries, stack = world.now[0], world.entries, world.sort_stack
    while now.sorted_count < count:
        top = stack[now.stack_height - 1]
        if top.stop - now.sorted_count <= 1:
            now.sorted_count = top.stop
            now.stack_height -= 1
            continue
        if not top.evaluated:
            ask_all(world, FIRST_KEY + top.key, entries[now.sorted_count : top.stop], ENTRY.key)
            top.evaluated = True
        better_stop, tied_stop = _partition(entries, world.selected_rows, now.sorted_count, top.stop)
        tied, better = stack[now.stack_height], stack[now.stack_height + 1]
        # The last key differs for everyone, so the ties run out before the keys do.
        tied.stop, tied.key, tied.evaluated = tied_stop, top.key + 1, False
        better.stop, better.key, better.evaluated = better_stop, top.key, True
        now.stack_height += 2


@inlined
def _partition(entries: Floats, scratch: Indices, first: int, stop: int) -> tuple[int, int]:
    """Arrange a segment as better than, equal to and worse than a pivot. Return where the first two end."""
    pivot, position = entries[first, ENTRY.key], first
    while position < stop and entries[np.uint64(position), ENTRY.key] == pivot:
        position += 1
    if position == stop:  # Most keys matter in one tier, and tie in all the others.
        return first, stop
    for position in range(first, stop, 1 + (stop - first) // _PIVOT_SAMPLES):
        pivot = min(pivot, entries[position, ENTRY.key])
    tied_stop = _move_forward(entries, scratch, first, stop, pivot, with_ties=True)
    better_stop = _move_forward(entries, scratch, first, tied_stop, pivot, with_ties=False)
    return better_stop, tied_stop


@inlined
def _move_forward(
    entries: Floats, scratch: Indices, first: int, stop: int, pivot: float, with_ties: bool
) -> int:
    """Move the entries that are better than the pivot to the front, and return where they end."""
    count = select_rows(scratch, first, stop, _is_ahead, (entries, pivot, with_ties))
    if count < stop - first:
        for number in range(count):
            swap_entries(entries, first + number, scratch[np.uint64(number)])
    return first + count


@inlined
def _is_ahead(given: tuple[Floats, float, bool], position: int) -> bool:
    entries, pivot, with_ties = given
    key = entries[position, ENTRY.key]
    return bool(key <= pivot if with_ties else key < pivot)


@inlined
def swap_entries(entries: Floats, position: int, other_position: int) -> None:
    """Swap two entries, except for their last column, which holds only a routine's latest answer."""
    one, other = entries[np.uint64(position)], entries[np.uint64(other_position)]
    for column in range(ENTRY.value):
        one[column], other[column] = other[column], one[column]


@compiled
def ranks_higher_in_rescue(world: World, position: int, other_position: int) -> bool:
    """Return whether one entry comes before another by all the keys, without sorting anything."""
    entries, routine = world.entries, FIRST_KEY
    while True:  # The last key differs for everyone.
        for row in (position, other_position):
            ask_all(world, routine, entries[row : row + 1], ENTRY.key)
        if entries[position, ENTRY.key] != entries[other_position, ENTRY.key]:
            return bool(entries[position, ENTRY.key] < entries[other_position, ENTRY.key])
        routine += 1
