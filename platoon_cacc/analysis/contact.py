"""Tells a collision from an overlap that is only position error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.following import standing_speed
from platoon_cacc.analysis.record import NOTHING, RunRecord, Series
from platoon_cacc.core.arrays import Array

MAX_POSITION_ERROR = 1.5  # m of overlap
MIN_CLOSING_SPEED = 0.01  # m/s; below it a gap counts as steady
_WINDOW = 10.0  # s before and after an overlap, from which the speeds carry the gap across it
_ROOM_FOR_A_CAR = 4.5  # m
_JOLT = 4.0  # m/s²; from here on, wheels may slide and their speed proves nothing


class Contact(NamedTuple):
    collision_time: float | None
    harmless_overlap: float | None  # m, the deepest that is no collision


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
        standing = len(speeds) and speeds.max() <= slow
        small = gap[overlapping].min() >= -MAX_POSITION_ERROR
        if small and (standing or _kept_apart(record, number, time[overlapping[0]], end)):
            hit[overlapping] = False
    return hit


def _kept_apart(record: RunRecord, number: int, start: float, end: float) -> bool:
    """Whether both cars' speeds, reckoned from the gaps before and after, rule out contact.

    A bias in a speed widens the gap from one side and narrows it from the other, so it cannot
    hide a collision. Nor may the speeds leave room for a third car, which could have been hit.
    """
    vehicle = record.vehicles[number]
    if not (number and vehicle.behind_previous):
        return False
    time, gap = vehicle.gap.between(start - _WINDOW, end + _WINDOW)
    pair = record.vehicles[number - 1], vehicle
    ahead, own = (
        each.speed.between(start - 2 * _WINDOW, end + 2 * _WINDOW).known() for each in pair
    )
    if any((np.abs(signals.mean_slope(each, time, 1.0)) > _JOLT).any() for each in (ahead, own)):
        return False
    opening = Series(time, signals.sampled(ahead, time) - signals.sampled(own, time)).known()
    if not opening:
        return False
    opened = signals.sampled(signals.integral(opening), time)
    during = opened[(time >= start) & (time <= end)]
    for side in (time < start, time > end):
        offset = Series(time[side], (gap - opened)[side]).known()
        if len(offset.time) * offset.period < _WINDOW / 2:
            return False
        if not MAX_POSITION_ERROR < np.median(offset.value) + during.min() < _ROOM_FOR_A_CAR:
            return False
    return True
