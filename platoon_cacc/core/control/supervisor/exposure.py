"""How far the gap should open towards the fallback time gap, from the outages of the last minutes.

A change of the gap is a change of speed, and those add up along the string. If the gap followed
each outage, a jammer that goes on and off would make a wave of it. So it follows their average.
"""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip, larger

MEMORY = 45.0  # s, of each of two lags in a row; one alone would pass a ripple on to the speed
HARMLESS = 0.1  # share of the time without a link that opens nothing, and that much less opens all


class Exposure:
    _recent: float
    _average: float
    _weight: float

    def __init__(self, period: float) -> None:
        self._recent, self._average, self._weight = 0.0, 0.0, period / MEMORY

    def update(self, on_sensors: float) -> float:
        """Returns the share of the way to the fallback time gap, from 0 to 1."""
        self._recent += self._weight * (on_sensors - self._recent)
        self._average += self._weight * (self._recent - self._average)
        return clip((self._average - HARMLESS) * (1 / (1 - 2 * HARMLESS)), 0.0, 1.0)

    def keep(self, share: float) -> None:
        """The gap has had to open this far, and is to close as slowly as ever."""
        self._average = larger(self._average, HARMLESS + (1 - 2 * HARMLESS) * clip(share, 0.0, 1.0))
        self._recent = larger(self._recent, self._average)
