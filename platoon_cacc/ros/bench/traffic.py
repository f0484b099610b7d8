"""Moves the road by whatever has been heard lately. This module needs no ROS."""

from __future__ import annotations

import math

from platoon_cacc.core.control.braking import BrakingGuard
from platoon_cacc.core.control.estimate.readings import reading_problem
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.world.road import Road
from platoon_cacc.scenario.model import Scenario

COMMAND_TIMEOUT = 0.2  # s; never less than three control periods
ALIGNMENT_TIME = 1.0  # s in which an error in the gap between two real vehicles falls to 1/e


class Traffic:
    """A simulated vehicle holds its last command, and an external one moves as it measures.

    One that has gone quiet brakes to a stop: at `stop_braking`, or harder if the gap demands it.
    """

    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._members = [scenario.member(number) for number in range(scenario.run.vehicles)]
        self._road, self._period, self._plain = road, scenario.control_period, scenario.run.plain
        self._external = set(scenario.run.external)
        self._measured: dict[int, Reading] = {}
        self._commands = [0.0] * len(self._members)
        self._good_until = [-math.inf] * len(self._members)
        if 0 not in self._external:
            self._good_until[0] = math.inf
        self._guards = {number: BrakingGuard(setup) for number, setup in scenario.setups.items()}

    def command(self, number: int, now: float, acceleration: float) -> None:
        if math.isfinite(acceleration):
            self._commands[number] = acceleration
            self._good_until[number] = now + max(COMMAND_TIMEOUT, 3 * self._period)

    def measure(self, number: int, now: float, reading: Reading) -> None:
        if reading_problem(reading) is None:
            self._measured[number] = reading
            self._commands[number] = reading.acceleration
            timeout = self._members[number].supervisor.sensor_timeout
            self._good_until[number] = now - reading.age + timeout

    def quiet(self, now: float) -> set[int]:
        return {number for number, until in enumerate(self._good_until) if until < now}

    def line_up(self) -> None:
        """Start from the gaps that real vehicles measure between them, and move the rest along."""
        for number in sorted(self._measured):
            shift = self._misplacement(number)
            for plant in self._road.plants[number:]:
                plant.position += shift

    def leader_command(self) -> float:
        if 0 not in self._external:
            self._commands[0] = self._road.leader_command()
        return self._commands[0]

    def advance(self, now: float) -> None:
        road, quiet = self._road, self.quiet(now)
        for number, command in enumerate(self._commands):
            road.commands[number] = self._stopping(number) if number in quiet else command
        for number, guard in self._guards.items():
            guard.record(road.commands[number])
        road.advance()
        for number, reading in sorted(self._measured.items()):
            if number not in quiet:
                plant = road.plants[number]
                plant.speed, plant.acceleration = reading.speed, reading.acceleration
                plant.position += self._misplacement(number) * self._period / ALIGNMENT_TIME

    def _misplacement(self, number: int) -> float:
        """How far ahead of its place a real vehicle is, by the gap to a real one in front."""
        reading = self._measured[number]
        if number - 1 not in self._external or not reading.has_target:
            return 0.0
        ahead, own = self._road.plants[number - 1 : number + 1]
        return ahead.position - ahead.length - reading.gap - own.position

    def _stopping(self, number: int) -> float:
        member, own = self._members[number], self._road.plants[number]
        braking = min(-member.supervisor.stop_braking, self._commands[number])
        if number:
            ahead, gap = self._road.plants[number - 1].speed, self._road.gaps[number]
            truth = Reading(own.speed, own.acceleration, gap, ahead - own.speed, True, 0.0)
            self._guards[number].look(truth)
            braking = min(braking, self._guards[number].ceiling(gap, ahead, 0.0))
        braking = max(braking, -member.vehicle.max_braking)
        if self._plain:  # its brakes would go on to reverse it
            response = member.vehicle.tau + member.vehicle.actuator_delay + self._period
            return max(braking, -0.25 / response * own.speed)
        return braking
