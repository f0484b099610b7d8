"""The speed not to pass: the set speed, and the one from which the sensors see a stop in time."""

from __future__ import annotations

import math

from platoon_cacc.core.control.law import Reading, filtered
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import filter_weight

GAIN = 1.0  # 1/s at most; a slow vehicle gets less, so that it does not overshoot


class Cruise:
    speed: float  # to keep on this tick
    capped: bool  # it has lately held back a vehicle that follows another
    by_range: bool
    _kept_speed: float
    _set_speed: float
    _sight_speed: float
    _gain: float
    _comfort: float
    _highest: float
    _period: float
    _had_target: bool
    _capped_until: float

    def __init__(self, setup: Setup) -> None:
        self.speed, self.capped, self._capped_until = math.inf, False, 0.0
        self._kept_speed, self._had_target = 0.0, True
        self._sight_speed = setup.sight_speed
        self._gain = min(GAIN, 0.4 / (sum(setup.response) + setup.senses.mean_age))
        self._comfort = setup.supervisor.comfort_acceleration
        self._highest, self._period = (
            setup.vehicle.max_acceleration,
            setup.controller.control_period,
        )
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        wanted = setup.supervisor.set_speed
        self._set_speed = math.inf if wanted is None else wanted
        self.by_range = self._sight_speed < self._set_speed

    def driven_at(self, speed: float) -> None:
        """Something else sets the speed. With no target, this is the one to keep afterwards."""
        self._kept_speed = speed

    def update(self, now: float, reading: Reading) -> None:
        if self._had_target:
            self._kept_speed = reading.speed
        self._had_target = reading.has_target
        keep = not reading.has_target and self._set_speed == math.inf
        self.speed = min(self._kept_speed if keep else self._set_speed, self._sight_speed)
        self.capped = now < self._capped_until

    def limit(
        self, now: float, reading: Reading, previous: float, wanted: float, lag: float, load: float
    ) -> float:
        """`wanted`, or less to settle on the speed. The term lag·a cancels the command filter."""
        coming = reading.speed + lag * reading.acceleration
        omega = max(self._gain * (self.speed - coming), -self._comfort)
        if not reading.has_target:
            omega = min(omega, self._comfort)
        elif omega >= self._highest:
            return wanted
        cruising = filtered(previous, omega + load, filter_weight(lag, self._period))
        if not reading.has_target:
            return cruising
        if cruising < wanted:
            self._capped_until = now + DWELL
        return min(cruising, wanted)
