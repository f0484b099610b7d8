"""A recorded speed for the leader to follow, from a table or a bag."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.bags import is_bag, open_bag, read_speed
from platoon_cacc.data.description import described, flag
from platoon_cacc.data.tables import read_platoon_log
from platoon_cacc.data.tables.timeline import describe_holes, put_in_order

MAX_DURATION = 7 * 86400.0  # s
_UNUSUAL_SPEED = 60.0  # m/s
_UNUSUAL_ACCELERATION = 10.0  # m/s^2, held for a second


@dataclass(frozen=True)
class SpeedTrace:
    time: Array  # s from 0, strictly increasing
    speed: Array  # m/s, finite and never negative; linear between samples
    notes: tuple[str, ...]  # what was understood, and every repair


def read_speed_trace(path: str | os.PathLike[str], **how: Any) -> SpeedTrace:
    """Of several cars, reads the first. `how` is the fields of a `Description`."""
    if not is_bag(path):
        log = read_platoon_log(path, leader_only=True, **how)
        return _drivable(str(path), log.time, log.speed[:, 0], list(log.notes))
    told = described(how)
    if stray := [key for key in told.given() if key not in ("topic", "speed_unit")]:
        raise InputError(f"{path}: {flag(stray[0])} is for tables; in a bag, use --topic")
    with open_bag(path) as bag:
        found = read_speed(bag, told.topic, told.speed_unit)
        time = np.round(found.time - found.time.min(), 6)
        rows, repairs = put_in_order(
            time, found.speed[:, None], str(path), lambda row: f"message {row + 1}"
        )
        extent = f"{count(len(time), 'message')}, {time.max():.6g} s"
        notes = [*found.notes, f"{extent} (the whole bag: {bag.duration:.1f} s)", *bag.notes]
    return _drivable(str(path), time[rows], found.speed[rows], notes + repairs)


def _drivable(source: str, time: Array, speed: Array, notes: list[str]) -> SpeedTrace:
    known = np.isfinite(speed)
    if np.count_nonzero(known) < 2:
        raise InputError(f"{source}: fewer than two speeds at different times")
    if not known.all():
        notes.append(
            f"{count(np.count_nonzero(~known), 'blank speed')} left out "
            f"(first: at {time[known.argmin()]:.6g} s)"
        )
        time, speed = np.round(time[known] - time[known][0], 6), speed[known]
    if time[-1] > MAX_DURATION:
        raise InputError(
            f"{source}: lasts {time[-1] / 86400:.3g} days, above the limit of "
            f"{MAX_DURATION / 86400:g}; look for a wrong time, or check --time-unit"
        )
    notes += describe_holes(time)
    forward = np.maximum(speed, 0.0)
    distance = _distance(time, forward)
    if speed.min() < 0:
        reversed_by = _distance(time, forward - speed)
        if distance < 0.05 * reversed_by and speed.min() < -0.1:
            raise InputError(
                f"{source}: the speed is negative nearly throughout, and the platoon only drives "
                "forward; reverse its sign, or give --absolute-speed"
            )
        notes.append(
            f"{count(np.count_nonzero(speed < 0), 'negative speed')} (down to {speed.min():.3f} "
            f"m/s) set to 0, as the platoon only drives forward: {reversed_by:.3g} m of reversing "
            "left out"
        )
    notes.append(f"top speed {forward.max():.3f} m/s, distance {distance:.1f} m")
    return SpeedTrace(time, forward, (*notes, *_doubts(time, forward)))


def _distance(time: Array, speed: Array) -> float:
    return float(np.diff(time) @ (speed[1:] + speed[:-1]) / 2)


def _doubts(time: Array, speed: Array) -> list[str]:
    doubts = []
    if speed.max() > _UNUSUAL_SPEED:
        doubts.append(f"that is {3.6 * speed.max():.0f} km/h, unusually fast: check the unit")
    change = np.abs(np.interp(time + 1, time, speed) - speed)
    if change.max() > _UNUSUAL_ACCELERATION:
        doubts.append(
            f"from {time[change.argmax()]:.6g} s the speed changes by {change.max():.3g} m/s "
            "within a second, more than a car can: check the data and its units"
        )
    return doubts
