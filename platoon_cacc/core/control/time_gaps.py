"""The time gaps that a vehicle can hold, with a link and without. See docs/supervisor.md."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.control.settings import SensorModel

SLOWER = 0.1  # s by which a vehicle may answer later than the controller is told
DOUBT = 2.0  # standard deviations that the braking guard takes off the speed ahead
# The room to stop, as seconds of travel. From none of it upwards, the guard asks for: full braking
# down to comfortable braking; just that, over the width of the noise; less and less; nothing.
STEEP, NOISE_BAND, GENTLE, HEADROOM = 0.04, 3.0, 0.1, 0.06
ESTIMATE_NOISE = 0.4  # m/s² in the estimated acceleration ahead; more is smoothed away
SMOOTHING = 0.25  # s of command filter that so much noise needs
QUICKEST_FILTER = 0.35  # of the estimator's lag: what it keeps in a deep slow-down
STAGES = 4  # lags in a row that stand for the ghost's delay


class Sensing(NamedTuple):
    """What the estimate of the vehicle ahead is worth."""

    lag: float  # of its acceleration
    speed_noise: float
    acceleration_noise: float
    oldest: float  # that a healthy measurement gets
    mean_age: float


def sensing(sensor: SensorModel, least_lag: float, control_period: float) -> Sensing:
    """The noise figures are those of `RateFilter` once it has settled."""
    period, noise = max(sensor.period, control_period), sensor.speed_ahead_noise
    density = noise * math.sqrt(max(period, sensor.range_period))
    lag = max(least_lag, (density / ESTIMATE_NOISE) ** (2 / 3))
    latency, held = max(sensor.latency, sensor.own_latency), period - control_period
    return Sensing(
        lag,
        min(noise, density * math.sqrt(2 / lag)),
        density / lag**1.5,
        latency + held + sensor.closing_speed_lag,
        latency + held / 2,
    )


def guard_ramp(senses: Sensing, braking: float, control_period: float) -> tuple[float, float]:
    """The room, in seconds, at which the guard's steep part and its gentle part ask for nothing."""
    steep = max(STEEP, 2 * control_period)
    return steep, steep + NOISE_BAND * senses.speed_noise / braking + GENTLE


def shortest(
    senses: Sensing, ghost_delay: float, response: float, braking: float, control_period: float
) -> float:
    """The least at which the guard leaves steady following alone, behind equal brakes.

    It also covers the ghost's delay. With less, a stop just after the link is lost would be harder
    in each vehicle than in the one before. `response` is the vehicle's lag plus its dead time.
    """
    blind = senses.oldest + response + SLOWER + DOUBT * senses.speed_noise / braking
    least = blind + guard_ramp(senses, braking, control_period)[1] + HEADROOM
    least = max(least, ghost_delay + QUICKEST_FILTER * senses.lag)
    return math.ceil(100 * least - 1e-6) / 100


class Ghost(NamedTuple):
    """How a vehicle follows without a link. The two add up to the time gap of its dynamics."""

    delay: float  # by which the ghost trails the vehicle ahead
    filter: float  # the least time constant of the command filter


@functools.lru_cache(maxsize=4096)
def ghost(
    kp: float, kd: float, tau: float, dead_time: float, senses: Sensing, closing_lag: float
) -> Ghost:
    """The shortest filter with which no swing of speed grows from car to car.

    Speed passes through T(s) / (hs + 1), so the gain stays within 1 if h² ≥ (|T(jω)|² - 1) / ω²
    at every frequency. That must hold for a vehicle that is up to SLOWER late, and also while the
    supervisor keeps the proportional term at its limit.
    """
    delay = senses.mean_age + closing_lag + senses.lag + dead_time + tau + SLOWER
    s = 1j * np.geomspace(0.01, 100.0, 400)
    acceleration = _settled(s, senses.lag) * _settled(s, closing_lag)
    speed = acceleration * (1 + senses.lag * s)
    trailing = speed / (delay / STAGES * s + 1) ** STAGES
    worst = 0.0
    for gain in (kp, 0.0):
        asked = s * acceleration + gain * (1 - speed + trailing) / s + kd * trailing
        for late in (0.0, SLOWER):
            vehicle = s * (tau * s + 1) * np.exp((dead_time + senses.mean_age + late) * s)
            through = asked / (vehicle + gain / s + kd)
            worst = max(worst, float(np.max((abs(through) ** 2 - 1) / s.imag**2)))
    return Ghost(
        delay, max(math.sqrt(worst), SMOOTHING * senses.acceleration_noise / ESTIMATE_NOISE)
    )


def _settled(s: np.ndarray, lag: float) -> np.ndarray:
    return 1 / (1 + lag * s + (lag * s) ** 2 / 2)
