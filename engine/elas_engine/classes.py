"""Numbers for classes of candidates and of offers, so that placements can be kept in a table."""

import math

import numpy as np

from elas_engine.interface import Records
from elas_engine.random_draws import combine
from elas_engine.runtime.jit import compiled


@compiled
def class_number(classes: Records, class_key: float) -> int:
    """From 1 up, in order of appearance; 0 if there is no room or no class_key.

    `classes` is a hash table that is never more than half full. Its first row counts them.
    """
    if math.isnan(class_key):
        return 0
    slots = len(classes) - 1
    slot = 1 + int(combine(np.uint64(0), np.uint64(class_key)) % np.uint64(slots))
    while classes[slot].number != 0 and classes[slot].class_key != class_key:
        slot = 1 + slot % slots
    if classes[slot].number == 0 and classes[0].number < slots // 2:
        classes[0].number += 1
        classes[slot].number, classes[slot].class_key = classes[0].number, class_key
    return int(classes[slot].number)
