"""Picking out the few rows of a long table that pass a test.

A branch on each row would often be guessed wrongly. So the tests of 64 rows go into the bits of one number.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from elas_engine.interface import Places
from elas_engine.runtime.jit import inlined, lowest_bit


@inlined
def choose(chosen: Places, first: int, stop: int, test: Callable[[Any, Any], bool], given: Any) -> int:
    """Write to `chosen` the rows from `first` to `stop` for which `test(given, row)` holds. Counts them."""
    count = 0
    for start in range(first, stop, 64):
        bits = np.uint64(0)
        for bit in range(min(64, stop - start)):
            bits |= np.uint64(test(given, np.uint64(start + bit))) << np.uint64(bit)
        while bits:
            chosen[np.uint64(count)] = start + lowest_bit(bits)
            count += 1
            bits &= bits - np.uint64(1)
    return count
