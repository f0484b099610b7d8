"""How far one vehicle's own feedback loop is from instability. The link plays no part in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.loop import Loop, filter_weight, sample_ticks, ticks
from platoon_cacc.tuning.model import held_plant
from platoon_cacc.tuning.settings import DELAY_MARGIN_FLOOR, PHASE_MARGIN_FLOOR, ProofSettings

USUAL_ACTUATOR_DELAY = 0.3  # s; production powertrains and brakes reach about this much


@dataclass(frozen=True)
class Margins:
    """Both are negative if the vehicle is unstable. Of ranges, they are the slowest car's."""

    phase: float  # degrees
    delay: float  # seconds of dead time that may be added
    crossover: float  # rad/s


def margins(kp: float, kd: float, loop: Loop) -> Margins:
    """The margins at the worst frequency where the open loop's gain is 1."""
    period = loop.control_period
    frequency = np.geomspace(1e-4, np.pi / period if period else 1e4, 2000)
    response = _open_loop(kp, kd, loop, frequency)
    phase = np.unwrap(np.angle(-response)) - frequency * _dead_time(loop)
    level = np.log(abs(response) + 1e-300)
    before = np.flatnonzero((level[:-1] > 0) != (level[1:] > 0))
    if not before.size:  # the gain is above 1 right up to half the control rate
        return Margins(-180.0, float(-np.pi / frequency[-1]), float(frequency[-1]))
    where = before + level[before] / (level[before] - level[before + 1])
    crossover, spare = (np.interp(where, np.arange(len(level)), y) for y in (frequency, phase))
    worst = np.argmin(spare / crossover)
    return Margins(
        float(np.degrees(spare.min())),
        float(spare[worst] / crossover[worst]),
        float(crossover[worst]),
    )


def shortfall(found: Margins, loop: Loop, settings: ProofSettings) -> str:
    """Which floor the margins are under, or an empty string."""
    delayed = bool(loop.actuator_delay or loop.link_delay or loop.sensor_latency)
    for name, value, floor, default, unit in (
        ("phase", found.phase, settings.min_phase_margin, PHASE_MARGIN_FLOOR, "°"),
        ("delay", found.delay, settings.min_delay_margin, DELAY_MARGIN_FLOOR, " s"),
    ):
        if floor is None and delayed:
            floor = default
        if floor is not None and value < floor:
            return f"the {name} margin, {value:.3g}{unit}, is under the floor of {floor:g}{unit}"
    return ""


def margin_warnings(found: Margins, loop: Loop, settings: ProofSettings) -> list[str]:
    if under := shortfall(found, loop, settings):
        return [under]
    if not loop.actuator_delay and found.delay < USUAL_ACTUATOR_DELAY:
        return [
            f"the delay margin is under {USUAL_ACTUATOR_DELAY:g} s, and no actuator delay was "
            "assumed. A real vehicle may tolerate far less loss, or be unstable: give its "
            "actuator delay"
        ]
    return []


def sensitivity(kp: float, kd: float, loop: Loop, frequency: Array) -> Array:
    """What the vehicle's own feedback leaves of a signal that is added to ω."""
    return 1 / (
        1 + _open_loop(kp, kd, loop, frequency) * np.exp(-1j * frequency * _dead_time(loop))
    )


def _dead_time(loop: Loop) -> float:
    """The delays round the loop, with the mean age of a held sample."""
    if not (period := loop.control_period):
        return loop.actuator_delay
    late = sum(
        ticks(x, period) for x in (loop.actuator_delay, loop.own_latencies[1], loop.sensor_wait)
    )
    return (late + (sample_ticks(loop.sensor_period, period) - 1) / 2) * period


def _open_loop(kp: float, kd: float, loop: Loop, frequency: Array) -> Array:
    """From ω round to the PD term, sign reversed, without the dead time."""
    if not loop.control_period:
        s = 1j * frequency
        return (kp + kd * s) / (s**2 * (loop.tau * s + 1))
    z = np.exp(1j * frequency * loop.control_period)
    free, forced = held_plant(loop.tau, loop.control_period)
    h, weight = loop.time_gap, filter_weight(loop.time_gap, loop.control_period)
    acceleration = forced[2] / (z - free[2, 2])
    speed = (forced[1] + free[1, 2] * acceleration) / (z - 1)
    position = (forced[0] + free[0, 1] * speed + free[0, 2] * acceleration) / (z - 1)
    term = kp * (position + h * speed) + kd * (speed + h * acceleration)
    return loop.driveline_gain * term * weight * z / (z - 1 + weight)
