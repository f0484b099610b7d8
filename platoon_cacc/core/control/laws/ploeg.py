"""The paper's law, which holds the last beacon, and one that blends it into an estimate.

Merco, Ferrante and Pisu, equations (1) and (6), sampled as in `core.loop`:

e = gap - (r + h·v)        ω = kp·e + kd·ė + û        h·u̇ = ω - u
"""

from __future__ import annotations

import math

from platoon_cacc.core.control.law import filtered
from platoon_cacc.core.control.laws.interface import Inputs, Law
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.loop import filter_weight


class Ploeg(Law):
    _kp: float
    _kd: float
    _period: float
    hears = "command"

    def __init__(self, settings: ControllerSettings, place: int) -> None:
        super().__init__(settings, place)
        self._kp, self._kd, self._period = settings.kp, settings.kd, settings.control_period

    def command(self, now: Inputs) -> float:
        return self._with(now, now.ahead.command)

    def _with(self, now: Inputs, feedforward: float) -> float:
        error = now.gap - now.standstill_gap - now.time_gap * now.speed
        omega = self.omega(error, now.gap_rate - now.time_gap * now.acceleration, feedforward)
        return filtered(now.previous, omega, filter_weight(now.time_gap, self._period))

    def omega(self, error: float, error_rate: float, feedforward: float) -> float:
        self.proportional, self.derivative = self._kp * error, self._kd * error_rate
        self.feedforward = feedforward
        return self.proportional + self.derivative + feedforward


class Blend(Ploeg):
    """û = â + c, with â the estimated acceleration ahead. A beacon sets c, which then fades."""

    _rate: float
    _fade: float
    _smooth_speed: float
    _correction: float
    _age: float

    def __init__(self, settings: ControllerSettings, place: int) -> None:
        super().__init__(settings, place)
        self._rate = 1 / (settings.blend_lag + self._period)
        self._fade = math.exp(-settings.blend_decay * self._period)
        self._smooth_speed, self._correction, self._age = math.nan, 0.0, math.inf

    def command(self, now: Inputs) -> float:
        speed_ahead = now.speed + now.gap_rate
        if math.isnan(self._smooth_speed):
            self._smooth_speed = speed_ahead
        estimate = (speed_ahead - self._smooth_speed) * self._rate
        self._smooth_speed += self._period * estimate
        if now.ahead.age <= self._age and now.ahead.age < math.inf:  # it has just come
            self._correction = now.ahead.command - estimate
        else:
            self._correction *= self._fade
        self._age = now.ahead.age
        return self._with(now, estimate + self._correction)
