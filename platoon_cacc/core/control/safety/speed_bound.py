"""A lower bound on the speed ahead, from ranges alone.

A vehicle that covered d in the last T, and never braked harder than B, is now at least as fast as
d/T - B·T/2. Each range is paired with 2k + 1 older ones. At most k of those are wrong, so the
median of the bounds is no higher than one that is true.
"""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import larger, smaller

NEAREST, FARTHEST = 0.49, 2.01  # of the best baseline; beyond them the bound is too loose to use
FIRST = 0.85  # the same for the first bound, which can wait


class SpeedBound:
    _times: list[float]
    _positions: list[float]
    _bounds: list[float]
    _baseline: float
    _drift: float
    _braking: float
    _wrong: int
    _count: int  # of the ranges so far
    _middle: int  # the number of the one that is nearest to a baseline old

    def __init__(
        self, baseline: float, drift: float, braking: float, wrong: int, period: float
    ) -> None:
        size = math.ceil(2 * baseline / period) + 2 * wrong + 2 if baseline else 0
        self._times, self._positions = [0.0] * size, [0.0] * size
        self._bounds = [0.0] * (2 * wrong + 1 if baseline else 0)
        self._baseline, self._drift, self._braking, self._wrong = baseline, drift, braking, wrong
        self.restart()

    def restart(self) -> None:
        self._count, self._middle = 0, self._wrong

    def bound(self, time: float, position: float) -> float:
        """Take the target's position along the road. NaN if there is no older one to pair with."""
        size, newest, wrong = len(self._times), self._count, self._wrong
        self._times[newest % size], self._positions[newest % size] = time, position
        self._count += 1
        best = time - self._baseline
        for number in range(self._middle + 1, newest - wrong):
            if self._times[number % size] - best > best - self._times[self._middle % size]:
                break
            self._middle = number
        share = (time - self._times[self._middle % size]) / self._baseline
        nearest = NEAREST if self._middle > wrong else FIRST
        if self._middle + wrong >= newest or not nearest <= share <= FARTHEST:
            return math.nan
        for count in range(len(self._bounds)):
            at = (self._middle - wrong + count) % size
            span, covered = time - self._times[at], position - self._positions[at]
            self._insert(count, (covered - self._drift) / span - self._braking * span / 2)
        return self._bounds[wrong]

    def _insert(self, count: int, value: float) -> None:
        """Into the first `count` bounds, which are in order."""
        for place in range(count):
            lower, value = smaller(value, self._bounds[place]), larger(value, self._bounds[place])
            self._bounds[place] = lower
        self._bounds[count] = value
