"""The supervisor's modes, and the reasons for entering one. The numbers are stored in bags."""

from enum import IntEnum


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
