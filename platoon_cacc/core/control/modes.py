"""The supervisor's modes, and the reasons for entering one. The numbers are stored in bags."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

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


class Situation(NamedTuple):
    """The facts that decide the mode, most urgent first."""

    disengaged: bool
    blind: bool
    law_failed: bool
    holding: bool
    emergency: bool
    no_target: bool
    at_sight_speed: bool
    at_set_speed: bool
    contradicted: bool
    link_lost: bool
    law_swings: bool
    new_time_gap: bool
    gap_not_normal: bool
    far: bool
    weaker_brakes: bool


def transition(situation: Situation) -> tuple[Mode, Reason]:
    """The mode and its reason. Every change of mode passes through here."""
    if situation.disengaged:
        return Mode.OFF, Reason.DISENGAGED
    if situation.blind:
        return Mode.STOP, Reason.SENSOR_STALE
    if situation.law_failed:
        return Mode.STOP, Reason.LAW_FAILED
    if situation.holding:
        return Mode.HOLD, Reason.STANDSTILL
    if situation.emergency:
        return Mode.EMERGENCY, Reason.STOPPING_DISTANCE_SHORT
    if situation.no_target:
        return Mode.CRUISE, Reason.NO_TARGET
    if situation.at_sight_speed:
        return Mode.CRUISE, Reason.SENSOR_RANGE
    if situation.at_set_speed:
        return Mode.CRUISE, Reason.AT_SET_SPEED
    if situation.contradicted:
        return Mode.FALLBACK, Reason.BEACON_CONTRADICTS_SENSORS
    if situation.link_lost:
        return Mode.FALLBACK, Reason.LINK_LOST
    if situation.law_swings:
        return Mode.REJOIN, Reason.LAW_SWINGS
    if situation.new_time_gap:
        return Mode.REJOIN, Reason.TIME_GAP_CHANGED
    if situation.gap_not_normal:
        return Mode.REJOIN, Reason.CLOSING_UP_AFTER_FALLBACK
    if situation.far:
        return Mode.REJOIN, Reason.FAR_FROM_NORMAL_GAP
    if situation.weaker_brakes:
        return Mode.REJOIN, Reason.STRONGER_BRAKES_AHEAD
    return Mode.COOPERATIVE, Reason.AT_NORMAL_GAP


def outside_plain_law(mode: Any, limited: Any) -> Any:
    """What counts as `fallback_time`, for one tick or for arrays of them.

    Standing still and being driven by hand do not.
    """
    return limited | ((mode != Mode.COOPERATIVE) & (mode != Mode.HOLD) & (mode != Mode.OFF))
