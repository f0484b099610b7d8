"""The time gaps that a vehicle can hold, with a link and without. See docs/supervisor.md."""

from __future__ import annotations

import bisect
import functools
import math
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arithmetic import larger
from platoon_cacc.core.control.safety.assumptions import Assumptions
from platoon_cacc.core.control.safety.curves import clearance
from platoon_cacc.core.control.settings import SensorModel

# The guard's clearance, in seconds of travel. From none of it upwards, early braking asks for: full
# braking down to comfortable braking, over the width of the noise; less and less, over GENTLE;
# nothing. Steady following keeps HEADROOM above that.
LEAST_BAND, GENTLE, HEADROOM = 0.03, 0.06, 0.04
BAND = 2.5  # standard deviations of noise in those widths
MISS_BAND = 3.0  # standard deviations by which noise may shorten the tolerated miss
FREE_DRIVE = 0.15  # m/s² of throttle that the headroom absorbs
ESTIMATE_NOISE = 0.4  # m/s² in the estimated acceleration ahead; more is smoothed away
SMOOTHING = 0.25  # s of command filter that so much noise needs
QUICKEST_FILTER = 0.35  # of the estimator's lag: what it keeps in a deep slow-down
STAGES = 4  # lags in a row that stand for the reference's delay


class Sensing(NamedTuple):
    """What the estimate of the vehicle ahead is worth. Noise is a standard deviation."""

    lag: float  # of its acceleration
    speed_noise: float
    acceleration_noise: float
    speed_share: float  # those two, over the noise of a sample
    acceleration_share: float
    mean_age: float


def sensing(sensor: SensorModel, least_lag: float, control_period: float) -> Sensing:
    """The noise figures are those of `RateFilter` once it has settled."""
    period, noise = max(sensor.period, control_period), sensor.speed_ahead_noise
    root = math.sqrt(max(period, sensor.range_period))
    lag = max(least_lag, (noise * root / ESTIMATE_NOISE) ** (2 / 3))
    speed, acceleration = min(1.0, root * math.sqrt(2 / lag)), root / lag**1.5
    mean_age = max(sensor.latency, sensor.own_latency) + (period - control_period) / 2
    return Sensing(lag, noise * speed, noise * acceleration, speed, acceleration, mean_age)


def longest_miss(given: Assumptions, speed: float, gap: float) -> float:
    """For which the guard's oldest vote leaves room in steady following, in whole samples."""
    own, ahead = speed + given.own_speed_error, max(speed - given.speed_error, 0.0)

    def is_too_long(missed: int) -> bool:
        age = given.oldest + missed * given.sample_period
        lead = gap - given.allowance - own * (age + given.response_time)
        elapsed = age + given.quickest_time
        return clearance(lead, ahead, elapsed, given.braking_ahead, own, given.braking) < 0

    missed = bisect.bisect(range(1, 100_000), False, key=is_too_long)
    if given.baseline:  # a longer one leaves no range of a suitable age to pair with
        missed = min(missed, round(given.baseline / given.sample_period) - 1)
    return round(missed * given.sample_period, 9)


class Room:
    """The time gap that leaves room to stop, at each speed and load.

    Behind equal brakes it is `shortest`, of which `margin` is for early braking and the rest is
    the time that the vehicle takes to react. Weaker brakes than those ahead add to it, and stronger
    ones take from it if the brakes are `graded`.
    A load adds to it too, since it might fall away and leave the throttle on.
    """

    longer_stop: float  # times speed squared: how much farther it needs to stop than the one ahead
    _reaction: float
    _margin: float
    _gain: float
    _downhill: float
    _time_per_drive: float  # that each m/s² of throttle on its way takes up

    def __init__(self, given: Assumptions, shortest: float, margin: float, graded: bool) -> None:
        longer = 0.5 / given.braking - 0.5 / given.braking_ahead
        self.longer_stop = longer if longer > 1e-9 or (graded and longer < -1e-9) else 0.0
        self._reaction, self._margin = shortest - margin, margin
        self._gain, self._downhill = given.throttle_gain, given.downhill
        self._time_per_drive = (sum(given.slowest) + given.oldest - given.latency) / given.braking

    def needed(self, speed: float, load: float) -> float:
        reaction, gained = self._reacting(load), -self.longer_stop * speed
        if 2 * gained > reaction:  # the two are nearest while they still move, at equal speeds
            return self._margin + reaction * reaction / (4 * gained)
        return self._margin + reaction - gained

    def slope(self, speed: float, load: float) -> float:
        """By how much the gap that it needs grows with the speed."""
        return self._margin + larger(self._reacting(load) + 2 * self.longer_stop * speed, 0.0)

    def spare(self, time_gap: float, speed: float, load: float) -> float:
        """By how much later the vehicle could react at that time gap; 0 if it is too short."""
        usable, gained = time_gap - self._margin, -self.longer_stop * speed
        allowed = 2 * math.sqrt(usable * gained) if gained > usable > 0 else usable + gained
        return larger(allowed - self._reacting(load), 0.0)

    def _reacting(self, load: float) -> float:
        drive = self._gain * load + self._downhill
        return self._reaction + self._time_per_drive * larger(drive - FREE_DRIVE, 0.0)


def shortest(given: Assumptions, speed: float, margin: float) -> float:
    """The least at which early braking leaves steady following alone, behind equal brakes.

    The error of the speed ahead costs the most at a high speed, for which `speed` stands.
    """
    lost = min(given.speed_error, speed)
    errors = given.own_speed_error + lost * (1 - lost / (2 * speed))
    braking = min(given.braking, given.braking_ahead)
    return given.oldest + given.response_time + errors / braking + margin


class Reference(NamedTuple):
    """How a vehicle follows without a link. The two add up to the time gap of its dynamics."""

    delay: float  # by which the delayed reference trails the vehicle ahead
    filter: float  # the least time constant of the command filter


@functools.lru_cache(maxsize=4096)
def reference(
    kp: float,
    kd: float,
    tau: float,
    dead_time: float,
    senses: Sensing,
    closing_lag: float,
    slower: float,
) -> Reference:
    """The shortest filter with which no swing of speed grows from car to car.

    Speed passes through T(s) / (hs + 1), so the gain stays within 1 if h² ≥ (|T(jω)|² - 1) / ω²
    at every frequency. That must hold for a vehicle that is up to `slower` late, and also while the
    supervisor keeps the proportional term at its limit.
    """
    delay = senses.mean_age + closing_lag + senses.lag + dead_time + tau + slower
    s = 1j * np.geomspace(0.01, 100.0, 400)
    acceleration = _settled(s, senses.lag) * _settled(s, closing_lag)
    speed = acceleration * (1 + senses.lag * s)
    trailing = speed / (delay / STAGES * s + 1) ** STAGES
    worst = 0.0
    for gain in (kp, 0.0):
        asked = s * acceleration + gain * (1 - speed + trailing) / s + kd * trailing
        for late in (0.0, slower):
            vehicle = s * (tau * s + 1) * np.exp((dead_time + senses.mean_age + late) * s)
            through = asked / (vehicle + gain / s + kd)
            worst = max(worst, float(np.max((abs(through) ** 2 - 1) / s.imag**2)))
    return Reference(
        delay, max(math.sqrt(worst), SMOOTHING * senses.acceleration_noise / ESTIMATE_NOISE)
    )


def _settled(s: np.ndarray, lag: float) -> np.ndarray:
    return 1 / (1 + lag * s + (lag * s) ** 2 / 2)
