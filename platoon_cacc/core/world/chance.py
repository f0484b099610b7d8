"""Random numbers that depend only on a seed, a vehicle, a purpose and a count.

There is no generator to advance, so a link or a sensor draws the same numbers in a ROS node as
offline. The mixing function is SplitMix64's.
"""

from __future__ import annotations

import math
from enum import IntEnum

from platoon_cacc.core.arithmetic import Bits, bits

_GOLDEN = 0x9E3779B97F4A7C15
_STEP = 2.0**-53


class Purpose(IntEnum):
    """A change to these numbers would change every stored run."""

    LOSS = 0
    STATE = 1
    JITTER = 2
    LIE = 3
    SPEED = 16
    ACCELERATION = 17
    GAP = 18
    GAP_RATE = 19
    MISS = 20
    FALSE_TARGET = 21
    JUMP = 22


def _mixed(value: Bits) -> Bits:
    value = bits((value ^ (value >> 30)) * 0xBF58476D1CE4E5B9)
    value = bits((value ^ (value >> 27)) * 0x94D049BB133111EB)
    return value ^ (value >> 31)


class Dice:
    """An independent stream for each `key`, which is (seed, vehicle), and each purpose."""

    _stream: Bits

    def __init__(self, key: tuple[int, int], purpose: Purpose) -> None:
        self._stream = bits(((key[0] << 32) | (key[1] << 8) | purpose) + _GOLDEN)

    def uniform(self, count: int) -> float:
        """The `count`-th draw, in [0, 1)."""
        return (_mixed(bits(_mixed(self._stream) + bits(count) * _GOLDEN)) >> 11) * _STEP

    def normal(self, count: int) -> float:
        radius = math.sqrt(-2 * math.log1p(-self.uniform(2 * count)))
        return radius * math.cos(2 * math.pi * self.uniform(2 * count + 1))
