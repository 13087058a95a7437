"""The search's one random generator."""

from __future__ import annotations

import numpy as np

from lsframework.native.record import Record

# MULTIPLIER * 2**32 - 1 is a safe prime, which gives a period of about 2**62.
_MULTIPLIER = 2137482543
_LOW_HALF = 0xFFFFFFFF


class Randomness(Record):
    """Marsaglia's multiply-with-carry.

    It never overflows 63 bits, so Python's integers and machine integers give the same numbers.
    """

    def _seed(self, seed: int, thread: int) -> None:
        word = np.random.SeedSequence([seed, thread]).generate_state(1, np.uint64)[0]
        self._generator = 1 + int(word) % ((_MULTIPLIER << 32) - 2)

    def _random_bits(self) -> int:
        word = self._generator
        self._generator = _MULTIPLIER * (word & _LOW_HALF) + (word >> 32)
        return (word ^ (word >> 32)) & _LOW_HALF

    def random(self) -> float:
        """A uniform float between 0 and 1, both excluded."""
        return (self._random_bits() + 0.5) * 2.0**-32

    def random_below(self, count: int) -> int:
        """A uniform integer from 0 to `count - 1`."""
        if count < 1 << 22:
            return (self._random_bits() * int(count)) >> 32
        return ((self._random_bits() << 31) ^ self._random_bits()) % int(count)

    def choice(self, items: np.ndarray) -> int:
        """A uniform element of an array of integers."""
        if len(items) == 0:
            raise ValueError("choice() was given an empty array")
        return int(items[self.random_below(len(items))])
