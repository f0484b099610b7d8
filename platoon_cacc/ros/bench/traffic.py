"""Moves the road by whatever has been heard lately. This module needs no ROS."""

from __future__ import annotations

import math
from dataclasses import replace

from platoon_cacc.core.adapter.stopping import Brakes
from platoon_cacc.core.control.estimate.readings import reading_problem
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.settings import SensorModel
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
        self._commands = [plant.first_command for plant in road.plants]
        self._good_until = [-math.inf] * len(self._members)
        if 0 not in self._external:
            self._good_until[0] = math.inf
        # The brakes of an abandoned vehicle see the truth. A leader's are like its follower's.
        setups = [scenario.setups[max(number, 1)] for number in range(len(self._members))]
        self._setups = [replace(each, sensor=SensorModel()) for each in setups]
        self._brakes: dict[int, Brakes] = {}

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
        self._brakes = {number: each for number, each in self._brakes.items() if number in quiet}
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
        own, setup = self._road.plants[number], self._setups[number]
        if number not in self._brakes:
            begun = replace(setup, initial_command=self._commands[number])
            self._brakes[number] = Brakes(begun, self._period)
        brakes, truth = self._brakes[number], Reading(own.speed, own.acceleration, 0, 0, False, 0)
        if number:
            rate = self._road.plants[number - 1].speed - own.speed
            truth = truth._replace(gap=self._road.gaps[number], gap_rate=rate, has_target=True)
        command = brakes.step(truth, brakes.stop(truth._replace(age=math.inf), False), True)
        return max(command, brakes.easing(own.speed)) if self._plain else command
