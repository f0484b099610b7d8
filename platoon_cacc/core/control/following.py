"""The law's feedback, softened far from the normal gap and capped by the set speed."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup

CRUISE_GAIN = 1.0  # 1/s


class Following:
    kp: float
    kd: float
    standstill_gap: float
    time_gap: float
    normal_time_gap: float
    far_error: float  # at which the plain law would close at `approach_speed`
    kept_speed: float
    _fallback_time_gap: float
    _time_gap_step: float
    _approach_speed: float
    _comfort: float
    _min_gap: float
    _set_speed: float
    _had_target: bool

    def __init__(self, setup: Setup) -> None:
        law, supervisor = setup.controller, setup.supervisor
        self.kp, self.kd, self.standstill_gap = law.kp, law.kd, law.standstill_gap
        self.time_gap = self.normal_time_gap = law.time_gap
        self._fallback_time_gap = setup.fallback_time_gap
        self._time_gap_step = supervisor.time_gap_rate * law.control_period
        self._approach_speed = supervisor.approach_speed
        self.far_error = supervisor.approach_speed * law.kd / law.kp
        self._comfort, self._min_gap = supervisor.comfort_acceleration, setup.min_gap
        self._set_speed = math.inf if supervisor.set_speed is None else supervisor.set_speed
        self.kept_speed, self._had_target = 0.0, True

    def move_time_gap(self, trusted: bool) -> float:
        wanted, step = (
            self.normal_time_gap if trusted else self._fallback_time_gap,
            self._time_gap_step,
        )
        self.time_gap = clip(wanted, self.time_gap - step, self.time_gap + step)
        return self.time_gap

    def feedback(self, reading: Reading, error: float, rate: float) -> tuple[float, float, float]:
        """The P and D terms and their sum, softened where the spacing error is large."""
        proportional, derivative = self.kp * error, self.kd * rate
        if abs(error) <= self.far_error:
            return proportional, derivative, proportional + derivative
        # P sets the closing speed: one that a quarter of the comfort limit can take off again.
        beyond = max(error - self.far_error, 0.0)
        closing = math.sqrt(
            self._approach_speed * self._approach_speed + 0.5 * self._comfort * beyond
        )
        proportional = self.kd * (closing if error > 0 else -closing)
        approach = min(reading.gap_rate, 0.0)
        needed = approach * approach / (2 * max(reading.gap - self.standstill_gap, self._min_gap))
        hardest = max(self._comfort, 1.5 * needed)
        return proportional, derivative, clip(proportional + derivative, -hardest, self._comfort)

    def with_cruise(self, reading: Reading, follow: float) -> tuple[float, float]:
        """The ω to use, and the speed to keep if there is no target."""
        if self._had_target:
            self.kept_speed = reading.speed
        self._had_target = reading.has_target
        keep = not reading.has_target and self._set_speed == math.inf
        speed = self.kept_speed if keep else self._set_speed
        # This settles on the speed without overshoot; the h·a term cancels the filter.
        coming = reading.speed + self.time_gap * reading.acceleration
        cruise = max(CRUISE_GAIN * (speed - coming), -self._comfort)
        return min(cruise, follow if reading.has_target else self._comfort), speed
