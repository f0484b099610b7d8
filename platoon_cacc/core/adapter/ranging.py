"""From what a range sensor reports to one echo.

An echo is a distance from the sensor, or as in REP 117: -inf for too close, +inf for nothing there,
and NaN for a failed measurement.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from platoon_cacc.core.arrays import Array


def beam_echo(distance: float, nearest: float, farthest: float) -> float:
    """The echo of a single beam, whose driver may mark its limits with a value out of range."""
    if distance < nearest:
        return -math.inf
    return math.inf if distance >= farthest else distance


def scan_echo(
    ranges: Array, first_angle: float, step: float, nearest: float, farthest: float, width: float
) -> float:
    """The distance ahead to the nearest thing in a straight lane. Angle 0 points forward.

    Scanners report 0 or a small code for a beam that did not return, so only -inf is too close.
    """
    beams, ahead, aside = _forward_beams(len(ranges), first_angle, step)
    ranges = ranges[beams]
    # The beams that would still be in the lane at some distance from the sensor.
    central = ranges[aside * max(4 * width, 2 * nearest) <= width / 2]
    if (central == -math.inf).any():
        return -math.inf
    with np.errstate(invalid="ignore"):
        inside = (ranges > 0) & (ranges >= nearest) & (ranges < farthest)
        inside &= ranges * aside <= width / 2
    if inside.any():
        return float((ranges[inside] * ahead[inside]).min())
    return math.nan if np.isnan(central).all() else math.inf


@functools.lru_cache(maxsize=16)
def _forward_beams(count: int, first_angle: float, step: float) -> tuple[Array, Array, Array]:
    angles = first_angle + step * np.arange(count)
    beams = np.flatnonzero(np.cos(angles) > 1e-6)
    return beams, np.cos(angles[beams]), abs(np.sin(angles[beams]))
