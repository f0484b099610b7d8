"""Signals that are worked out from the recorded ones."""

from __future__ import annotations

import numpy as np

from platoon_cacc.analysis.record import NOTHING, RunRecord, Series
from platoon_cacc.core.arrays import Array

SLOPE_WINDOW = 1.0  # s over which a measured signal is differentiated, to keep its noise out
_COARSE = 0.1  # s


def acceleration(record: RunRecord, number: int) -> Series:
    vehicle = record.vehicles[number]
    return vehicle.acceleration or slope(vehicle.speed)


def jerk(record: RunRecord, number: int) -> Series:
    time, value = recorded = acceleration(record, number)
    if record.ground_truth and len(time) > 1:
        # The model's brakes end a stop within one tick, which says nothing about the controller.
        moving = sampled(record.vehicles[number].speed, time)[1:] != 0
        return Series(time[1:], np.diff(value) / np.diff(time) * moving)
    return slope(recorded)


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
    if not (wide := holes(series)).any():
        return values
    before = np.maximum(np.searchsorted(series.time, time, "right") - 1, 0)
    in_hole = np.append(wide, False)[before] & (series.time[before] != time)
    return np.where(in_hole, np.nan, values)


def held(series: Series, time: Array) -> Array:
    """The latest sample at each time; NaN before the first."""
    values = np.concatenate(([np.nan], series.value))
    return values[np.searchsorted(series.time, time + 1e-9, "right")]


def coarse(series: Series) -> Series:
    """About ten samples a second, or all if there are fewer."""
    every = max(1, round(_COARSE / (series.period or _COARSE)))
    return Series(series.time[::every], series.value[::every])


def mean_slope(series: Series, time: Array, window: float) -> Array:
    """Over the window around each time."""
    before, after = sampled(series, np.append(time - window / 2, time + window / 2)).reshape(2, -1)
    return (after - before) / window


def stretches(flags: Array) -> list[slice]:
    """The rows of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(map(slice, edges[::2], edges[1::2]))


def holes(series: Series) -> Array:
    """For each step between two samples, whether it is far longer than usual."""
    steps = series.time[1:] - series.time[:-1]
    long = steps > 1.0
    return long & (steps > 5 * series.period) if long.any() else long


def integral(series: Series) -> Series:
    time, value = series
    return Series(time, np.cumsum(np.append(0.0, np.diff(time) * (value[1:] + value[:-1]) / 2)))


def slope(series: Series) -> Series:
    """From the means over the half windows before and after each sample."""
    series = series.known()
    if len(series.time) < 2:
        return NOTHING
    half = SLOPE_WINDOW / 2
    time, area = integral(series)
    before, after = (sampled(Series(time, area), time + shift) for shift in (-half, half))
    return Series(time, (before - 2 * area + after) / half**2)


def closing_speed(record: RunRecord, number: int) -> Array:
    """At the times of a car's gap."""
    vehicle = record.vehicles[number]
    time, gap = vehicle.gap
    if vehicle.gap_rate:
        return -sampled(vehicle.gap_rate, time)
    if not (number and vehicle.behind_previous):
        return -sampled(slope(vehicle.gap), time)
    cut_ins = record.scenario.run.cut_ins if record.scenario else ()
    if len(time) > 2 and any(event.vehicle == number for event in cut_ins):
        # A stranger's speed is not recorded. The smaller of two slopes ignores the gap's leaps.
        slopes = np.pad(-np.diff(gap) / np.diff(time), 1, mode="edge")
        return np.minimum(slopes[:-1], slopes[1:])
    closing = sampled(vehicle.speed, time) - sampled(record.vehicles[number - 1].speed, time)
    return (
        np.where(held(vehicle.following, time) == 0, np.nan, closing)
        if vehicle.following
        else closing
    )
