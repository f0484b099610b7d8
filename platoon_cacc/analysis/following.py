"""Who really followed whom, and when."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.core.arrays import Array

MAX_DELAY = 10.0  # s after which a car repeats what the one ahead did
MAX_GAP = 150.0  # m, past which a car drives by itself
_APART, _APART_SHARE = 1.0, 0.25  # m/s, and of the higher speed: more is a car yet to catch up
_CAUGHT_UP_SHARE = 0.02
_INSTANT = 1e-7  # s


def strings(record: RunRecord) -> list[range]:
    """The stretches of the record in which no car is missing."""
    heads = [n for n, each in enumerate(record.vehicles) if not (n and each.behind_previous)]
    return [range(*ends) for ends in pairwise([*heads, len(record.vehicles)])]


def standing_speed(vehicle: Vehicle) -> float:
    """Below this a car stands or creeps: 1 m/s for a road car, and less for a slow robot."""
    top = np.abs(vehicle.speed.known().value).max(initial=0.0)
    return float(np.clip(0.07 * top, 0.1, 1.0))


def stranger_times(record: RunRecord, number: int) -> list[tuple[float, float]]:
    """From when to when a stranger was directly ahead of a car."""
    events = record.scenario.run.cut_ins if record.scenario else ()
    return [(each.start, each.end or math.inf) for each in events if each.vehicle == number]


def neighbours(record: RunRecord, number: int, signal: str) -> tuple[Series, Series]:
    """A signal of the car ahead and of this one, while this one followed it."""
    vehicle = record.vehicles[number]
    ahead, own = overlap(getattr(record.vehicles[number - 1], signal), getattr(vehicle, signal))
    # Once a stranger has come, a car passes on more than the one ahead gave it.
    until = min((start for start, _ in stranger_times(record, number)), default=math.inf)
    if not vehicle.behind_previous:
        until = -math.inf
    ahead, own = (each.between(-math.inf, until - _INSTANT) for each in (ahead, own))
    if record.ground_truth or not ahead or not own:
        return ahead, own
    apart = signals.held(vehicle.following, own.time) == 0
    apart |= signals.sampled(vehicle.gap.known(), own.time) > MAX_GAP
    apart |= _by_itself(record.vehicles[number - 1], vehicle, own.time)
    return _without(ahead, own, apart)


def ends(record: RunRecord, first: int, last: int) -> tuple[Series, Series]:
    """The speeds of two cars of one string, from when the second had caught up."""
    ahead, own = overlap(record.vehicles[first].speed, record.vehicles[last].speed)
    if record.ground_truth or not ahead or not own:
        return ahead, own
    return _without(ahead, own, _catching_up(signals.sampled(ahead, own.time), own.value))


def overlap(one: Series, other: Series) -> tuple[Series, Series]:
    """Both, while both were recorded."""
    one, other = one.known(), other.known()
    if not one or not other or one.time is other.time:
        return one, other
    start = max(one.time[0], other.time[0]) - _INSTANT
    end = min(one.time[-1], other.time[-1]) + _INSTANT
    return _beside(one.between(start, end), other), _beside(other.between(start, end), one)


def unrecorded(series: Series, other: Series) -> float:
    """For how long `other` was recorded and `series` was not."""
    other = other.known()
    return other.period * np.count_nonzero(np.isnan(signals.sampled(series.known(), other.time)))


def _by_itself(ahead: Vehicle, vehicle: Vehicle, time: Array) -> Array:
    """Whether a car had yet to catch up, or was parked while the other drove."""
    one, other = (signals.sampled(each.speed.known(), time) for each in (ahead, vehicle))
    left = (np.abs(other) < standing_speed(vehicle)) & (one > 2 * standing_speed(ahead))
    apart = _catching_up(one, other)
    for rows in signals.stretches(left):
        apart[rows] |= time[rows.stop - 1] - time[rows.start] > MAX_DELAY
    return apart


def _catching_up(ahead: Array, own: Array) -> Array:
    """True until the speeds first agree, if they start far apart."""
    known = np.flatnonzero(np.isfinite(ahead + own))
    if not len(known):
        return np.zeros(len(own), bool)
    behind, higher = ahead - own, np.maximum(np.abs(ahead), np.abs(own))
    first = known[0]
    if abs(behind[first]) <= max(_APART, _APART_SHARE * higher[first]):
        return np.zeros(len(own), bool)
    return ~np.logical_or.accumulate(np.sign(behind[first]) * behind <= _CAUGHT_UP_SHARE * higher)


def _without(ahead: Series, own: Series, apart: Array) -> tuple[Series, Series]:
    if not apart.any():
        return ahead, own
    kept = np.interp(ahead.time, own.time, apart.astype(float)) == 0
    return Series(ahead.time[kept], ahead.value[kept]), Series(own.time[~apart], own.value[~apart])


def _beside(series: Series, other: Series) -> Series:
    """Without the samples that fall into a hole in `other`."""
    holes = np.flatnonzero(signals.holes(other))
    if not len(holes):
        return series
    opened = np.searchsorted(other.time[holes] + _INSTANT, series.time)
    closed = np.searchsorted(other.time[holes + 1] - _INSTANT, series.time)
    return Series(series.time[opened == closed], series.value[opened == closed])
