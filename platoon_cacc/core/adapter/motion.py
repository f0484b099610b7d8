"""Notices a vehicle whose motion contradicts its command, its range or its own other sensors."""

from __future__ import annotations

import math
from collections import deque
from enum import Enum
from statistics import fmean
from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup

SLICE = 0.25  # s over which the signals are averaged
SLOPE_SHARE = 0.2  # of the full braking, that a slope, drag or a tilted sensor may account for
WEAKEST, STRONGEST = 0.3, 1.5  # times its command, that a working vehicle brakes or accelerates
RANGE_NOISE = 2.0  # standard deviations of a range, that come off its change over a slice
REVERSE = 1.5  # times `stop_speed`; a vehicle may roll back more slowly than this


class Contradiction(Enum):
    """In the order in which they are reported, if several show at once."""

    BRAKING_DRIVES = (
        "braking makes it faster, so it is commanded 0; stop it by other means, and check the "
        "sign of command.acceleration_scale"
    )
    BACKWARDS = "its speed is negative; check the signs of speed.scale and command.speed_scale"
    ACCELERATION = "its acceleration opposes its speed's change; check acceleration.scale"
    RANGE_RATE = "its range rate opposes its range's change; check range_rate.scale"
    TOO_FAST = "it goes faster than commanded; check the brakes, speed.scale and command's scales"
    STANDS = "it does not move when commanded; check the gear, speed.field and command's scales"
    CLOSING = "the gap closes faster than it drives; check speed.scale and range.scale"


# Slices in a row that must show it. One wild sample, or a new target, spoils only one or two.
_SLICES = dict.fromkeys(Contradiction, 4) | {
    Contradiction.BRAKING_DRIVES: 2,
    Contradiction.BACKWARDS: 2,
    Contradiction.STANDS: 12,
}


class Slice(NamedTuple):
    """Means over a slice. A `change` is per second; what needs a target is NaN without one."""

    speed: float
    speed_change: float
    acceleration: float
    gap_change: float
    gap_rate: float
    command: float
    highest_command: float  # of all that may still be acting; infinite if some was not ours


class MotionCheck:
    """Call `step` on each tick. The margins are wide: it finds wrong signs, units and dead parts,
    not a poor model, since a new vehicle is driven before its lag is known."""

    def __init__(self, setup: Setup) -> None:
        vehicle, supervisor = setup.vehicle, setup.supervisor
        self._slope = SLOPE_SHARE * vehicle.max_braking
        self._still, self._timeout = supervisor.stop_speed, supervisor.sensor_timeout
        self._range_noise = RANGE_NOISE * setup.sensor.gap_noise
        self._runaway = 0.6 * min(supervisor.stop_braking, vehicle.max_braking)
        acting = math.ceil((vehicle.actuator_delay + 3 * vehicle.tau) / SLICE) + 1
        self._highest = deque([math.inf], maxlen=acting)
        self._ticks: list[tuple[float, Reading, float]] = []
        self._runs = dict.fromkeys(Contradiction, 0)

    def is_backwards(self, speed: float) -> bool:
        return speed < -REVERSE * self._still

    def step(self, now: float, reading: Reading, command: float | None) -> Contradiction | None:
        """`command` is what the vehicle was last told, or None if someone else is driving."""
        if command is None or reading.age > self._timeout:
            self._ticks.clear()
            self._highest.append(math.inf)
            self._runs = dict.fromkeys(Contradiction, 0)
            return None
        self._ticks.append((now, reading, command))
        if now - self._ticks[0][0] < SLICE:
            return None
        shown = self._shown(self._close_slice())
        self._runs = {each: run + 1 if shown[each] else 0 for each, run in self._runs.items()}
        return next((each for each, run in self._runs.items() if run >= _SLICES[each]), None)

    def _close_slice(self) -> Slice:
        times, readings, commands = zip(*self._ticks, strict=True)
        del self._ticks[:-1]
        self._highest.append(max(commands))
        first, last, duration = readings[0], readings[-1], times[-1] - times[0]
        seen = 1.0 if all(each.has_target for each in readings) else math.nan
        opened = last.gap - first.gap
        opened -= clip(opened, -self._range_noise, self._range_noise)
        return Slice(
            speed=fmean(each.speed for each in readings),
            speed_change=(last.speed - first.speed) / duration,
            acceleration=fmean(each.acceleration for each in readings),
            gap_change=seen * opened / duration,
            gap_rate=seen * fmean(each.gap_rate for each in readings),
            command=fmean(commands),
            highest_command=max(self._highest),
        )

    def _shown(self, s: Slice) -> dict[Contradiction, bool]:
        moving, highest = abs(s.speed) > self._still, s.highest_command
        faster = s.speed_change if s.speed > 0 else -s.speed_change
        most = (STRONGEST if highest > 0 else WEAKEST) * highest + self._slope
        closing = -min(s.gap_rate, s.gap_change) if s.gap_change < 0 else 0.0
        return {
            Contradiction.BRAKING_DRIVES: moving and highest < 0 and faster > self._runaway,
            Contradiction.BACKWARDS: self.is_backwards(s.speed),
            Contradiction.ACCELERATION: _opposed(s.acceleration, s.speed_change, self._slope / 2),
            Contradiction.RANGE_RATE: _opposed(s.gap_rate, s.gap_change, self._still),
            Contradiction.TOO_FAST: moving and faster > most,
            Contradiction.STANDS: not moving and s.command > self._slope,
            Contradiction.CLOSING: closing > 1.25 * s.speed + 3 * self._still,
        }


def _opposed(one: float, other: float, least: float) -> bool:
    return one * other < 0 and min(abs(one), abs(other)) > least
