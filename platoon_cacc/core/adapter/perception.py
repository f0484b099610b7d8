"""Joins a driver's samples, each at its own rate and age, into what the controller reads."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.adapter.settings import DriverSettings
from platoon_cacc.core.control.estimate.rate_filter import RateFilter
from platoon_cacc.core.control.estimate.readings import MAX_MEASURED_ACCELERATION
from platoon_cacc.core.control.estimate.tracker import Scan, Tracker
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.limits import MAX_SPEED

SPEED_NOISE = 0.05  # m/s; it shapes only the first few estimates of the acceleration
SIGMAS = 5.0  # by which noise may move an echo


class Sample(NamedTuple):
    time: float
    value: float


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
        self._echo = self._last_target = NO_SAMPLE  # the newest, and the newest that showed one
        self._found_at = -math.inf  # when the sensor last went from no target to one
        self._at_limit, self._slack = False, setup.controller.standstill_gap / 2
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
        limit = nearest + SIGMAS * source.noise
        if self._at_limit and not -math.inf < echo < nearest + limit + self._slack:
            echo = -math.inf
        seen = math.isfinite(echo)
        scan = Scan(
            *(time, self._travel_at(time), self._speed.value),
            *(seen, echo - source.offset if seen else 0.0, self._range_rate.value),
        )
        target = self._tracker.update(scan, math.nan)
        if target.seen:
            self._at_limit = target.gap + source.offset + min(self._closing(), 0.0) <= limit
        if self.open_road and echo < math.inf:
            self._found_at = time
        self._echo = Sample(time, echo)
        if echo < math.inf:
            self._last_target = self._echo

    def take_range_rate(self, time: float, rate: float) -> None:
        if time > self._range_rate.time and abs(rate) <= 2 * MAX_SPEED:
            self._range_rate = Sample(time, rate)

    def ages(self, now: float) -> dict[str, float]:
        """How old each input that matters now is."""
        ages = {"speed": now - self._speed.time}
        if self._driver.acceleration is not None:
            ages["acceleration"] = now - self._acceleration.time
        if self._driver.range is not None:
            ages["range"] = now - (echo := self._shown()).time
            if self._driver.range_rate is not None and math.isfinite(echo.value):
                ages["range_rate"] = now - self._range_rate.time
        return ages

    def reading(self, now: float) -> Reading:
        """With the range as the sensor gave it. The age is infinite until every input is heard."""
        speed, age = self._speed.value, max(0.0, *self.ages(now).values())
        acceleration = self._acceleration.value
        if self._driver.acceleration is None and self._speed_filter is not None:
            limit = MAX_MEASURED_ACCELERATION
            acceleration = min(max(self._speed_filter.rate, -limit), limit)
        source, echo = self._driver.range, self._shown()
        if source is None or echo is NO_SAMPLE or echo.value == math.inf:
            return Reading(speed, acceleration, 0.0, 0.0, False, age)
        if echo.value == -math.inf:
            return Reading(speed, acceleration, 0.0, -speed, True, age)
        return Reading(speed, acceleration, echo.value - source.offset, self._rate(), True, age)

    def _shown(self) -> Sample:
        """The newest echo. A target that has just appeared waits briefly for its range rate."""
        if self._driver.range is not None and self._driver.range.stop_without_target:
            return self._last_target
        waits = self._driver.range_rate is not None and not self.blocked
        waits = waits and self._range_rate.time < self._found_at - self._sample_period / 2
        if waits and self._echo.time < self._found_at + self._timeout / 2:
            return Sample(self._echo.time, math.inf)
        return self._echo

    def _rate(self) -> float:
        if self._driver.range_rate is not None:
            return self._range_rate.value
        return self._tracker.speed_ahead(self._speed.value) - self._speed.value

    def _closing(self) -> float:
        """How the gap will change by the next echo."""
        return self._rate() * self._sample_period

    def speed(self, now: float) -> float | None:
        """The vehicle's speed, if that is known, whatever has become of the other inputs."""
        return self._speed.value if now - self._speed.time <= self._timeout else None

    def _travel_at(self, time: float) -> float:
        return self._travel + self._speed.value * (time - self._speed.time)
