"""What the grade and the drag take of the command. A beacon includes that; an estimate does not."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.delay import DelayLine

MEMORY = 10.0  # s; long enough that a wrong lag or gain hardly shows in it
MOST = 0.25  # of the strongest acceleration


class Load:
    command: float  # that makes up for it
    expected: float  # the acceleration that the sensors would show now, were there no load
    _pending: DelayLine
    _gain: float
    _per_gain: float
    _lag_weight: float
    _weight: float
    _most: float
    _crawl: float

    def __init__(self, setup: Setup) -> None:
        period, (tau, dead_time) = setup.controller.control_period, setup.response
        self.command = self.expected = 0.0
        self._pending = DelayLine(int((dead_time + setup.senses.mean_age) / period))
        self._gain, self._lag_weight = setup.vehicle.gain, 1 - math.exp(-period / tau)
        self._weight, self._most = period / MEMORY, MOST * setup.vehicle.max_acceleration
        self._per_gain, self._crawl = 1 / self._gain, setup.supervisor.crawl_speed

    def net(self) -> float:
        """The acceleration that it should have, load and all."""
        return self.expected - self._gain * self.command

    def update(self, reading: Reading, command: float, learning: bool) -> None:
        """`command` is the last one. Near rest the brakes hold the vehicle, which tells nothing."""
        self.expected += self._lag_weight * (
            self._gain * self._pending.push(command) - self.expected
        )
        if learning and reading.speed > self._crawl:
            seen = (self.expected - reading.acceleration) * self._per_gain
            learnt = self.command + self._weight * (seen - self.command)
            self.command = clip(learnt, -self._most, self._most)
