"""False beacons: what a forger makes of one number in each beacon."""

from __future__ import annotations

import math
from enum import IntEnum

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.chance import Dice, Purpose
from platoon_cacc.core.world.settings import FalseBeacons


class Lie(IntEnum):
    CONSTANT = 0
    OFFSET = 1
    RAMP = 2
    SCALED = 3
    FROZEN = 4
    RANDOM = 5
    REPLAYED = 6


class Forger:
    """Show it every beacon, also outside its span of time: some lies need the past."""

    on_speed: bool
    _lie: Lie
    _start: float
    _end: float
    _value: float
    _limit: float
    _last: float
    _count: int
    _past: DelayLine
    _dice: Dice

    def __init__(self, lie: FalseBeacons, key: tuple[int, int], beacon_period: float) -> None:
        self._lie, self.on_speed = Lie[lie.kind.upper()], lie.field == "speed"
        self._start, self._end = lie.start, math.inf if lie.end is None else lie.end
        self._value, self._limit = lie.value or 0.0, lie.limit or math.inf
        self._last, self._count, self._dice = 0.0, 0, Dice(key, Purpose.LIE)
        self._past = DelayLine(ticks(self._value, beacon_period) if lie.kind == "replayed" else 0)

    def forged(self, time: float, truth: float) -> float:
        if self._count == 0:
            self._past.fill(truth)
        if self._count == 0 or time < self._start:
            self._last = truth
        self._count += 1
        earlier = self._past.push(truth)
        if not self._start <= time < self._end:
            return truth
        if self._lie == Lie.CONSTANT:
            return self._value
        if self._lie == Lie.OFFSET:
            return truth + self._value
        if self._lie == Lie.RAMP:
            return truth + clip(self._value * (time - self._start), -self._limit, self._limit)
        if self._lie == Lie.SCALED:
            return truth * self._value
        if self._lie == Lie.RANDOM:
            return truth + self._value * (2 * self._dice.uniform(self._count) - 1)
        return self._last if self._lie == Lie.FROZEN else earlier
