"""General algorithms on arrays: selecting the rows that pass a test, and numbering distinct keys."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from elas_engine.interface import Indices, Records
from elas_engine.random_draws import combine
from elas_engine.runtime.jit import compiled, inlined, lowest_bit, prefetch
from elas_engine.world import NO_CLASS

_CACHE_LINE = 64  # The processor fetches so many bytes of memory at a time.


@inlined
def select_rows(
    selected: Indices, first: int, stop: int, test: Callable[[Any, Any], bool], given: Any
) -> int:
    """Write to `selected` the rows from `first` to `stop` that pass `test(given, row)`, and count them.

    The processor would often guess a branch on each row wrongly. So every row is written, and the next one
    overwrites it unless it has passed.
    """
    count = 0
    for row in range(first, stop):
        selected[np.uint64(count)] = row
        count += test(given, np.uint64(row))
    return count


@inlined
def select_rare_rows(
    selected: Indices, first: int, stop: int, test: Callable[[Any, Any], bool], given: Any
) -> int:
    """Select rows as `select_rows` does. This is quicker if few pass, and the test reads one plain array.

    The processor can then test several rows at once. The tests of 64 rows go into the bits of one number,
    and only the bits that are set are visited.
    """
    count = 0
    for start in range(first, stop, 64):
        bits = np.uint64(0)
        for bit in range(min(64, stop - start)):
            bits |= np.uint64(test(given, np.uint64(start + bit))) << np.uint64(bit)
        while bits:
            selected[np.uint64(count)] = start + lowest_bit(bits)
            count += 1
            bits &= bits - np.uint64(1)  # This clears the lowest bit.
    return count


@inlined
def prefetch_row(table: Any, row: int) -> None:
    """Start to fetch a row from memory, and the beginning of the next. Many can be on their way at once."""
    first_byte = table.ctypes.data + np.uint64(row * table.strides[0])
    for offset in range(0, table.strides[0] + _CACHE_LINE, _CACHE_LINE):
        prefetch(first_byte + np.uint64(offset))


@compiled
def class_number(classes: Records, class_key: float) -> int:
    """Return the number of a key, from 1 in order of appearance, or NO_CLASS if it is NaN or has no room.

    `classes` is a hash table that is never more than half full. Its first row counts the classes.
    """
    if math.isnan(class_key):
        return NO_CLASS
    slot_count = len(classes) - 1
    slot = 1 + int(combine(np.uint64(0), np.uint64(class_key)) % np.uint64(slot_count))
    while classes[slot].number != NO_CLASS and classes[slot].class_key != class_key:
        slot = 1 + slot % slot_count
    if classes[slot].number == NO_CLASS and classes[0].number < slot_count // 2:
        classes[0].number += 1
        classes[slot].number, classes[slot].class_key = classes[0].number, class_key
    return int(classes[slot].number)
