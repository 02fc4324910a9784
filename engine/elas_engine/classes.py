"""Numbers for classes of candidates and of offers, so that standings can be kept in a table."""

import math

import numpy as np

from elas_engine.chance import combine
from elas_engine.interface import Records
from elas_engine.jit import compiled


@compiled
def class_number(classes: Records, likeness: float) -> int:
    """From 1 up, in order of appearance; 0 if there is no room or no likeness.

    `classes` is a hash table that is never more than half full. Its first row counts them.
    """
    if math.isnan(likeness):
        return 0
    slots = len(classes) - 1
    slot = 1 + int(combine(np.uint64(0), np.uint64(likeness)) % np.uint64(slots))
    while classes[slot].number != 0 and classes[slot].likeness != likeness:
        slot = 1 + slot % slots
    if classes[slot].number == 0 and classes[0].number < slots // 2:
        classes[0].number += 1
        classes[slot].number, classes[slot].likeness = classes[0].number, likeness
    return int(classes[slot].number)
