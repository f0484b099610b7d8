"""What the vehicle's driver is told: the controller's command, a stop, or nothing."""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

from platoon_cacc.core.adapter.motion import Contradiction, MotionCheck
from platoon_cacc.core.adapter.settings import CommandSink
from platoon_cacc.core.adapter.stopping import Brakes
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.link.receiver import MAX_COMMAND
from platoon_cacc.core.control.setup import Setup

SPEED_TOLERANCE = 0.1  # of the speed, by which a driver's own loop may miss its command
LATE = 0.04  # s by which a command may be overdue before the adapter minds the gap itself
SETTLE = 0.3  # s for which a stop is held before letting go


class State(Enum):
    RELEASED = "disengaged"
    FOLLOWING = "following the controller"
    ABANDONED = "stopping: the controller has gone quiet"
    PARKING = "stopping before letting go"
    HALTING = "stopping after a fault"
    HALTED = "stopped until it is engaged again"
    TAKEN_OVER = "taken over"


COMMANDING = (State.FOLLOWING, State.ABANDONED, State.PARKING, State.HALTING, State.HALTED)


class Facts(NamedTuple):
    taken_over: bool
    quiet: bool
    engaged: bool  # by the controller's last word
    leaving: bool  # the adapter is shutting down
    settled: bool
    park: bool  # on being disengaged
    faulted: bool  # since the controller was last disengaged


def transition(state: State, facts: Facts) -> State:
    """Every change of state passes through here."""
    if facts.taken_over or (state is State.TAKEN_OVER and facts.engaged):
        return State.TAKEN_OVER  # until the controller has heard of it: no one resumes by accident
    if facts.engaged and not (facts.quiet or facts.leaving):
        if not facts.faulted:
            return State.FOLLOWING
        if state not in COMMANDING:
            return State.TAKEN_OVER  # whoever is driving keeps the vehicle
        return State.HALTED if facts.settled or state is State.HALTED else State.HALTING
    if state not in COMMANDING:
        return State.RELEASED
    if state is State.PARKING or facts.leaving:
        return State.RELEASED if facts.settled else State.PARKING
    # A controller that restarts says "disengaged", which must not let go of a vehicle in motion.
    if state is State.ABANDONED or facts.quiet:
        return State.ABANDONED
    if facts.park:
        return State.PARKING
    # The adapter itself has the controller disengaged after a halt, and the brakes stay on.
    return State.HALTED if state is State.HALTED else State.RELEASED


class Drive(NamedTuple):
    acceleration: float
    speed: float


class Actuation:
    """Call `hear` for each of the controller's commands, and `step` once per `sink.period`.

    While it is `faulted` the controller must be shown stale measurements, so that it stops too and
    its beacons say so. In HALTED and TAKEN_OVER it must be disengaged, which clears the fault.
    """

    def __init__(self, sink: CommandSink, setup: Setup) -> None:
        self.state = State.RELEASED
        self.leaving = self.faulted = False
        self.contradiction: Contradiction | None = None  # kept until it follows again
        self._check = MotionCheck(setup) if sink.check_motion else None
        self._sink, self._vehicle, self._supervisor = sink, setup.vehicle, setup.supervisor
        self._brakes = Brakes(setup, sink.period)
        self._response = setup.vehicle.tau + setup.vehicle.actuator_delay + 2 * sink.period
        self._overdue = setup.controller.control_period + LATE
        self._heard_at, self._engaged, self._asked = -math.inf, False, 0.0
        self._last_step = self._moving_at = -math.inf
        self._drive = Drive(0.0, 0.0)
        self._needs_first_speed = sink.speed_field is not None

    def hear(self, time: float, engaged: bool, acceleration: float) -> None:
        """An absurd command counts as silence."""
        if not engaged or abs(acceleration) <= MAX_COMMAND:
            self._heard_at, self._engaged, self._asked = time, engaged, acceleration
            self.faulted &= engaged

    def sensor_failed(self) -> None:
        """For an input that is no part of the reading."""
        self.faulted |= self._sink.stay_stopped and self._engaged and self.state in COMMANDING

    def is_backwards(self, speed: float | None) -> bool:
        return self._check is not None and speed is not None and self._check.is_backwards(speed)

    def step(
        self, now: float, reading: Reading, speed: float | None, taken_over: bool
    ) -> Drive | None:
        """What to send, or None for hands off. `speed` is None if it is not known now."""
        dt = min(now - self._last_step, self._sink.timeout)
        self._last_step = now
        at_rest = self._at_rest(speed)
        if not at_rest or self.state is State.FOLLOWING:
            self._moving_at = now
        silence, settled = now - self._heard_at, now - self._moving_at >= SETTLE
        self._look_for_faults(now, reading, speed, settled)
        facts = Facts(
            *(taken_over, silence > self._sink.timeout, self._engaged),
            *(self.leaving, settled, self._sink.stop_on_disengage, self.faulted),
        )
        if self._needs_first_speed:
            # Started under a controller that is already engaged, it would command a speed of 0.
            facts = facts._replace(quiet=True)
            self._needs_first_speed = speed is None
        self.state = transition(self.state, facts)
        if self.state not in COMMANDING:
            # The command that a lagging vehicle is on its way to, so that engaging has no bump.
            coming = reading.speed + self._response * reading.acceleration
            self._drive = Drive(reading.acceleration, max(coming, 0.0))
            self._brakes.step(reading, reading.acceleration, guarded=False)
            return None
        if self.state is State.FOLLOWING:
            self.contradiction = None
        if self.contradiction is Contradiction.BRAKING_DRIVES:
            self._drive = Drive(self._brakes.step(reading, 0.0, guarded=False), 0.0)
            return self._drive
        if self.contradiction is not None:
            # The speed may be what is wrong, so it neither ends the braking nor shapes it.
            command, speed = self._halt(reading, False, facts.quiet), None
        elif self.state is State.HALTING:
            command = self._halt(reading, at_rest, facts.quiet)
        elif self.state is not State.FOLLOWING:
            command = self._brakes.stop(reading, at_rest)
        else:
            command = self._asked
        if speed is not None and speed >= self._sink.max_speed:
            command = min(command, 0.0)
        # A fresh command has been through the controller's own guard.
        guarded = self.state is not State.FOLLOWING or silence > self._overdue
        forwards = reading._replace(speed=-reading.speed) if reading.speed < 0 else reading
        command = self._brakes.step(forwards, command, guarded)
        self._drive = Drive(command, self._speed_command(command, dt, reading, speed))
        return self._drive

    def _look_for_faults(
        self, now: float, reading: Reading, speed: float | None, settled: bool
    ) -> None:
        blind = self.state is State.FOLLOWING and reading.age > self._supervisor.sensor_timeout
        # A controller that wakes up again must not drive off either.
        quiet = now - self._heard_at > self._sink.timeout
        if blind or (self.state is State.ABANDONED and quiet and settled):
            self.sensor_failed()
        if self._check is None:
            return
        commanding = self.state in COMMANDING
        found = self._check.step(now, reading, self._drive.acceleration if commanding else None)
        if not commanding and self._engaged and self.is_backwards(speed):
            found = Contradiction.BACKWARDS
        if found and (self.contradiction is None or found is Contradiction.BRAKING_DRIVES):
            self.contradiction = found
        self.faulted |= found is not None and self._engaged

    def _halt(self, reading: Reading, at_rest: bool, quiet: bool) -> float:
        """The harder of a blind stop and the controller's own."""
        command = self._brakes.stop(reading._replace(age=math.inf), at_rest)
        return min(command, self._asked) if self._engaged and not (quiet or at_rest) else command

    def _at_rest(self, speed: float | None) -> bool:
        """By the commanded speed, too, where the driver follows it or nothing else is known."""
        if (speed is None or self._sink.speed_field) and self._drive.speed > 0:
            return False
        return speed is None or abs(speed) < self._supervisor.stop_speed

    def _speed_command(
        self, command: float, dt: float, reading: Reading, speed: float | None
    ) -> float:
        """The integral of the command: behind a speed loop with lag τ, that gives τȧ = u - a.

        It stays as near to the real speed as a working vehicle would keep it. One that is stuck or
        at its limit still builds up that much of a lead, and would not slow down until it was
        worked off. So the lead is dropped between one and two thirds of full braking.
        """
        previous = self._drive.speed
        wanted = previous + command * dt
        if speed is None:
            return max(min(wanted, previous), 0.0)
        slack = SPEED_TOLERANCE * abs(speed) + self._supervisor.stop_speed
        rising = self._vehicle.max_acceleration if command > 0 else max(reading.acceleration, 0.0)
        kept = min(max(2 + 3 * command / self._vehicle.max_braking, 0.0), 1.0)
        highest = speed + kept * slack + rising * self._response
        lowest = speed - slack - self._vehicle.max_braking * self._response
        if command <= 0:
            lowest = min(lowest, previous)
        return max(min(max(wanted, lowest), highest, self._sink.max_speed), 0.0)
