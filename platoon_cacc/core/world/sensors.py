"""Simulated sensors: range, noise, sampling, latency and failure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.chance import Dice
from platoon_cacc.core.world.settings import SensorSettings

_NOISES = ("speed_noise", "acceleration_noise", "gap_noise", "gap_rate_noise")
_FIRST_PURPOSE = 16  # for `Dice`, clear of the link's
_NEVER = np.iinfo(np.int64).max


class Sensors:
    """The sensors of any number of followers. `keys` holds each one's (seed, vehicle)."""

    def __init__(
        self, sensors: Sequence[SensorSettings], keys: Sequence[tuple[int, int]], period: float
    ) -> None:
        self._period = period
        self._range = np.array([sensor.max_range for sensor in sensors])
        self._every = np.array([max(1, ticks(sensor.period, period)) for sensor in sensors])
        self._latency = np.array([ticks(sensor.latency, period) for sensor in sensors])
        self._last_tick = np.array(
            [_NEVER if s.fails_at is None else ticks(s.fails_at, period) for s in sensors]
        )
        sizes = [np.array([getattr(sensor, name) for sensor in sensors]) for name in _NOISES]
        self._noises = [
            (row, size, Dice(keys, _FIRST_PURPOSE + row))
            for row, size in enumerate(sizes)
            if size.any()
        ]
        self._instant = not (
            (self._every > 1).any() or self._latency.any() or (self._last_tick < _NEVER).any()
        )
        self._fresh = np.zeros(len(sensors))
        self._sample = np.zeros((6, len(sensors)))  # a `Reading`, with its tick in place of its age
        self._under_way: DelayLine | None = None

    def measure(
        self, tick: int, speed: Array, acceleration: Array, gap: Array, gap_rate: Array
    ) -> Reading:
        """What the controllers get on this tick, given the truth. Call it once for each tick."""
        has_target = gap <= self._range
        values = [speed, acceleration, gap, gap_rate]
        due = self._instant or (tick % self._every == 0) & (tick <= self._last_tick)
        if self._noises and np.any(due):
            for row, size, dice in self._noises:
                values[row] = values[row] + size * dice.normal(tick)
        if np.count_nonzero(has_target) < len(gap):
            values[2:] = [np.where(has_target, value, 0.0) for value in values[2:]]
        if self._instant:
            return Reading._make([*values, has_target, self._fresh])
        self._sample = np.where(due, [*values, has_target, self._fresh + tick], self._sample)
        self._under_way = self._under_way or DelayLine(self._latency, self._sample)
        *arrived, seen, sampled = self._under_way.push(self._sample)
        return Reading._make([*arrived, seen > 0, (tick - sampled) * self._period])
