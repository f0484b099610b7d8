"""Simulated sensors: range, noise, sampling, latency and failure."""

from __future__ import annotations

import functools

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.chance import Dice, Purpose
from platoon_cacc.core.world.settings import SensorSettings

_NEVER = 2**62


class Signal:
    """One measured quantity. The truth is delayed, and sampled as it comes out."""

    truth: float  # as it was when the sample that arrives now was taken
    value: float  # the last sample
    _past: DelayLine
    _noise: float
    _dice: Dice

    def __init__(self, latency: int, noise: float, dice: Dice) -> None:
        self.truth = self.value = 0.0
        self._past, self._noise, self._dice = DelayLine(latency), noise, dice

    def follow(self, tick: int, truth: float) -> None:
        if tick == 0:
            self._past.fill(truth)
        self.truth = self._past.push(truth)

    def sample(self, taken_at: int) -> None:
        self.value = self.truth
        if self._noise > 0:
            self.value += self._noise * self._dice.normal(taken_at)


class Schedule:
    """When samples arrive. The first is there from the start."""

    taken_at: int  # the tick of the newest sample that has arrived
    _due: int
    _every: int
    _latency: int
    _last: int

    def __init__(self, sensor: SensorSettings, latency: int, period: float) -> None:
        self._every, self._latency = max(1, ticks(sensor.period, period)), latency
        self._last = _NEVER if sensor.fails_at is None else ticks(sensor.fails_at, period)
        self.taken_at, self._due = -self._every, 0

    def arrives(self, tick: int) -> bool:
        if tick < self._due or self.taken_at + self._every > self._last:
            return False
        self.taken_at += self._every
        self._due = self.taken_at + self._every + self._latency
        return True


class Tracking:
    """The speed ahead as a tracker finds it from ranges: n² / (s² + √2·ns + n²), by Tustin."""

    _lags: bool
    _b: float
    _a1: float
    _a2: float
    _first: float
    _second: float
    _start: float

    def __init__(self, lag: float, period: float) -> None:
        k = lag / period
        scale = 2 * k * k + 2 * k + 1
        self._b, self._a1 = 1 / scale, (2 - 4 * k * k) / scale
        self._a2, self._lags = (2 * k * k - 2 * k + 1) / scale, lag > 0
        self._first = self._second = self._start = 0.0

    def gap_rate(self, tick: int, speed: float, gap_rate: float) -> float:
        if not self._lags:
            return gap_rate
        if tick == 0:
            self._start = speed + gap_rate
        change = speed + gap_rate - self._start
        found = self._b * change + self._first
        self._first = 2 * self._b * change - self._a1 * found + self._second
        self._second = self._b * change - self._a2 * found
        return self._start + found - speed


@functools.lru_cache(maxsize=64)
def _ideal(max_range: float) -> SensorSettings:
    return SensorSettings(max_range=max_range)


class Sensors:
    """One follower's sensors. `key` is its (seed, vehicle)."""

    _period: float
    _range: float
    _ideal: bool
    _own: Schedule
    _radar: Schedule
    _speed: Signal
    _acceleration: Signal
    _gap: Signal
    _gap_rate: Signal
    _tracking: Tracking
    _has_target: bool

    def __init__(self, sensor: SensorSettings, key: tuple[int, int], period: float) -> None:
        self._period, self._range, self._has_target = period, sensor.max_range, False
        self._ideal = sensor == _ideal(sensor.max_range)
        own, radar = ticks(sensor.own_latency, period), ticks(sensor.latency, period)
        self._own, self._radar = Schedule(sensor, own, period), Schedule(sensor, radar, period)
        self._speed = Signal(own, sensor.speed_noise, Dice(key, Purpose.SPEED))
        self._acceleration = Signal(own, sensor.acceleration_noise, Dice(key, Purpose.ACCELERATION))
        self._gap = Signal(radar, sensor.gap_noise, Dice(key, Purpose.GAP))
        self._gap_rate = Signal(radar, sensor.gap_rate_noise, Dice(key, Purpose.GAP_RATE))
        self._tracking = Tracking(sensor.closing_speed_lag, period)

    def measure(
        self, tick: int, speed: float, acceleration: float, gap: float, gap_rate: float
    ) -> Reading:
        """What the controller gets on this tick, given the truth. Call it once for each tick."""
        if self._ideal and gap <= self._range:
            return Reading(speed, acceleration, gap, gap_rate, True, 0.0)
        if self._ideal:
            return Reading(speed, acceleration, 0.0, 0.0, False, 0.0)
        self._speed.follow(tick, speed)
        self._acceleration.follow(tick, acceleration)
        self._gap.follow(tick, gap)
        self._gap_rate.follow(tick, self._tracking.gap_rate(tick, speed, gap_rate))
        if self._own.arrives(tick):
            self._speed.sample(self._own.taken_at)
            self._acceleration.sample(self._own.taken_at)
        if self._radar.arrives(tick):
            self._gap.sample(self._radar.taken_at)
            self._gap_rate.sample(self._radar.taken_at)
            self._has_target = self._gap.truth <= self._range
        age = (tick - min(self._own.taken_at, self._radar.taken_at)) * self._period
        speed, acceleration = self._speed.value, self._acceleration.value
        if not self._has_target:
            return Reading(speed, acceleration, 0.0, 0.0, False, age)
        return Reading(speed, acceleration, self._gap.value, self._gap_rate.value, True, age)
