"""Simulated sensors: range, noise, sampling, latency and faults."""

from __future__ import annotations

import functools
import math

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import sample_ticks, ticks
from platoon_cacc.core.world.audit import Audit
from platoon_cacc.core.world.chance import Dice, Purpose
from platoon_cacc.core.world.faults import RadarFaults
from platoon_cacc.core.world.range_rate import RangeRate
from platoon_cacc.core.world.settings import SensorSettings

_NEVER = 2**62


def _delayed(past: DelayLine, tick: int, value: float) -> float:
    """Before time 0, everything was as it is then."""
    if tick == 0:
        past.fill(value)
    return past.push(value)


class Signal:
    """One measured quantity. The truth is delayed, and sampled as it comes out.

    The noise is a first-order Gauss-Markov process, with `correlation` between two samples.
    """

    truth: float  # as it was when the sample that arrives now was taken
    value: float  # the last sample
    _past: DelayLine
    _noise: float
    error: float  # of that
    _correlation: float
    _fresh: float  # the standard deviation of what each sample adds to the error
    _dice: Dice

    def __init__(self, latency: int, noise: float, dice: Dice, correlation: float = 0.0) -> None:
        self.truth = self.value = self.error = 0.0
        self._past, self._noise, self._dice = DelayLine(latency), noise, dice
        self._correlation, self._fresh = correlation, noise * math.sqrt(1 - correlation**2)

    def follow(self, tick: int, truth: float) -> None:
        self.truth = _delayed(self._past, tick, truth)

    def sample(self, taken_at: int) -> None:
        self.value = self.truth
        if self._noise > 0:
            spread = self._fresh if taken_at else self._noise
            self.error = self._correlation * self.error + spread * self._dice.normal(taken_at)
            self.value += self.error


class Schedule:
    """When samples arrive. The first is there from the start."""

    taken_at: int  # the tick of the newest sample that has arrived
    _due: int
    _every: int
    _latency: int
    _last: int

    def __init__(self, sensor: SensorSettings, latency: int, period: float) -> None:
        self._every, self._latency = sample_ticks(sensor.period, period), latency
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


_NO_FAULTS = RadarFaults(SensorSettings(), (0, 0), 1.0)  # never used, so it can be shared


@functools.lru_cache(maxsize=64)
def _ideal(max_range: float) -> SensorSettings:
    return SensorSettings(max_range=max_range)


class Sensors:
    """One follower's sensors. `key` is its (seed, vehicle).

    Given the `setup` of its controller, it holds its errors against the guard's assumptions, and
    finds the rate from inexact ranges with the real tracker. For exact ones it uses `Tracking`,
    which is a certificate's model of that.
    """

    _audit: list[Audit]  # these two hold one, or none
    _range_rate: list[RangeRate]
    _period: float
    _range: float
    _bias: float
    _ideal: bool
    _own: Schedule
    _radar: Schedule
    _speed: Signal
    _acceleration: Signal
    _gap: Signal
    _gap_rate: Signal
    _tracking: Tracking
    _has_target: bool
    _faulty: bool
    _faults: RadarFaults
    _distorted: bool  # by faults or by tracking, so that the truth needs delay lines of its own
    _true_gap: DelayLine
    _true_gap_rate: DelayLine

    def __init__(
        self,
        sensor: SensorSettings,
        key: tuple[int, int],
        period: float,
        setup: Setup | None = None,
    ) -> None:
        self._period, self._range, self._has_target = period, sensor.max_range, False
        self._ideal = sensor == _ideal(sensor.max_range)
        own, radar = ticks(sensor.own_latency, period), ticks(sensor.latency, period)
        self._own, self._radar = Schedule(sensor, own, period), Schedule(sensor, radar, period)
        self._speed = Signal(own, sensor.speed_noise, Dice(key, Purpose.SPEED))
        self._acceleration = Signal(own, sensor.acceleration_noise, Dice(key, Purpose.ACCELERATION))
        between, memory = sample_ticks(sensor.period, period) * period, sensor.gap_noise_time
        correlation = math.exp(-between / memory) if memory else 0.0
        self._gap = Signal(radar, sensor.gap_noise, Dice(key, Purpose.GAP), correlation)
        self._gap_rate = Signal(radar, sensor.gap_rate_noise, Dice(key, Purpose.GAP_RATE))
        self._tracking = Tracking(sensor.closing_speed_lag, period)
        audited = setup and not (self._ideal or setup.plain)
        self._audit = [Audit(setup)] if setup and audited else []
        tracked = sensor.closing_speed_lag and (sensor.gap_noise or sensor.has_radar_faults)
        self._range_rate = [RangeRate(setup)] if setup and tracked else []
        self._bias, self._faulty = sensor.acceleration_bias, sensor.has_radar_faults
        self._faults = RadarFaults(sensor, key, period) if self._faulty else _NO_FAULTS
        self._distorted = self._faulty or sensor.closing_speed_lag > 0
        self._true_gap, self._true_gap_rate = (DelayLine(radar * self._distorted) for _ in "12")

    def measure(
        self, tick: int, speed: float, acceleration: float, gap: float, gap_rate: float
    ) -> Reading:
        """What the controller gets on this tick, given the truth. Call it once for each tick."""
        if self._ideal and gap <= self._range:
            return Reading(speed, acceleration, gap, gap_rate, True, 0.0)
        if self._ideal:
            return Reading(speed, acceleration, 0.0, 0.0, False, 0.0)
        self._speed.follow(tick, speed)
        self._acceleration.follow(tick, acceleration + self._bias)
        seen, seen_rate = gap, self._tracking.gap_rate(tick, speed, gap_rate)
        if self._faulty:
            self._faults.look(tick, speed, gap, seen_rate)
            seen, seen_rate = self._faults.gap, self._faults.gap_rate
        elif gap > self._range:
            seen = math.inf
        self._gap.follow(tick, seen)
        self._gap_rate.follow(tick, seen_rate)
        then, rate_then = self._gap.truth, self._gap_rate.truth
        if self._distorted:
            then = _delayed(self._true_gap, tick, gap)
            rate_then = _delayed(self._true_gap_rate, tick, gap_rate)
        if self._own.arrives(tick):
            self._speed.sample(self._own.taken_at)
            self._acceleration.sample(self._own.taken_at)
        if self._radar.arrives(tick):
            self._gap.sample(self._radar.taken_at)
            self._gap_rate.sample(self._radar.taken_at)
            self._has_target = self._gap.truth < math.inf
            if len(self._audit):
                self._check(then, rate_then)
        age = (tick - min(self._own.taken_at, self._radar.taken_at)) * self._period
        speed, acceleration = self._speed.value, self._acceleration.value
        gap, gap_rate = (self._gap.value, self._gap_rate.value) if self._has_target else (0.0, 0.0)
        if len(self._range_rate):
            ranged = Reading(speed, acceleration, gap, 0.0, self._has_target, age)
            tracked = self._range_rate[0].update(tick * self._period, ranged)
            gap_rate = gap_rate - self._gap_rate.truth + tracked if self._has_target else 0.0
        return Reading(speed, acceleration, gap, gap_rate, self._has_target, age)

    def lapse(self) -> Lapse:
        return self._audit[0].lapse if len(self._audit) else Lapse.NONE

    def _check(self, gap: float, gap_rate: float) -> None:
        """The newest radar sample, against what was true when it was taken."""
        time, speed = self._radar.taken_at * self._period, self._speed
        if not self._has_target:
            self._audit[0].no_target(time, gap <= self._range)
            return
        errors = self._gap.value - gap, self._gap_rate.value - gap_rate
        self._audit[0].sample(time, speed.truth + gap_rate, errors[0], errors[1], speed.error)
