"""Random draws, each a pure function of the run, its purpose and whom it concerns."""

import math

import numpy as np

from elas_engine.interface import Key
from elas_engine.runtime.jit import inlined

(
    CENTER_ANSWER, CENTER_OFFER_ANSWER, CENTER_CHOICE, CANDIDATE_ANSWER, RESCUE, SPLIT,
    FAILURE, RELISTING, HISTORY, REGISTRATION_EFFECT, DONOR_EFFECT, CENTER_EFFECT, SECOND_CENTER_EFFECT,
    LOTTERY, SUPPLY, CANCELLATION, COMPETES, ANSWER_TIME, NOMINATION,
) = range(19)  # fmt: skip


@inlined
def combine(key: Key, other: Key) -> Key:
    """A key for the two together, by the finaliser of SplitMix64."""
    x = np.uint64(key) * np.uint64(0xD1342543DE82EF95) + np.uint64(other) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def uniform(run: Key, purpose: int, who: Key) -> float:
    """Strictly between 0 and 1."""
    return (float(combine(combine(run, np.uint64(purpose)), who) >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def normal(run: Key, purpose: int, who: Key) -> float:
    radius = math.sqrt(-2 * math.log(uniform(run, purpose, who)))
    return radius * math.cos(2 * math.pi * uniform(run, purpose, combine(who, np.uint64(1))))
