"""The supervisor's modes, and the reasons for entering one. The numbers are stored in bags."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

DWELL = 1.0  # s for which a mode outlasts its cause


class Mode(IntEnum):
    OFF = 0  # disengaged
    COOPERATIVE = 1  # the law alone
    FALLBACK = 2  # following on the vehicle's own sensors
    REJOIN = 3  # following with the link, on the way back to the normal gap
    CRUISE = 4  # holding a speed
    HOLD = 5  # at rest, with the brakes on
    EMERGENCY = 6  # braking harder than is comfortable, to keep room to stop
    STOP = 7  # stopping without sensors, or without a law


class Reason(IntEnum):
    DISENGAGED = 0
    AT_NORMAL_GAP = 1
    LINK_LOST = 2
    BEACON_CONTRADICTS_SENSORS = 3
    CLOSING_UP_AFTER_FALLBACK = 4
    FAR_FROM_NORMAL_GAP = 5
    NO_TARGET = 6
    AT_SET_SPEED = 7
    STANDSTILL = 8
    STOPPING_DISTANCE_SHORT = 9
    SENSOR_STALE = 10
    SENSOR_RANGE = 11
    STRONGER_BRAKES_AHEAD = 12
    LAW_FAILED = 13
    LAW_SWINGS = 14
    TIME_GAP_CHANGED = 15
    TARGET_LOST = 16
    TOO_CLOSE = 17
    TOO_SLOW_FOR_TIME_GAP = 18


def outside_plain_law(mode: Any, limited: Any) -> Any:
    """What counts as `fallback_time`, for one tick or for arrays of them.

    Standing still and being driven by hand do not.
    """
    return limited | ((mode != Mode.COOPERATIVE) & (mode != Mode.HOLD) & (mode != Mode.OFF))
