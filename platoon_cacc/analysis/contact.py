"""Tells a collision or a near miss from what is only position error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.following import standing_speed
from platoon_cacc.analysis.record import NOTHING, RunRecord, Series
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode

MAX_POSITION_ERROR = 1.5  # m of overlap
MIN_CLOSING_SPEED = 0.01  # m/s; below it a gap counts as steady
_WINDOW = 10.0  # s before and after an overlap, from which the speeds carry the gap across it
_ROOM_FOR_A_CAR = 4.5  # m
_JOLT = 4.0  # m/s²; from here on, wheels may slide and their speed proves nothing
_NEAR_SHARE = 0.5  # of `min_gap`, below which a gap is a near miss
_NEAR_TIME = 0.5  # s at the standing speed, in place of that: 0.5 m for a road car
_BORNE_OUT = 3.0  # times that limit, within which the speeds must put a measured near miss too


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


class NearMiss(NamedTuple):
    time: float
    gap: float
    limit: float


def near_miss(record: RunRecord, number: int, until: float) -> NearMiss | None:
    """The closest call up to `until` of a car whose gap stayed above 0.

    A gap of 0 or less is a collision, or shows a position error as large as any near miss.
    """
    vehicle, setup = record.vehicles[number], record.setup_of(number)
    limit = _NEAR_SHARE * setup.min_gap if setup else _NEAR_TIME * standing_speed(vehicle)
    time, gap = vehicle.gap.known()
    if not 0 < gap.min(initial=limit) < limit:
        return None
    judged = (time <= until) & (signals.held(vehicle.mode, time) != int(Mode.OFF))
    judged &= signals.held(vehicle.following, time) != 0
    # A log's positions may be off by more than the gap that is left as a car rolls to a stop.
    slow = 2 * standing_speed(vehicle) if not (setup or record.ground_truth) else 0.0
    moving = signals.sampled(vehicle.speed.known(), time) > slow
    near = [rows for rows in signals.stretches(judged & (gap < limit)) if moving[rows].any()]
    closest = (rows.start + gap[rows].argmin() for rows in near)
    # A car that starts close, and comes no closer, was only parked there.
    for row in sorted((row for row in closest if row), key=lambda row: gap[row]):
        if record.ground_truth or _reckoned_gap(record, number, time[row]) < _BORNE_OUT * limit:
            return NearMiss(float(time[row]), float(gap[row]), limit)
    return None


def _reckoned_gap(record: RunRecord, number: int, at: float) -> float:
    """By both cars' speeds, from the gaps of the time before. NaN if those were not recorded."""
    time, gap = record.vehicles[number].gap.between(at - _WINDOW, at)
    offset = Series(time, gap - (opened := _opened(record, number, time))).known()
    return float(np.median(offset.value) + opened[-1]) if offset else np.nan


def _opened(record: RunRecord, number: int, time: Array) -> Array:
    """By how much the speeds have widened the gap since the first of these times."""
    ahead, own = (
        signals.sampled(each.speed.between(time[0] - _WINDOW, time[-1] + _WINDOW).known(), time)
        for each in record.vehicles[number - 1 : number + 1]
    )
    opening = Series(time, ahead - own).known()
    return signals.sampled(signals.integral(opening) if opening else NOTHING, time)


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
    opened = _opened(record, number, time)
    during = opened[(time >= start) & (time <= end)]
    for side in (time < start, time > end):
        offset = Series(time[side], (gap - opened)[side]).known()
        if len(offset.time) * offset.period < _WINDOW / 2:
            return False
        if not MAX_POSITION_ERROR < np.median(offset.value) + during.min() < _ROOM_FOR_A_CAR:
            return False
    return True
