"""Random numbers that depend only on a seed, a vehicle, a purpose and a count.

There is no generator to advance, so a link or a sensor draws the same numbers alone in a ROS node
as in a batch of a thousand runs. The mixing function is SplitMix64's.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from platoon_cacc.core.arrays import Array

_GOLDEN = 0x9E3779B97F4A7C15


def _mixed(value: Array) -> Array:
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


class Dice:
    """One independent stream for each (seed, vehicle). `purpose` is a number below 256."""

    def __init__(self, keys: Sequence[tuple[int, int]], purpose: int) -> None:
        packed = [(seed << 32) | (vehicle << 8) | purpose for seed, vehicle in keys]
        self._keys = _mixed(np.array(packed, dtype=np.uint64) + np.uint64(_GOLDEN))

    def uniform(self, count: int) -> Array:
        """The `count`-th draw of every stream, in [0, 1)."""
        bits = _mixed(self._keys + np.uint64((count * _GOLDEN) % 2**64))
        return (bits >> np.uint64(11)) * 2.0**-53

    def normal(self, count: int) -> Array:
        radius = np.sqrt(-2 * np.log1p(-self.uniform(2 * count)))
        return radius * np.cos(2 * np.pi * self.uniform(2 * count + 1))
