"""What stands between a CACC node's topics and its controller. This module needs no ROS."""

from __future__ import annotations

import copy
import math
from collections import Counter
from typing import Any

from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.estimate.readings import MAX_MEASURED_ACCELERATION, HeldReading
from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.link.peers import Motion
from platoon_cacc.core.control.link.receiver import MAX_COMMAND, BeaconReceiver, Verdict
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.limits import MAX_SPEED
from platoon_cacc.ros.settings import CaccSettings

_PLAUSIBLE = Motion(MAX_COMMAND, 3 * MAX_SPEED, MAX_MEASURED_ACCELERATION, position=1e9)


def reading_of(m: Any) -> Reading:
    """The content of a Measurement message."""
    return Reading(m.speed, m.acceleration, m.gap, m.gap_rate, m.has_target, m.age)


class Follower:
    """Checks and keeps the inputs, and steps the controller. No `now` may ever jump."""

    def __init__(self, setup: Setup, settings: CaccSettings, predecessor: int) -> None:
        self.setup = setup
        self.controller = Controller(setup, settings.start_engaged, place=predecessor + 1)
        self.gate = BeaconReceiver(predecessor, setup.controller.beacon_period)
        self.output: Output | None = None
        self.verdicts: Counter[Verdict] = Counter()
        self.last_verdict: Verdict | None = None
        self.refused_measurements = self.refused_motions = 0
        self.sensor_problem: str | None = None  # with the newest measurement
        self._predecessor, self._in_equilibrium = predecessor, settings.start_in_equilibrium
        self._held = HeldReading()
        self.needs_motion = self.controller.tells_motion
        self.controller.tells_motion |= settings.motion_topic is not None
        self._gates = {  # of what the vehicle ahead and the leader say of their motion
            channel: BeaconReceiver(sender, setup.controller.beacon_period)
            for channel, sender in (("motion", predecessor), ("leader", 0))
        }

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
            period, held = self.setup.controller.beacon_period, self.setup.initial_beacon
            self.gate = BeaconReceiver(self._predecessor, period, now, held)
            if self._gates["motion"].age(now) == math.inf:
                self._gates["motion"] = copy.copy(self.gate)

    def hear(self, now: float, sender: int, sequence: int, stamp: float, command: float) -> None:
        self.last_verdict = self.gate.offer(now, sender, sequence, stamp, command)
        self.verdicts[self.last_verdict] += 1

    def hear_motion(
        self, now: float, channel: str, sender: int, sequence: int, stamp: float, motion: Motion
    ) -> None:
        """On the channel "motion", from ahead, or "leader". It is checked as a beacon is."""
        verdict = Verdict.ABSURD
        if all(abs(value) <= limit for value, limit in zip(motion, _PLAUSIBLE, strict=True)):
            verdict = self._gates[channel].offer(now, sender, sequence, stamp, motion.command)
        if verdict.accepted:
            peers = self.controller.peers
            (peers.leader if channel == "leader" else peers.ahead).hear(motion)
        else:
            self.refused_motions += 1

    def reading(self, now: float) -> Reading:
        return self._held.at(now)

    def is_stale(self, now: float) -> bool:
        return self.reading(now).age > self.setup.supervisor.sensor_timeout

    def step(self, now: float) -> tuple[Reading, Output]:
        reading, age = self.reading(now), self.gate.age(now)
        if self.needs_motion:  # the controller itself minds the age of the leader's
            age = max(age, self._gates["motion"].age(now))
        self.output = self.controller.step(reading, self.gate.held, age)
        return reading, self.output
