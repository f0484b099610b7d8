"""The mode, from the last mode and this tick's events. docs/supervisor.md shows the same table."""

from __future__ import annotations

from typing import NamedTuple

from platoon_cacc.core.control.modes import Mode, Reason


class Events(NamedTuple):
    """The most urgent first."""

    disengaged: bool
    sensor_stale: bool  # within the last second
    law_failed: bool
    arrived: bool  # it has come to rest, with nowhere to go
    blocked: bool  # the sensors are not yet sure that it can move off
    hard_braking: bool  # within the last second, stopping in time took more than is comfortable
    open_road: bool
    at_sight_speed: bool
    at_set_speed: bool
    false_beacons: bool
    link_lost: bool
    target_lost: bool
    too_close: bool
    law_swings: bool
    time_gap_changed: bool
    closing_up: bool
    far_from_gap: bool
    too_slow: bool
    weaker_brakes: bool


class Row(NamedTuple):
    mode: Mode
    reason: Reason
    from_modes: tuple[Mode, ...] = tuple(Mode)


# In the order of the events. The first row that applies wins; if none does, it is COOPERATIVE.
TRANSITIONS = {
    "disengaged": Row(Mode.OFF, Reason.DISENGAGED),
    "sensor_stale": Row(Mode.STOP, Reason.SENSOR_STALE),
    "law_failed": Row(Mode.STOP, Reason.LAW_FAILED),
    "arrived": Row(Mode.HOLD, Reason.STANDSTILL),
    "blocked": Row(Mode.HOLD, Reason.STANDSTILL, (Mode.HOLD, Mode.STOP)),
    "hard_braking": Row(Mode.EMERGENCY, Reason.STOPPING_DISTANCE_SHORT),
    "open_road": Row(Mode.CRUISE, Reason.NO_TARGET),
    "at_sight_speed": Row(Mode.CRUISE, Reason.SENSOR_RANGE),
    "at_set_speed": Row(Mode.CRUISE, Reason.AT_SET_SPEED),
    "false_beacons": Row(Mode.FALLBACK, Reason.BEACON_CONTRADICTS_SENSORS),
    "link_lost": Row(Mode.FALLBACK, Reason.LINK_LOST),
    "target_lost": Row(Mode.REJOIN, Reason.TARGET_LOST),
    "too_close": Row(Mode.REJOIN, Reason.TOO_CLOSE),
    "law_swings": Row(Mode.REJOIN, Reason.LAW_SWINGS),
    "time_gap_changed": Row(Mode.REJOIN, Reason.TIME_GAP_CHANGED),
    "closing_up": Row(Mode.REJOIN, Reason.CLOSING_UP_AFTER_FALLBACK),
    "far_from_gap": Row(Mode.REJOIN, Reason.FAR_FROM_NORMAL_GAP),
    "too_slow": Row(Mode.REJOIN, Reason.TOO_SLOW_FOR_TIME_GAP),
    "weaker_brakes": Row(Mode.REJOIN, Reason.STRONGER_BRAKES_AHEAD),
}
# Its columns, as compiled code can read them.
_MODES, _REASONS, _FROM_MODES = zip(*map(TRANSITIONS.__getitem__, Events._fields), strict=True)
_FROM = tuple(sum(1 << mode for mode in modes) for modes in _FROM_MODES)


def transition(last: Mode, events: Events) -> tuple[Mode, Reason]:
    """Every change of mode passes through here."""
    for row in range(len(events)):
        if events[row] and _FROM[row] >> (last + 0) & 1:
            return _MODES[row], _REASONS[row]
    return Mode.COOPERATIVE, Reason.AT_NORMAL_GAP
