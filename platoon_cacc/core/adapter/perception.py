"""Joins a driver's samples, each at its own rate and age, into what the controller reads."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.adapter.settings import DriverSettings, RangeSource
from platoon_cacc.core.control.estimate.rate_filter import RateFilter
from platoon_cacc.core.control.estimate.readings import MAX_MEASURED_ACCELERATION
from platoon_cacc.core.control.estimate.target import Scan
from platoon_cacc.core.control.estimate.tracker import Tracker
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.limits import MAX_SPEED

SPEED_NOISE = 0.05  # m/s; it shapes only the first few estimates of the acceleration
SIGMAS = 5.0  # by which noise may move an echo


class Sample(NamedTuple):
    time: float
    value: float


class Ahead(NamedTuple):
    """One echo, as the controller reads it."""

    time: float
    gap: float
    rate: float
    exists: bool


NO_SAMPLE = Sample(-math.inf, 0.0)


class Perception:
    """Each `take_` method is given the time at which the value was true, on a steady clock.

    A value that is absurd, or no newer than the last, is dropped, so the reading grows old.
    """

    def __init__(self, driver: DriverSettings, setup: Setup) -> None:
        self._driver = driver
        self._timeout = setup.supervisor.sensor_timeout
        self._speed = self._acceleration = self._range_rate = NO_SAMPLE
        self._speed_filter: RateFilter | None = None
        self._travel = 0.0  # at the time of the last speed
        self._tracker = Tracker(setup)  # for the gap's rate, and to follow a target out of sight
        self._echo, self._awaits_rate = NO_SAMPLE, False  # the newest
        self._ahead = Ahead(-math.inf, 0.0, 0.0, exists=False)
        self._dated: float | None = None  # of the oldest input, when `_ahead` was first read
        self._at_limit, self._near_limit = False, 0.0
        self._slack = setup.controller.standstill_gap / 2
        self._sample_period = setup.assumptions.sample_period

    @property
    def blocked(self) -> bool:
        """Whether the target is too close to be seen."""
        return self._echo.value == -math.inf

    @property
    def open_road(self) -> bool:
        return self._echo.value == math.inf

    def unblock(self) -> None:
        self._at_limit = False
        self._tracker.forget_unseen()

    def take_speed(self, time: float, speed: float) -> None:
        last = self._speed
        if time <= last.time or not abs(speed) <= MAX_SPEED:
            return
        if self._speed_filter is None or time - last.time > self._timeout:
            lag = self._driver.speed.smoothing
            self._speed_filter = RateFilter(time, speed, lag, SPEED_NOISE, rate=0.0, deviation=1.0)
        else:
            self._speed_filter.update(time, speed)
        if last is not NO_SAMPLE:
            self._travel += (last.value + speed) / 2 * (time - last.time)
        self._speed = Sample(time, speed)

    def take_acceleration(self, time: float, acceleration: float) -> None:
        if time > self._acceleration.time and abs(acceleration) <= MAX_MEASURED_ACCELERATION:
            self._acceleration = Sample(time, acceleration)

    def take_echo(self, time: float, echo: float, nearest: float) -> None:
        """`echo` is as in `ranging`, and `nearest` the least that the sensor can see.

        A target that was followed to that limit has not left, whatever the sensor says next, until
        it is seen again at close range.
        """
        source = self._driver.range
        if source is None or self._speed is NO_SAMPLE or math.isnan(echo):
            return
        if time <= self._echo.time:
            return
        self._near_limit = nearest + SIGMAS * source.noise
        if self._at_limit and not -math.inf < echo < nearest + self._near_limit + self._slack:
            echo = -math.inf
        self._echo = Sample(time, echo)
        self._awaits_rate = self._driver.range_rate is not None and math.isfinite(echo)
        if not self._awaits_rate or self._range_rate.time > time - self._sample_period / 2:
            self._hand_over(source)

    def take_range_rate(self, time: float, rate: float) -> None:
        if time > self._range_rate.time and abs(rate) <= 2 * MAX_SPEED:
            self._range_rate = Sample(time, rate)
            if self._awaits_rate and self._driver.range is not None:
                self._hand_over(self._driver.range)

    def _hand_over(self, source: RangeSource) -> None:
        """Make the newest echo, with the rate that belongs to it, the one that is read."""
        (time, echo), speed, rate = self._echo, self._speed.value, self._range_rate.value
        self._awaits_rate, seen = False, math.isfinite(echo)
        gap = echo - source.offset if seen else 0.0
        scan = Scan(time, self._travel_at(time), speed, seen, gap, rate)
        target = self._tracker.update(scan, math.nan)
        if not seen:
            rate = -speed if self.blocked else 0.0
        elif self._driver.range_rate is None:
            rate = self._tracker.speed_ahead(speed) - speed
        else:
            time = min(time, self._range_rate.time)
        if target.seen:
            next_gap = target.gap + min(rate, 0.0) * self._sample_period
            self._at_limit = next_gap + source.offset <= self._near_limit
        if not (self.open_road and source.stop_without_target):
            self._ahead, self._dated = Ahead(time, gap, rate, not self.open_road), None

    def ages(self, now: float) -> dict[str, float]:
        """How old each input that matters now is."""
        ages = {"speed": now - self._speed.time}
        if self._driver.acceleration is not None:
            ages["acceleration"] = now - self._acceleration.time
        if (source := self._driver.range) is not None:
            lost = self.open_road and source.stop_without_target
            ages["range"] = now - (self._ahead if lost else self._echo).time
            if self._driver.range_rate is not None and math.isfinite(self._echo.value):
                # A rate need not come while there is no target.
                ages["range_rate"] = now - max(self._range_rate.time, self._ahead.time)
        return ages

    def reading(self, now: float) -> Reading:
        """With the range as the sensor gave it. The age is infinite until every input is heard.

        An echo keeps the time of its first reading. If a newer speed made it younger, the
        controller would count it as a second sample, and one wrong echo would have two votes.
        """
        ahead, time = self._ahead, self._speed.time
        acceleration = self._acceleration.value
        if self._driver.acceleration is not None:
            time = min(time, self._acceleration.time)
        elif self._speed_filter is not None:
            limit = MAX_MEASURED_ACCELERATION
            acceleration = min(max(self._speed_filter.rate, -limit), limit)
        if self._driver.range is not None:
            if self._dated is None:
                self._dated = min(time, ahead.time)
            time = self._dated
        age = max(now - time, 0.0)
        return Reading(self._speed.value, acceleration, ahead.gap, ahead.rate, ahead.exists, age)

    def speed(self, now: float) -> float | None:
        """The vehicle's speed, if that is known, whatever has become of the other inputs."""
        return self._speed.value if now - self._speed.time <= self._timeout else None

    def _travel_at(self, time: float) -> float:
        return self._travel + self._speed.value * (time - self._speed.time)
