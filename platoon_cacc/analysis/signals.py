"""Signals that are worked out from the recorded ones."""

from __future__ import annotations

import numpy as np

from platoon_cacc.analysis.record import NOTHING, RunRecord, Series
from platoon_cacc.core.arrays import Array

SLOPE_WINDOW = 1.0  # s over which a measured signal is differentiated, to keep its noise out
MIN_CLOSING_SPEED = 0.01  # m/s; below it a gap counts as steady


def acceleration(record: RunRecord, number: int) -> Series:
    vehicle = record.vehicles[number]
    return vehicle.acceleration or _slope(vehicle.speed)


def jerk(record: RunRecord, number: int) -> Series:
    time, value = recorded = acceleration(record, number)
    if record.ground_truth and len(time) > 1:
        # The model's brakes end a stop within one tick, which says nothing about the controller.
        moving = sampled(record.vehicles[number].speed, time)[1:] != 0
        return Series(time[1:], np.diff(value) / np.diff(time) * moving)
    return _slope(recorded)


def time_to_collision(record: RunRecord, number: int) -> Series:
    """Gap over closing speed: 0 in a collision, and NaN while the gap is not closing."""
    time, gap = record.vehicles[number].gap
    if not number or not len(time):
        return NOTHING
    closing = _closing_speed(record, number)
    closing = np.where(closing > MIN_CLOSING_SPEED, closing, np.nan)
    return Series(time, np.where(gap <= 0, 0.0, gap / closing))


def outage_lengths(delivered: Series) -> Array:
    """For each beacon, how many in a row had been lost by then, itself included."""
    count = np.arange(1, len(delivered.time) + 1)
    return count - np.maximum.accumulate(np.where(delivered.value == 0, 0, count))


def sampled(series: Series, time: Array) -> Array:
    """`series` at other times. It is NaN outside the series and across holes in it."""
    if not series:
        return np.full(len(time), np.nan)
    if series.time is time:
        return np.asarray(series.value, dtype=float)
    values = np.interp(time, series.time, series.value, left=np.nan, right=np.nan)
    before = np.maximum(np.searchsorted(series.time, time, "right") - 1, 0)
    in_hole = np.append(holes(series), False)[before] & (series.time[before] != time)
    return np.where(in_hole, np.nan, values)


def holes(series: Series) -> Array:
    """For each step between two samples, whether it is far longer than usual."""
    return np.diff(series.time) > max(1.0, 5 * series.period)


def _slope(series: Series) -> Series:
    """From the means over the half windows before and after each sample."""
    series = series.known()
    if len(series.time) < 2:
        return NOTHING
    half = SLOPE_WINDOW / 2
    time, value = series
    area = np.cumsum(np.append(0.0, np.diff(time) * (value[1:] + value[:-1]) / 2))
    before, after = (sampled(Series(time, area), time + shift) for shift in (-half, half))
    return Series(time, (before - 2 * area + after) / half**2)


def _closing_speed(record: RunRecord, number: int) -> Array:
    ahead, vehicle = record.vehicles[number - 1 : number + 1]
    time, gap = vehicle.gap
    if vehicle.gap_rate:
        return -sampled(vehicle.gap_rate, time)
    cut_ins = record.scenario.run.cut_ins if record.scenario else ()
    if len(time) > 2 and any(event.vehicle == number for event in cut_ins):
        # A stranger's speed is not recorded. The smaller of two slopes ignores the gap's leaps.
        slopes = np.pad(-np.diff(gap) / np.diff(time), 1, mode="edge")
        return np.minimum(slopes[:-1], slopes[1:])
    return sampled(vehicle.speed, time) - sampled(ahead.speed, time)
