"""What goes into a control step and what comes out, and the command filter of `core.loop`."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, TypeVar

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.safety.lapse import Lapse

Signal = TypeVar("Signal", float, Array)


class Reading(NamedTuple):
    """What a vehicle's sensors measure. Every number is finite, with or without a target."""

    speed: float
    acceleration: float
    gap: float
    gap_rate: float
    has_target: bool
    age: float  # s since it was measured


class Heard(NamedTuple):
    """What another vehicle said in its last beacon that arrived."""

    command: float  # m/s²
    speed: float  # m/s
    acceleration: float  # m/s²
    distance: float  # m; the sum of the gaps from here to it, were its speed still that
    age: float  # s since the beacon arrived


class Output(NamedTuple):
    """One control step's result, with every term that led to it."""

    command: float
    announced: float  # for the beacon: the command, or 0 while the brakes hold a vehicle at rest
    omega: float
    spacing_error: float  # NaN with no target or stale sensors, like its rate
    spacing_error_rate: float
    proportional: float
    derivative: float
    feedforward: float
    time_gap: float
    mode: Mode
    reason: Reason
    limited: bool
    lapse: Lapse  # which of the guard's assumptions fails on this tick
    assumed_braking: float  # m/s² of the vehicle ahead, against which the guard protects now


def spacing_errors(reading: Reading, standstill_gap: float, time_gap: float) -> tuple[float, float]:
    """The spacing error e and its rate ė."""
    return (
        reading.gap - standstill_gap - time_gap * reading.speed,
        reading.gap_rate - time_gap * reading.acceleration,
    )


def filtered(previous: float, omega: float, weight: float) -> float:
    """One step of the time gap filter; `weight` is `core.loop.filter_weight`."""
    return previous + weight * (omega - previous)


def unfiltered(previous: Signal, command: Signal, weight: float) -> Signal:
    """The ω that `filtered` would turn into `command`. It gives the leader an ω to compare with."""
    return previous + (command - previous) / weight


@functools.lru_cache(maxsize=4096)
def delay_margin(kp: float, kd: float, tau: float) -> float:
    """The dead time that makes one vehicle unstable; not above 0 if it is unstable without any.

    The loop (kp + kd·s) / (s²·(τs + 1)) has a falling magnitude, so it crosses 1 exactly once.
    """
    low, high = 0.0, math.sqrt(kp) + kd
    for _ in range(60):
        crossover = (low + high) / 2
        if math.hypot(kp, kd * crossover) > crossover**2 * math.hypot(1.0, tau * crossover):
            low = crossover
        else:
            high = crossover
    return (math.atan2(kd * crossover, kp) - math.atan(tau * crossover)) / crossover
