"""ISO 15622's limits for adaptive cruise control, which fall with speed from 5 to 20 m/s."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip

MARGIN = 0.97  # the supervisor stays this far inside them


def _by_speed(speed: float, slow: float, fast: float) -> float:
    return MARGIN * (slow + (fast - slow) * clip((speed - 5) * (1 / 15), 0.0, 1.0))


def comfortable_acceleration(speed: float) -> float:
    return _by_speed(speed, 4.0, 2.0)


def comfortable_braking(speed: float) -> float:
    return _by_speed(speed, 5.0, 3.5)


def comfortable_drop(speed: float) -> float:
    """By how much the acceleration may fall within one second."""
    return _by_speed(speed, 5.0, 2.5)
