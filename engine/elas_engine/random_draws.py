"""Random draws. Each is a pure function of the run, its purpose and whom it concerns.

No draw depends on how many came before it. So two policies see the same luck wherever they decide alike.
"""

import math

import numpy as np

from elas_engine.interface import DrawKey
from elas_engine.runtime.jit import compiled, inlined

# The purposes of a draw. A new one goes at the end, since renumbering would change every result.
(
    CENTER_ANSWER, CENTER_OFFER_ANSWER, CENTER_CHOICE, CANDIDATE_ANSWER, RESCUE, SPLIT,
    FAILURE, RELISTING, HISTORY, REGISTRATION_EFFECT, DONOR_EFFECT, CENTER_EFFECT, SECOND_CENTER_EFFECT,
    LOTTERY, SUPPLY, CANCELLATION, COMPETES, ANSWER_TIME, NOMINATION,
) = range(19)  # fmt: skip


@inlined
def combine(key: DrawKey, other: DrawKey) -> DrawKey:
    """Return one key that stands for the two together, mixed by the finaliser of SplitMix64."""
    x = np.uint64(key) * np.uint64(0xD1342543DE82EF95) + np.uint64(other) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def uniform(run_key: DrawKey, purpose: int, subject: DrawKey) -> float:
    """Return a number that lies strictly between 0 and 1."""
    key = combine(combine(run_key, np.uint64(purpose)), subject)
    return (float(key >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def random_effect(run_key: DrawKey, purpose: int, subject: DrawKey) -> float:
    """Return a standard normal number, or 0 while recorded histories are shown and there is no run."""
    if run_key == 0:
        return 0.0
    radius = math.sqrt(-2 * math.log(uniform(run_key, purpose, subject)))
    return radius * math.cos(2 * math.pi * uniform(run_key, purpose, combine(subject, np.uint64(1))))
