"""What the engine keeps of a run: a few sums, and on request every signal."""

from __future__ import annotations

import math

import numpy as np

from platoon_cacc.core.arrays import Bytes, Floats
from platoon_cacc.core.control.law import Output, unfiltered
from platoon_cacc.core.control.modes import Mode, Reason, outside_plain_law
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.core.world.road import Road
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.model import Scenario


class Shaping:
    """One of `coverage.bounded_filters`."""

    _now: float
    _before: float
    _kept: float
    _carried: float

    def __init__(self, now: float, before: float, kept: float) -> None:
        self._now, self._before, self._kept, self._carried = now, before, kept, 0.0

    def shaped(self, omega: float) -> float:
        shaped = self._now * omega + self._carried
        self._carried = self._before * omega + self._kept * shaped
        return shaped


class Tally:
    """Each array has an entry for every vehicle, leader first."""

    energy: Floats  # Σω², with ω as the certificate bounds it
    gap_min: Floats
    error_peak: Floats
    ticks_outside: Floats  # of the plain law
    longest_dropout: Floats
    gap_max: Floats
    gap_sum: Floats
    speed_sum: Floats
    nonlinear: Floats  # 1 once it has stood, reached a limit or left the law
    law_failed: Floats
    lapsed: Floats  # 1 once its controller has reported a lapse
    _dropout: Floats
    _filters: list[Shaping]
    _weight: float
    _leader_command: float

    def __init__(self, scenario: Scenario) -> None:
        sums = np.zeros((5, scenario.run.vehicles))
        self.energy, self.error_peak, self.ticks_outside, self.longest_dropout, self._dropout = sums
        self.gap_max, self.nonlinear, self.law_failed = np.zeros((3, scenario.run.vehicles))
        self.lapsed, self.gap_sum, self.speed_sum = np.zeros((3, scenario.run.vehicles))
        self.gap_min = np.full(scenario.run.vehicles, math.inf)
        self._filters = [Shaping(*each) for each in coverage.bounded_filters(scenario)]
        time_gap = scenario.setups[1].omega_time_gap
        self._weight, self._leader_command = filter_weight(time_gap, scenario.control_period), 0.0

    def leader(self, command: float, speed: float) -> None:
        if speed <= 0:
            self.nonlinear[0] = 1
        self._add(0, unfiltered(self._leader_command, command, self._weight))
        self._leader_command = command

    def _add(self, number: int, omega: float) -> None:
        if len(self._filters):
            omega = self._filters[number].shaped(omega)
        self.energy[number] += omega * omega

    def follower(self, number: int, speed: float, gap: float, output: Output) -> None:
        self._add(number, output.omega)
        self.gap_sum[number] += gap
        self.speed_sum[number] += speed
        if gap < self.gap_min[number]:
            self.gap_min[number] = gap
        if abs(output.spacing_error) > self.error_peak[number]:
            self.error_peak[number] = abs(output.spacing_error)
        self.gap_max[number] = max(self.gap_max[number], gap)
        if output.lapse != Lapse.NONE:
            self.lapsed[number] = 1
        if output.mode != Mode.COOPERATIVE or output.limited or speed <= 0:
            self.nonlinear[number] = 1
            if outside_plain_law(output.mode, output.limited):
                self.ticks_outside[number] += 1
            if output.reason == Reason.LAW_FAILED:
                self.law_failed[number] = 1

    def beacon(self, number: int, delivered: bool) -> None:
        self._dropout[number] = 0 if delivered else self._dropout[number] + 1
        self.longest_dropout[number] = max(self.longest_dropout[number], self._dropout[number])


class Log:
    """Fills in a trace, through flat views of its arrays. Without one it keeps `road_lapsed`."""

    road_lapsed: Floats  # its one entry is 1 once the road has shown a lapse
    _vehicles: int
    _beacon_ticks: int
    _position: Floats
    _speed: Floats
    _acceleration: Floats
    _gap: Floats
    _command: Floats
    _spacing_error: Floats
    _omega: Floats
    _mode: Bytes
    _reason: Bytes
    _limited: Bytes
    _delivered: Bytes
    _lapse: Bytes

    def __init__(self, trace: Trace | None = None, beacon_ticks: int = 1) -> None:
        self._vehicles, self._beacon_ticks = trace.speed.shape[1] if trace else 0, beacon_ticks
        self.road_lapsed = np.zeros(1)
        for name in (
            "position",
            "speed",
            "acceleration",
            "gap",
            "command",
            "spacing_error",
            "omega",
        ):
            setattr(self, f"_{name}", getattr(trace, name).ravel() if trace else _NO_FLOATS)
        for name in ("mode", "reason", "limited", "delivered", "lapse"):
            flat = getattr(trace, name).ravel() if trace else _NO_FLOATS
            setattr(self, f"_{name}", flat.view(np.uint8))

    def follower(self, tick: int, number: int, output: Output) -> None:
        if self._vehicles:
            at = tick * self._vehicles + number
            self._spacing_error[at], self._omega[at] = output.spacing_error, output.omega
            self._mode[at], self._reason[at] = output.mode, output.reason
            self._limited[at], self._lapse[at] = output.limited, output.lapse

    def motion(self, road: Road) -> None:
        """Call it after `follower`, since a car's own lapse comes before the road's."""
        for number in range(len(road.lapses)):
            if road.lapses[number] != 0:
                self.road_lapsed[0] = 1
        for number in range(self._vehicles):
            at, plant = road.tick * self._vehicles + number, road.plants[number]
            self._position[at], self._speed[at] = plant.position, plant.speed
            self._acceleration[at] = plant.acceleration
            self._gap[at], self._command[at] = road.gaps[number], road.commands[number]
            if self._lapse[at] == 0:
                self._lapse[at] = road.lapses[number]

    def beacon(self, tick: int, number: int, delivered: bool) -> None:
        if self._vehicles:
            self._delivered[(tick // self._beacon_ticks - 1) * self._vehicles + number] = delivered


_NO_FLOATS = np.empty(0)
