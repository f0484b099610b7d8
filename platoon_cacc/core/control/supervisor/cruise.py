"""The speed not to pass: the set speed, and the one from which the sensors see a stop in time."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.law import filtered
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import filter_weight

GAIN = 1.0  # 1/s at most; a slow vehicle gets less, so that it does not overshoot


class SpeedLimit(NamedTuple):
    speed: float
    binds: bool  # it has lately held back a vehicle that follows another
    by_range: bool


class Cruise:
    _kept_speed: float  # on an open road, if there is no set speed
    _binds_until: float
    _set_speed: float
    _sight_speed: float
    _gain: float
    _comfort: float
    _highest: float
    _period: float

    def __init__(self, setup: Setup) -> None:
        self._kept_speed, self._binds_until, self._sight_speed = math.nan, 0.0, setup.sight_speed
        self._gain = min(GAIN, 0.4 / (sum(setup.response) + setup.senses.mean_age))
        self._comfort = setup.supervisor.comfort_acceleration
        self._highest = setup.vehicle.max_acceleration
        self._period = setup.controller.control_period
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        wanted = setup.supervisor.set_speed
        self._set_speed = math.inf if wanted is None else wanted

    def update(self, now: float, speed: float, has_target: bool, engaged: bool) -> SpeedLimit:
        if has_target or not engaged or math.isnan(self._kept_speed):
            self._kept_speed = speed
        keep = not has_target and self._set_speed == math.inf
        limit = smaller(self._kept_speed if keep else self._set_speed, self._sight_speed)
        return SpeedLimit(limit, now < self._binds_until, self._sight_speed < self._set_speed)

    def command(
        self, now: float, own: Own, speed: float, previous: float, following: float, lag: float
    ) -> float:
        """`following`, or less to settle on `speed`. On an open road `following` is infinite.

        The term lag·a cancels the command filter.
        """
        omega = larger(self._gain * (speed - own.speed - lag * own.acceleration), -self._comfort)
        if following == math.inf:
            omega = smaller(omega, self._comfort)
        elif omega >= self._highest:
            return following
        cruising = filtered(previous, omega + own.load, filter_weight(lag, self._period))
        if cruising < following < math.inf:
            self._binds_until = now + DWELL
        return smaller(cruising, following)
