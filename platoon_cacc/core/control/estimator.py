"""The motion of the vehicle ahead, from the sensors alone."""

from __future__ import annotations

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup


class Estimator:
    speed: float
    _period: float
    _weight: float
    _leap: float
    _started: bool
    _had_target: bool

    def __init__(self, setup: Setup) -> None:
        self._period = setup.controller.control_period
        self._weight = self._period / (setup.supervisor.estimator_lag + self._period)
        self._leap = 1.5 * setup.predecessor_braking
        self.speed, self._started, self._had_target = 0.0, False, True

    def update(self, reading: Reading, wary: bool) -> float:
        """The acceleration ahead. If `wary`, a leap in speed is a new target, and starts afresh."""
        measured = reading.speed + reading.gap_rate
        if not self._started:
            self.speed, self._started = measured, True
        change = self._weight * (measured - self.speed)
        self.speed += change
        estimate = change / self._period
        if (wary and abs(estimate) > self._leap) or reading.has_target != self._had_target:
            self.speed, estimate = measured, 0.0
        self._had_target = reading.has_target
        return estimate
