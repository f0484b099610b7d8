"""The supervisor's modes, and the reasons for entering one. The numbers are stored in bags."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from platoon_cacc.core.ops import Ops, Values


class Mode(IntEnum):
    OFF = 0  # disengaged
    COOPERATIVE = 1  # the plain law
    FALLBACK = 2  # following on the vehicle's own sensors
    REJOIN = 3  # following with the link, on the way back to the normal gap
    CRUISE = 4  # holding a speed
    HOLD = 5  # at rest, with the brakes on
    EMERGENCY = 6  # braking to keep a safe stopping distance
    STOP = 7  # stopping without sensors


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


class Situation(NamedTuple):
    """The facts that decide the mode, most urgent first."""

    blind: Values
    holding: Values
    emergency: Values
    no_target: Values
    at_set_speed: Values
    contradicted: Values
    link_lost: Values
    gap_still_wide: Values
    far: Values


_OUTCOMES = Situation(
    blind=(Mode.STOP, Reason.SENSOR_STALE),
    holding=(Mode.HOLD, Reason.STANDSTILL),
    emergency=(Mode.EMERGENCY, Reason.STOPPING_DISTANCE_SHORT),
    no_target=(Mode.CRUISE, Reason.NO_TARGET),
    at_set_speed=(Mode.CRUISE, Reason.AT_SET_SPEED),
    contradicted=(Mode.FALLBACK, Reason.BEACON_CONTRADICTS_SENSORS),
    link_lost=(Mode.FALLBACK, Reason.LINK_LOST),
    gap_still_wide=(Mode.REJOIN, Reason.CLOSING_UP_AFTER_FALLBACK),
    far=(Mode.REJOIN, Reason.FAR_FROM_NORMAL_GAP),
)


def transition(situation: Situation, ops: Ops) -> tuple[Values, Values]:
    """The mode and its reason. Every change of mode passes through here."""
    zero = situation.blind * 0
    mode, reason = zero + int(Mode.COOPERATIVE), zero + int(Reason.AT_NORMAL_GAP)
    for fact, (its_mode, its_reason) in zip(situation[::-1], _OUTCOMES[::-1], strict=True):
        if ops.any(fact):
            mode = ops.where(fact, int(its_mode), mode)
            reason = ops.where(fact, int(its_reason), reason)
    return mode, reason


def outside_plain_law(mode: Values, limited: Values) -> Values:
    """What counts as `fallback_time`. Standing still and being driven by hand do not."""
    return limited | (
        (mode != int(Mode.COOPERATIVE)) & (mode != int(Mode.HOLD)) & (mode != int(Mode.OFF))
    )
