"""Joins a driver's samples, each at its own rate and age, into what the controller reads."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.adapter.ranging import Tracker
from platoon_cacc.core.adapter.settings import DriverSettings
from platoon_cacc.core.control.estimate.readings import MAX_MEASURED_ACCELERATION
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.estimate.rate_filter import RateFilter
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.limits import MAX_SPEED

SPEED_NOISE = 0.05  # m/s; it shapes only the first few estimates of the acceleration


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
        self._tracker = None
        if driver.range is not None:
            memory = self._timeout / 2 if driver.range.memory is None else driver.range.memory
            self._tracker = Tracker(driver.range, memory, setup.predecessor_braking)
        self._last_echo = -math.inf

    @property
    def blocked(self) -> bool:
        """Whether the target is too close to be seen."""
        return self._tracker is not None and self._tracker.blocked

    @property
    def open_road(self) -> bool:
        return self._tracker is not None and self._tracker.time > self._tracker.target_time

    def unblock(self) -> None:
        if self._tracker is not None:
            self._tracker.unblock()

    def take_speed(self, time: float, speed: float) -> None:
        last = self._speed
        if time <= last.time or not abs(speed) <= MAX_SPEED:
            return
        if self._speed_filter is None or time - last.time > self._timeout:
            lag = self._driver.speed.smoothing
            self._speed_filter = RateFilter(time, speed, lag, SPEED_NOISE, rate=0.0, doubt=1.0)
        else:
            self._speed_filter.update(time, speed)
        if last is not NO_SAMPLE:
            self._travel += (last.value + speed) / 2 * (time - last.time)
        self._speed = Sample(time, speed)

    def take_acceleration(self, time: float, acceleration: float) -> None:
        if time > self._acceleration.time and abs(acceleration) <= MAX_MEASURED_ACCELERATION:
            self._acceleration = Sample(time, acceleration)

    def take_echo(self, time: float, echo: float, nearest: float) -> None:
        """`echo` is as `core.ranging` has it, and `nearest` the least that the sensor can see."""
        if self._tracker is not None and self._speed is not NO_SAMPLE and time > self._last_echo:
            self._last_echo = time
            self._tracker.offer(time, echo, nearest, self._travel_at(time), self._speed.value)

    def take_range_rate(self, time: float, rate: float) -> None:
        doubting = self._tracker is None or self._tracker.doubting
        if time > self._range_rate.time and abs(rate) <= 2 * MAX_SPEED and not doubting:
            self._range_rate = Sample(time, rate)

    def ages(self, now: float) -> dict[str, float]:
        """How old each input that matters now is. An estimated closing speed adds its lag."""
        ages = {"speed": now - self._speed.time}
        if self._driver.acceleration is not None:
            ages["acceleration"] = now - self._acceleration.time
        if self._tracker is not None and self._driver.range is not None:
            needed = self._driver.range.stop_without_target
            ages["range"] = now - (self._tracker.target_time if needed else self._tracker.time)
            if self._tracker.track is not None and self._driver.range_rate is not None:
                ages["range_rate"] = now - self._range_rate.time
            elif self._tracker.track is not None or needed:
                ages["range"] += self._driver.range.smoothing
        return ages

    def reading(self, now: float) -> Reading:
        """The age is infinite until every input has been heard."""
        speed, age = self._speed.value, max(0.0, *self.ages(now).values())
        acceleration = self._acceleration.value
        if self._driver.acceleration is None and self._speed_filter is not None:
            limit = MAX_MEASURED_ACCELERATION
            acceleration = min(max(self._speed_filter.rate, -limit), limit)
        tracker, source = self._tracker, self._driver.range
        if tracker is not None and tracker.blocked:
            return Reading(speed, acceleration, 0.0, -speed, True, age)
        if tracker is None or source is None or tracker.track is None:
            return Reading(speed, acceleration, 0.0, 0.0, False, age)
        until = min(now, tracker.time + self._timeout)
        gap = tracker.track.predicted(until) - self._travel_at(until) - source.offset
        measured = self._driver.range_rate is not None
        rate = self._range_rate.value if measured else tracker.track.rate - speed
        return Reading(speed, acceleration, gap, rate, True, age)

    def speed(self, now: float) -> float | None:
        """The vehicle's speed, if that is known, whatever has become of the other inputs."""
        return self._speed.value if now - self._speed.time <= self._timeout else None

    def _travel_at(self, time: float) -> float:
        return self._travel + self._speed.value * (time - self._speed.time)
