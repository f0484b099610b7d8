"""What the vehicle may be asked for, and how quickly that may change."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.comfort import (
    comfortable_acceleration,
    comfortable_braking,
    comfortable_drop,
)
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks

STRAIN_MEMORY = 4.0  # s


class Limits:
    lowest: float
    highest: float
    _strain: float  # the share of the last seconds in which the command ran at `max_jerk`
    _strain_weight: float
    _max_step: float
    _comfort_step: float
    _per_gain: float
    _past: DelayLine
    _a_second_ago: float

    def __init__(self, setup: Setup) -> None:
        period = setup.controller.control_period
        self.lowest, self.highest = -setup.vehicle.max_braking, setup.vehicle.max_acceleration
        self._max_step = setup.supervisor.max_jerk * period
        self._comfort_step = setup.supervisor.comfort_jerk * period
        self._per_gain = 1 / setup.vehicle.gain
        self._past = DelayLine(ticks(1.0, period) - 1)
        self._past.fill(setup.initial_command)
        self._a_second_ago, self._strain = setup.initial_command, 0.0
        self._strain_weight = period / STRAIN_MEMORY

    def quick(self, previous: float, wanted: float) -> float:
        """Within the vehicle's limits and `max_jerk`."""
        return self._stepped(previous, wanted, self._max_step)

    def gentle(self, previous: float, wanted: float, speed: float, load: float) -> float:
        """Within the limits of comfort too, or on the way back to them."""
        midway = speed - 0.5 * smaller(previous - load, 0.0)  # through the last second, at the most
        dropped = self._a_second_ago - comfortable_drop(midway) * self._per_gain
        lowest = larger(
            load - comfortable_braking(speed) * self._per_gain, smaller(dropped, previous)
        )
        highest = load + comfortable_acceleration(speed) * self._per_gain
        return self._stepped(previous, clip(wanted, lowest, highest), self._comfort_step)

    def _stepped(self, previous: float, wanted: float, step: float) -> float:
        if abs(wanted - previous) > step:
            wanted = clip(wanted, previous - step, previous + step)
        return clip(wanted, self.lowest, self.highest)

    def strained(self) -> bool:
        """No manoeuvre keeps the command at its jerk limit for so long; only a swing does."""
        return self._strain > 0.5

    def record(self, previous: float, command: float) -> None:
        flat_out = 1.0 if abs(command - previous) > 0.99 * self._max_step else 0.0
        self._strain += self._strain_weight * (flat_out - self._strain)
        self._a_second_ago = self._past.push(command)
