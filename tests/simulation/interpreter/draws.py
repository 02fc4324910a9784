"""The random numbers of a run, in plain Python integers.

The manual says what a draw depends on, but not how it is calculated. So the hash functions here repeat
those of the engine. If they stop agreeing, a seed that a user has stored no longer gives the same result.
"""

import struct
from hashlib import blake2b

from attrs import frozen

MASK = 2**64 - 1
LOTTERY, SUPPLY = 13, 14  # Each purpose has draws of its own.
GRAFT_NUMBERS = {"whole": 0, "left_lateral": 1, "extended_right": 2, "right_lobe": 3, "left_lobe": 4}


@frozen
class Draws:
    run_key: int = 0  # A match list outside any run has the key 0.

    @classmethod
    def of_run(cls, seed, number):
        return cls(_combine(_combine(0, seed), number))

    def supply(self, donor_id):
        """Return the number that decides whether this donor takes part in the run."""
        return self._uniform(SUPPLY, _key(donor_id))

    def lottery(self, donor_id, graft, argument):
        """Return the value of `lottery(argument)` for this graft."""
        of_graft = self._uniform(LOTTERY, _combine(_key(donor_id), GRAFT_NUMBERS[graft]))
        number = _key(argument) >> 12 if isinstance(argument, str) else argument
        return _fraction(_mix(_mix(_bits(of_graft)) + _bits(number)))

    def _uniform(self, purpose, key):
        return _fraction(_combine(_combine(self.run_key, purpose), key))


def _key(text):
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


def _bits(number):
    # Adding 0.0 turns -0.0 into 0.0, since the two are the same value in a policy.
    return int.from_bytes(struct.pack("<d", number + 0.0), "little")


def _combine(first, second):
    return _mix(first * 0xD1342543DE82EF95 + second + 0x9E3779B97F4A7C15)


def _mix(key):
    """Return the key scrambled by the finaliser of SplitMix64."""
    key &= MASK
    key = (key ^ (key >> 30)) * 0xBF58476D1CE4E5B9 & MASK
    key = (key ^ (key >> 27)) * 0x94D049BB133111EB & MASK
    return key ^ (key >> 31)


def _fraction(key):
    return ((key >> 12) + 0.5) / 2**52
