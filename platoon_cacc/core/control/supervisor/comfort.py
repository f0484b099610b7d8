"""ISO 15622's limits for adaptive cruise control, which fall with speed from 5 to 20 m/s."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip

SPEEDS = (5.0, 20.0)  # m/s; each limit has a value for both, and is linear in between
ACCELERATION, BRAKING, JERK = (4.0, 2.0), (5.0, 3.5), (5.0, 2.5)
MARGIN = 0.97  # the supervisor stays this far inside them


def _by_speed(speed: float, limits: tuple[float, float]) -> float:
    share = clip((speed - SPEEDS[0]) * (1 / (SPEEDS[1] - SPEEDS[0])), 0.0, 1.0)
    return MARGIN * (limits[0] + (limits[1] - limits[0]) * share)


def comfortable_acceleration(speed: float) -> float:
    return _by_speed(speed, ACCELERATION)


def comfortable_braking(speed: float) -> float:
    return _by_speed(speed, BRAKING)


def comfortable_drop(speed: float) -> float:
    """By how much the acceleration may fall within one second."""
    return _by_speed(speed, JERK)
