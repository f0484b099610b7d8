"""The one estimate of the vehicle ahead, from the sensors alone, and how far it can be off."""

from __future__ import annotations

import math

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.rate_filter import RateFilter
from platoon_cacc.core.control.setup import Setup

LEAP = 6.0  # standard deviations by which a sample must miss to be of another target
GAP_MEMORY = 0.5  # s over which noisy gaps are averaged
DOUBT_INTERVAL = 0.035  # s; the doubts change slowly, and their roots are dear
LEARNING = 10.0  # s over which the noise is measured
_MEAN_TO_DEVIATION = math.sqrt(math.pi / 2) / math.sqrt(6)  # for a second difference


class Noise:
    """A signal's noise: as declared, or as seen if that is more. Smooth motion hardly counts."""

    deviation: float
    _declared: float
    _seen: float
    _last: float
    _change: float

    def __init__(self, declared: float) -> None:
        self.deviation = self._declared = declared
        self._seen = self._last = self._change = 0.0

    def restart(self, sample: float, change: float) -> None:
        self._last, self._change = sample, change

    def update(self, sample: float, elapsed: float) -> None:
        change = sample - self._last
        jolt = abs(change - self._change) * _MEAN_TO_DEVIATION
        self._seen += elapsed * (1 / LEARNING) * (jolt - self._seen)
        self._last, self._change = sample, change
        self.deviation = max(self._declared, self._seen)


class Estimator:
    """The values are for the time of the newest sample. Each doubt is a standard deviation."""

    gap: float
    speed: float
    acceleration: float
    gap_doubt: float
    speed_doubt: float
    acceleration_doubt: float
    own_speed: float  # at that same time
    is_new: bool  # on this tick the target is another one than before
    _motion: RateFilter  # for noise of 1 m/s
    _gap_noise: Noise
    _speed_noise: Noise
    _gap_weight: float
    _gap_rate: float
    _doubts_due: float
    _tracking: bool
    _skew: float
    _half_tick: float
    _hardest: float
    _least_leap: float

    def __init__(self, setup: Setup) -> None:
        sensor = setup.sensor
        self.gap = self.speed = self.acceleration = self.own_speed = self._gap_rate = 0.0
        self.gap_doubt = self.speed_doubt = self.acceleration_doubt = self._doubts_due = 0.0
        self.is_new, self._tracking, self._gap_weight = False, False, 1.0
        self._motion = RateFilter(0.0, 0.0, setup.senses.lag, 1.0, 0.0, 0.0)
        self._gap_noise, self._speed_noise = (
            Noise(sensor.gap_noise),
            Noise(sensor.speed_ahead_noise),
        )
        self._skew = sensor.latency - sensor.own_latency
        self._half_tick = setup.controller.control_period / 2
        self._hardest = 2 * setup.predecessor_braking
        self._least_leap = setup.controller.standstill_gap / 2

    def update(self, now: float, reading: Reading, seen: bool) -> None:
        """`seen` says whether the reading has a target and is fresh."""
        self.is_new = False
        self.own_speed = reading.speed - self._skew * reading.acceleration
        if not seen:
            self._tracking, self.acceleration = False, 0.0
            return
        time, speed = now - reading.age, self.own_speed + reading.gap_rate
        elapsed = time - self._motion.time
        if self._tracking and elapsed < self._half_tick:
            return
        expected = self.gap + elapsed * 0.5 * (self._gap_rate + reading.gap_rate)
        if self._tracking and not self._leaps(reading, expected, speed, elapsed):
            self._motion.update(time, speed)
            self._speed_noise.update(speed, elapsed)
            self._gap_noise.update(reading.gap, elapsed)
            self._gap_weight = max(0.8 * self._gap_weight, min(elapsed * (1 / GAP_MEMORY), 1.0))
            self.gap = expected + self._gap_weight * (reading.gap - expected)
        else:
            self._motion.restart(time, speed, 0.0, 0.0)
            self._speed_noise.restart(speed, 0.0)
            self._gap_noise.restart(reading.gap, 0.0)
            self.gap, self._gap_weight, self._tracking, self.is_new = reading.gap, 1.0, True, True
        self._gap_rate = reading.gap_rate
        self.speed, self.acceleration = self._motion.value, self._motion.rate
        if self.is_new or time > self._doubts_due:
            self._doubt(time)

    def _doubt(self, time: float) -> None:
        self._doubts_due = time + DOUBT_INTERVAL
        self.gap_doubt = self._gap_noise.deviation * math.sqrt(
            self._gap_weight / (2 - self._gap_weight)
        )
        self.speed_doubt = self._speed_noise.deviation * math.sqrt(self._motion.value_variance)
        self.acceleration_doubt = self._speed_noise.deviation * math.sqrt(
            self._motion.rate_variance
        )

    def _leaps(self, reading: Reading, gap: float, speed: float, elapsed: float) -> bool:
        """Whether no one vehicle could have given both this sample and those before it."""
        slack = self._least_leap + abs(reading.gap_rate) * elapsed
        if abs(reading.gap - gap) > slack + LEAP * self._gap_noise.deviation:
            return True
        slack = self._hardest * (elapsed + 0.1)
        return abs(speed - self.speed) > slack + LEAP * self._speed_noise.deviation
