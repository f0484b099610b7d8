"""The vehicle ahead, as late as this one could copy it from its sensors alone.

A beacon tells of a command before it shows in the motion. Without one, the estimated acceleration
comes late by the sensors' age, the estimator's lag and the vehicle's own response. For a virtual
predecessor that trails the real one by just that much, the estimate is a beacon that comes in time.
So the law follows this delayed reference as if it had a link, and is string stable likewise.
"""

from __future__ import annotations

from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.time_gaps import STAGES


class DelayedReference:
    speed: float
    _third: float  # the speeds of the STAGES lags that lead up to it
    _second: float
    _first: float
    _lag: float
    _weight: float

    def __init__(self, setup: Setup) -> None:
        self._lag, period = setup.reference.delay / STAGES, setup.controller.control_period
        self._weight = period / (self._lag + period)
        self.restart(0.0)

    def restart(self, speed_ahead: float) -> None:
        self.speed = self._third = self._second = self._first = speed_ahead

    def follow(self, speed_ahead: float) -> None:
        self._first += self._weight * (speed_ahead - self._first)
        self._second += self._weight * (self._first - self._second)
        self._third += self._weight * (self._second - self._third)
        self.speed += self._weight * (self._third - self.speed)

    def coming(self) -> float:
        """The speed ahead in two of the reference's delays, if it goes on changing as it has."""
        return self._first + 3 * (self._first - self.speed)

    def trend(self) -> float:
        """The acceleration ahead, averaged over the reference's delay."""
        return (self._first - self.speed) * (1 / ((STAGES - 1) * self._lag))

    def distance(self) -> float:
        """How far it is behind the vehicle ahead."""
        return self._lag * (self._first + self._second + self._third + self.speed)
