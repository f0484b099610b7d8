"""The mode, from the last mode and this tick's events. docs/supervisor.md shows the same table."""

from __future__ import annotations

from typing import NamedTuple

from platoon_cacc.core.control.modes import Mode, Reason


class Events(NamedTuple):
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
    weaker_brakes: bool


def _row(event: str, mode: Mode, reason: Reason, *only_from: Mode) -> tuple[int, int, Mode, Reason]:
    modes = sum(1 << each for each in only_from or Mode)
    return Events._fields.index(event), modes, mode, reason


# The first row that applies wins. If none does, the mode is COOPERATIVE.
TRANSITIONS = (
    _row("disengaged", Mode.OFF, Reason.DISENGAGED),
    _row("sensor_stale", Mode.STOP, Reason.SENSOR_STALE),
    _row("law_failed", Mode.STOP, Reason.LAW_FAILED),
    _row("arrived", Mode.HOLD, Reason.STANDSTILL),
    _row("blocked", Mode.HOLD, Reason.STANDSTILL, Mode.HOLD, Mode.STOP),
    _row("hard_braking", Mode.EMERGENCY, Reason.STOPPING_DISTANCE_SHORT),
    _row("open_road", Mode.CRUISE, Reason.NO_TARGET),
    _row("at_sight_speed", Mode.CRUISE, Reason.SENSOR_RANGE),
    _row("at_set_speed", Mode.CRUISE, Reason.AT_SET_SPEED),
    _row("false_beacons", Mode.FALLBACK, Reason.BEACON_CONTRADICTS_SENSORS),
    _row("link_lost", Mode.FALLBACK, Reason.LINK_LOST),
    _row("target_lost", Mode.REJOIN, Reason.TARGET_LOST),
    _row("too_close", Mode.REJOIN, Reason.TOO_CLOSE),
    _row("law_swings", Mode.REJOIN, Reason.LAW_SWINGS),
    _row("time_gap_changed", Mode.REJOIN, Reason.TIME_GAP_CHANGED),
    _row("closing_up", Mode.REJOIN, Reason.CLOSING_UP_AFTER_FALLBACK),
    _row("far_from_gap", Mode.REJOIN, Reason.FAR_FROM_NORMAL_GAP),
    _row("weaker_brakes", Mode.REJOIN, Reason.STRONGER_BRAKES_AHEAD),
)


def transition(last: Mode, events: Events) -> tuple[Mode, Reason]:
    """Every change of mode passes through here."""
    for event, modes, mode, reason in TRANSITIONS:
        if events[event] and modes >> (last + 0) & 1:
            return mode, reason
    return Mode.COOPERATIVE, Reason.AT_NORMAL_GAP
