"""The noise that the gains pass from the sensors to the command. No certificate removes it."""

from __future__ import annotations

import math

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.loop import (
    Loop,
    beacon_ticks,
    filter_weight,
    link_ticks,
    sample_ticks,
    ticks,
)
from platoon_cacc.tuning.margins import sensitivity
from platoon_cacc.tuning.settings import ProofSettings

MEMORY = 8  # lags after which the blended law's estimate has forgotten a sample
MOST_PHASES = 16


def command_noise(kp: float, kd: float, loop: Loop, settings: ProofSettings) -> float:
    """The standard deviation of one follower's command behind a steady car, in a sampled `loop`.

    The noise is white. The blended law's is the larger of that with every beacon and with none.
    """
    period, h, noise = loop.control_period, loop.time_gap, settings.noise()
    every, beacon = (
        sample_ticks(loop.sensor_period, period),
        beacon_ticks(loop.beacon_period, period),
    )
    blend = loop.law == "blend"
    tick = np.arange(every + blend * (beacon + math.ceil(MEMORY * loop.blend_lag / period)))
    angle, step = np.linspace(math.log(1e-4 * period), math.log(math.pi), 600, retstep=True)
    angle, weight = np.exp(angle), filter_weight(h, period)
    back = np.exp(-1j * angle)
    through = sensitivity(kp, kd, loop, angle / period) * weight / (1 - (1 - weight) * back)
    s, lag = 1j * angle / period, loop.closing_speed_lag
    from_gap = kp + bool(lag) * kd * s / (1 + lag * s + (lag * s) ** 2 / 2)

    def variance(held: Array, estimate: Array) -> float:
        """From one sample, and what it adds to û, both from the tick of its arrival."""
        inputs = (
            noise.gap_noise * held,
            noise.gap_rate_noise * (kd * held + estimate),
            noise.speed_noise * (-kp * h * held + estimate),
            noise.acceleration_noise * kd * h * held,
        )
        spectra = np.polynomial.polynomial.polyval(back, np.array(inputs).T) * through
        spectra[0] *= from_gap
        power = (abs(spectra) ** 2).sum(axis=0) * angle
        return float((power.sum() - power[-1] / 2) * step / math.pi / every)

    held = (tick < every).astype(float)
    if not blend:
        return math.sqrt(variance(held, 0 * held))
    rise = (loop.blend_lag / (loop.blend_lag + period)) ** tick / (loop.blend_lag + period)
    estimate = rise - np.pad(rise, (every, 0))[: len(tick)]
    first = ticks(loop.sensor_latency, period) - link_ticks(loop.link_delay, period)
    linked = []
    for sample in range(min(math.lcm(every, beacon) // every, MOST_PHASES)):
        age = (first + sample * every + tick) % beacon
        taken = np.where(age <= tick, estimate[tick - age], 0.0)
        linked.append(variance(held, estimate - taken * np.exp(-loop.blend_decay * period * age)))
    return math.sqrt(max(variance(held, estimate), float(np.mean(linked))))


def too_noisy(noise: float, settings: ProofSettings) -> str:
    """How the ceiling is passed, or an empty string."""
    if (ceiling := settings.max_command_noise) is None or noise <= ceiling:
        return ""
    return f"the command noise, {noise:.3g} m/s², is above the ceiling of {ceiling:g} m/s²"
