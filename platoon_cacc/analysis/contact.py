"""Tells a collision from the overlap that position error shows between standing cars."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.following import standing_speed
from platoon_cacc.analysis.record import NOTHING, RunRecord, Series
from platoon_cacc.core.arrays import Array

MAX_POSITION_ERROR = 1.5  # m of overlap
MIN_CLOSING_SPEED = 0.01  # m/s; below it a gap counts as steady


class Contact(NamedTuple):
    collision_time: float | None
    standing_overlap: float | None  # m, the deepest that is no collision


def contact(record: RunRecord, number: int) -> Contact:
    time, gap = record.vehicles[number].gap
    hit = _colliding(record, number)
    harmless = gap[(gap <= 0) & ~hit]
    return Contact(
        round(float(time[hit][0]), 9) if hit.any() else None,
        abs(float(harmless.min())) if len(harmless) else None,
    )


def time_to_collision(record: RunRecord, number: int) -> Series:
    """Gap over closing speed: 0 in a collision, and NaN while the gap is not closing."""
    time, gap = record.vehicles[number].gap
    if not len(time) or (not number and record.has_leader):
        return NOTHING
    closing = signals.closing_speed(record, number)
    closing = np.where((closing > MIN_CLOSING_SPEED) & (gap > 0), closing, np.nan)
    return Series(time, np.where(_colliding(record, number), 0.0, gap / closing))


def _colliding(record: RunRecord, number: int) -> Array:
    """For each sample of the gap. An overlap is judged as a whole, with the sample before it."""
    vehicle = record.vehicles[number]
    time, gap = vehicle.gap
    hit = gap <= 0
    if record.ground_truth or not hit.any():
        return hit
    known = np.flatnonzero(np.isfinite(gap))
    speed, slow = vehicle.speed.known(), standing_speed(vehicle)
    for rows in signals.stretches(hit[known]):
        overlapping = known[rows]
        start, end = time[max(0, overlapping[0] - 1)], time[overlapping[-1]]
        speeds = np.abs(speed.between(start - speed.period / 2, end + speed.period / 2).value)
        if len(speeds) and speeds.max() <= slow and gap[overlapping].min() >= -MAX_POSITION_ERROR:
            hit[overlapping] = False
    return hit
