"""What stands between a CACC node's topics and its controller. This module needs no ROS."""

from __future__ import annotations

from collections import Counter
from typing import Any

from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.inputs import BeaconGate, HeldReading, Verdict
from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.ros.settings import CaccSettings


def reading_of(m: Any) -> Reading:
    """The content of a Measurement message."""
    return Reading(m.speed, m.acceleration, m.gap, m.gap_rate, m.has_target, m.age)


class Follower:
    """Checks and keeps the inputs, and steps the controller. No `now` may ever jump."""

    def __init__(self, setup: Setup, settings: CaccSettings, predecessor: int) -> None:
        self.setup = setup
        self.controller = Controller(setup, settings.start_engaged, place=predecessor + 1)
        self.gate = BeaconGate(predecessor, setup.controller.beacon_period)
        self.output: Output | None = None
        self.verdicts: Counter[Verdict] = Counter()
        self.last_verdict: Verdict | None = None
        self.refused_measurements = 0
        self.sensor_problem: str | None = None  # with the newest measurement
        self._predecessor, self._in_equilibrium = predecessor, settings.start_in_equilibrium
        self._held = HeldReading()

    def retarget(self, setup: Setup) -> None:
        self.setup = setup
        self.controller.retarget(setup)

    @property
    def has_measured(self) -> bool:
        return self._held.exists

    def measure(self, now: float, reading: Reading) -> None:
        """Keep a plausible reading. In place of any other, the last good one grows older."""
        is_first = not self.has_measured
        self.sensor_problem = self._held.offer(now, reading)
        if self.sensor_problem:
            self.refused_measurements += 1
        elif self._in_equilibrium and is_first and not self.verdicts:
            self.gate = BeaconGate(self._predecessor, self.setup.controller.beacon_period, now)

    def hear(self, now: float, sender: int, sequence: int, stamp: float, command: float) -> None:
        self.last_verdict = self.gate.offer(now, sender, sequence, stamp, command)
        self.verdicts[self.last_verdict] += 1

    def reading(self, now: float) -> Reading:
        return self._held.at(now)

    def is_stale(self, now: float) -> bool:
        return self.reading(now).age > self.setup.supervisor.sensor_timeout

    def step(self, now: float) -> tuple[Reading, Output]:
        reading = self.reading(now)
        self.output = self.controller.step(reading, self.gate.held, self.gate.age(now))
        return reading, self.output
