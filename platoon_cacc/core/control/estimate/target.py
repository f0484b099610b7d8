"""What goes into the target tracker, and what comes out."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.law import Reading


class Scan(NamedTuple):
    """One sample of the range sensor, with this vehicle's motion at its time."""

    time: float
    travel: float
    speed: float
    has_target: bool
    gap: float
    gap_rate: float  # not looked at with ranges only


def scan_of(reading: Reading, own: Own) -> Scan:
    has_target = reading.has_target and own.sampled
    return Scan(own.time, own.travel, own.radar_speed, has_target, reading.gap, reading.gap_rate)


class Change(IntEnum):
    NONE = 0
    JUMP = 1  # the same vehicle, at a range that it could not have reached
    FOUND = 2  # a vehicle, where there was none
    OTHER = 3  # another vehicle than before
    BACK = 4  # the one before that


class Target(NamedTuple):
    """The vehicle ahead, at the time of the newest scan. A deviation is a standard one."""

    exists: bool
    seen: bool  # in the newest scan
    established: bool  # it has been seen for longer than a false target usually is
    lost: bool  # for more than k scans
    unseen: float  # s
    change: Change  # on this tick
    gap: float
    speed: float
    steady_speed: float
    acceleration: float
    gap_deviation: float
    speed_deviation: float
    acceleration_deviation: float
    jumps: float  # m by which the range has jumped in all
    discount: float  # m that have come off `gap`: after a jump the nearer range is believed
    noisy: bool  # the sensor has more noise than the guard allows for
