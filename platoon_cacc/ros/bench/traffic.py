"""Moves the world by whatever has been heard lately. This module needs no ROS."""

from __future__ import annotations

import math

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.braking import BrakingGuard
from platoon_cacc.core.control.inputs import reading_problem
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Parameters
from platoon_cacc.core.ops import MANY
from platoon_cacc.core.world.road import World
from platoon_cacc.scenario.model import Scenario

COMMAND_TIMEOUT = 0.2  # s; never less than three control periods
ALIGNMENT_TIME = 1.0  # s in which an error in the gap between two real vehicles falls to 1/e


class Traffic:
    """A simulated vehicle holds its last command, and an external one moves as it measures.

    One that has gone quiet brakes to a stop: at `stop_braking`, or harder if the gap demands it.
    """

    def __init__(self, scenario: Scenario, world: World) -> None:
        members = [scenario.member(number) for number in range(scenario.run.vehicles)]
        self._world, self._period = world, scenario.control_period
        self._external = set(scenario.run.external)
        self._measured: dict[int, Reading] = {}
        self._commands = np.zeros(len(members))
        self._good_until = np.full(len(members), -math.inf)
        if 0 not in self._external:
            self._good_until[0] = math.inf
        self._members = members
        self._gentle = np.array([-member.supervisor.stop_braking for member in members])
        self._hardest = np.array([-member.vehicle.max_braking for member in members])
        self._guard = BrakingGuard(Parameters(list(scenario.setups.values()), MANY), MANY)
        self._ease = None
        if scenario.run.plain:  # its brakes would go on to reverse it
            response = [m.vehicle.tau + m.vehicle.actuator_delay + self._period for m in members]
            self._ease = 0.25 / np.array(response)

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
        return set(np.flatnonzero(self._good_until < now).tolist())

    def line_up(self) -> None:
        """Start from the gaps that real vehicles measure between them, and move the rest along."""
        position = self._world.plant.position
        for number in sorted(self._measured):
            position[number:] += self._misplacement(number)

    def leader_command(self) -> float:
        if 0 not in self._external:
            self._commands[0] = self._world.leader_command()[0]
        return float(self._commands[0])

    def advance(self, now: float) -> None:
        plant, quiet = self._world.plant, self._good_until < now
        commands = self._commands.copy()
        if quiet.any():
            commands = np.where(quiet, self._stopping(), commands)
        self._guard.record(commands[1:])
        self._world.advance(commands[:1], commands[1:])
        for number, reading in sorted(self._measured.items()):
            if not quiet[number]:
                plant.speed[number], plant.acceleration[number] = reading[:2]
                plant.position[number] += self._misplacement(number) * self._period / ALIGNMENT_TIME

    def _misplacement(self, number: int) -> float:
        """How far ahead of its place a real vehicle is, by the gap to a real one in front."""
        reading, position = self._measured[number], self._world.plant.position
        if number - 1 not in self._external or not reading.has_target:
            return 0.0
        length = self._members[number - 1].vehicle.length
        return float(position[number - 1] - length - reading.gap - position[number])

    def _stopping(self) -> Array:
        plant, gap = self._world.plant, self._world.gap
        speed, none = plant.speed, np.zeros(len(gap))
        truth = Reading(speed[1:], plant.acceleration[1:], gap, -np.diff(speed), True, none)
        ceiling = np.append(math.inf, self._guard.ceiling(truth, speed[:-1]))
        braking = np.minimum(np.minimum(self._gentle, self._commands), ceiling)
        braking = np.maximum(braking, self._hardest)
        return braking if self._ease is None else np.maximum(braking, -self._ease * speed)
