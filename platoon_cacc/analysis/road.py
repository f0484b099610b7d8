"""Where the cars were on the road, on common times, for the replay and the time-space diagram."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.record import RunRecord, Series
from platoon_cacc.core.arrays import Array

_LENGTH = 4.5  # m, of a car in a log
_GUESSED_TIME_GAP = 1.0  # s
_FINEST, _MIN_FRAMES, _MAX_SAMPLES = 0.05, 300, 400_000  # s; frames; cars times frames


class Road(NamedTuple):
    """The arrays have a row per vehicle, and are NaN where it was not recorded."""

    time: Array
    position: Array  # of the front bumper
    speed: Array
    lengths: list[float]
    caveat: str  # how far the positions were worked out, and not recorded


def road_of(record: RunRecord) -> Road | None:
    """None for one car alone, or if nothing relates the cars' positions to each other."""
    cars, (start, end) = record.vehicles, record.span()
    if len(cars) < 2:
        return None
    frames = min(round((end - start) / _FINEST), max(_MIN_FRAMES, _MAX_SAMPLES // len(cars)))
    time = np.linspace(start, max(end, start + 1e-3), max(1, frames) + 1)
    speed = np.array([signals.sampled(each.speed.known(), time) for each in cars])
    lengths = [_LENGTH] * len(cars)
    if record.scenario:
        lengths = [record.scenario.member(n).vehicle.length for n in range(len(cars))]
    if all(each.position.known() or not each.speed.known() for each in cars):
        position = np.array([signals.sampled(each.position.known(), time) for each in cars])
        return Road(time, position, speed, lengths, "")
    position = np.array([_travelled(each.speed.known(), time) for each in cars])
    guessed, placed = False, np.flatnonzero(np.isfinite(position).any(axis=1)).tolist()
    for ahead, number in pairwise(placed):
        room = position[ahead] - lengths[ahead] - position[number]
        adjacent = ahead == number - 1 and cars[number].behind_previous
        offset = room - signals.sampled(cars[number].gap.known(), time)
        if adjacent and (known := Series(time, offset).known()):
            position[number] += np.interp(time, *known)
        elif spare := Series(time, room - _GUESSED_TIME_GAP * speed[number]).known():
            position[number] += spare.value.min() - lengths[ahead] * (0.5 if adjacent else 4)
            guessed = True
        else:
            return None
    caveat = "Positions are worked out from speeds and gaps."
    caveat += " Where the data give no gap, the distance between two cars is made up." * guessed
    return Road(time, position, speed, lengths, caveat) if len(placed) > 1 else None


def _travelled(speed: Series, time: Array) -> Array:
    if len(speed.time) < 2:
        return np.full(len(time), np.nan)
    return signals.sampled(signals.integral(speed), time)
