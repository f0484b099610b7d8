"""The ways in which the guard's assumptions can fail. The numbers are stored in bags."""

from enum import IntEnum


class Lapse(IntEnum):
    NONE = 0
    LONG_MISS = 1  # no sample for longer than `tolerated_miss`; the guard goes by a prediction
    TARGET_JUMPED = 2  # a cut-in, a range jump, a false target or a lock on another car
    TOO_CLOSE = 3  # a target began nearer than the guard allows, and there is not yet room
    SENSOR_ERROR = 4  # too many samples were outside their error bounds; only a simulator knows
