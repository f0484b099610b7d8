"""Plays a leader's profile on a real vehicle, which does not start at the profile's speed."""

from __future__ import annotations

from enum import Enum

from platoon_cacc.core.adapter.stopping import Brakes
from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.matching import Matching
from platoon_cacc.core.world.leader import Leader, Profile

SETTLING = 10.0  # time constants of the run-up's speed loop that it may take to arrive


class Phase(Enum):
    OFF = "driven by a person or another stack"
    RUN_UP = "reaching the scenario's first speed"
    PLAYING = "playing the scenario"
    FINISHED = "stopping: the scenario is over"
    BLIND = "stopping: the sensors are stale"
    GAVE_UP = "stopping: it did not come within supervisor.stop_speed of the first speed"


class Pilot:
    """Call `step` once per control period. Each `engage` plays the profile from its start."""

    def __init__(self, setup: Setup, profile: Profile | None = None, first_speed: float = 0.0):
        self.phase = Phase.OFF
        self._setup, self._first_speed = setup, first_speed
        self._period = setup.controller.control_period
        self._profile = None if profile is None else Leader(profile, setup.vehicle)
        self._steps = 0 if profile is None else len(profile.command)
        self._brakes = Brakes(setup, self._period)
        self._matching = Matching(setup.controller, setup.vehicle)
        self._tick, self._command = 0, 0.0
        vehicle = setup.vehicle
        self._gain = min(1.0, 0.3 / (vehicle.tau + vehicle.actuator_delay))  # no overshoot
        self._time_left: float | None = None  # for the run-up

    def engage(self) -> None:
        if self.phase not in (Phase.RUN_UP, Phase.PLAYING):
            self.phase, self._tick, self._time_left = Phase.RUN_UP, 0, None

    def disengage(self) -> None:
        self.phase = Phase.OFF

    def step(self, reading: Reading) -> tuple[float, float]:
        """The command, and what the beacon says: the same, but 0 while the brakes hold."""
        supervisor = self._setup.supervisor
        stale = reading.age > supervisor.sensor_timeout
        at_rest = abs(reading.speed) < supervisor.stop_speed
        self._advance(reading, stale)
        if self.phase is Phase.OFF:
            wanted = reading.acceleration
        elif self.phase is Phase.RUN_UP:
            wanted = self._run_up(reading, at_rest)
        elif self.phase is Phase.PLAYING and self._profile is not None:
            wanted = self._profile.wish(self._tick, reading.speed)
            if at_rest and wanted <= 0:
                wanted = self._brakes.stop(reading, at_rest)
            self._tick += 1
        else:
            wanted = self._brakes.stop(reading, at_rest and not stale)
        vehicle = self._setup.vehicle
        self._command = wanted = clip(wanted, -vehicle.max_braking, vehicle.max_acceleration)
        matched = self._matching.matched(wanted)
        if self.phase not in (Phase.OFF, Phase.RUN_UP, Phase.PLAYING):
            matched = wanted  # a stop is gentle already, and each of its steps builds on the last
        command = self._brakes.step(reading, matched, guarded=self.phase is not Phase.OFF)
        announced = min(command, wanted) if command < matched else wanted
        return command, max(announced, 0.0) if at_rest else announced

    def _advance(self, reading: Reading, stale: bool) -> None:
        if self.phase in (Phase.RUN_UP, Phase.PLAYING) and stale:
            self.phase = Phase.BLIND
        elif self.phase is Phase.RUN_UP:
            missing = abs(reading.speed - self._first_speed)
            if self._time_left is None:
                self._time_left = self._run_up_time(missing)
            self._time_left -= self._period
            if missing < self._setup.supervisor.stop_speed:
                self.phase = Phase.PLAYING
            elif self._time_left < 0:
                self.phase = Phase.GAVE_UP
        elif self.phase is Phase.PLAYING and self._tick >= self._steps:
            self.phase = Phase.FINISHED

    def _run_up_time(self, missing: float) -> float:
        """Drag or a slope can keep a vehicle just short of the speed, and it must not drive on."""
        vehicle, comfort = self._setup.vehicle, self._setup.supervisor.comfort_acceleration
        rate = min(comfort, vehicle.max_acceleration, vehicle.max_braking)
        return 2 * missing / rate + SETTLING / self._gain

    def _run_up(self, reading: Reading, at_rest: bool) -> float:
        supervisor = self._setup.supervisor
        comfort, step = supervisor.comfort_acceleration, supervisor.comfort_jerk * self._period
        wanted = clip(self._gain * (self._first_speed - reading.speed), -comfort, comfort)
        previous = max(self._command, 0.0) if at_rest else self._command
        return clip(wanted, previous - step, previous + step)
