"""The guard and the controlled stop, for the adapter, a real leader and an abandoned vehicle."""

from __future__ import annotations

import math
from dataclasses import replace

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.estimate.own_motion import OwnMotion
from platoon_cacc.core.control.estimate.target import scan_of
from platoon_cacc.core.control.estimate.tracker import Tracker
from platoon_cacc.core.control.evidence import evidence_of, guard_for
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.early_braking import EarlyBraking
from platoon_cacc.core.control.supervisor.stop import ControlledStop


class Brakes:
    """The controller's own stages, with no law and no link. Call `step` once per `period`."""

    def __init__(self, setup: Setup, period: float) -> None:
        law = replace(setup.controller, control_period=period, beacon_period=period)
        setup = replace(setup, controller=law)
        self._own, self._tracker, self._guard = OwnMotion(setup), Tracker(setup), guard_for(setup)
        self._early, self._stop = EarlyBraking(setup), ControlledStop(setup)
        self._vehicle, self._timeout = setup.vehicle, setup.supervisor.sensor_timeout
        self._tolerated_miss = max(setup.tolerated_miss, setup.assumptions.sample_period)
        self._period, self._ticks, self._downhill = period, 0, setup.assumptions.downhill
        self._wanted = self._sent = setup.initial_command

    def stop(self, reading: Reading, at_rest: bool) -> float:
        """The next command of a controlled stop."""
        if at_rest:
            return self._stop.hold(-self._downhill / self._vehicle.gain)
        blind = reading.age > self._timeout
        return self._stop.command(self._sent if blind else self._wanted, blind, 0.0)

    def easing(self, speed: float) -> float:
        return self._stop.easing(speed)

    def step(self, reading: Reading, command: float, guarded: bool) -> float:
        """`command` within the vehicle's limits, and if `guarded`, with room to stop."""
        own = self._own.update(self._ticks * self._period, reading, self._sent, guarded)
        target = self._tracker.update(scan_of(reading, own), math.nan)
        evidence = evidence_of(reading, own, target, self._tolerated_miss)
        outlook = self._guard.observe(evidence, guarded)
        command = clip(command, -self._vehicle.max_braking, self._vehicle.max_acceleration)
        self._wanted, self._ticks = command, self._ticks + 1
        if guarded:
            command = min(command, self._early.ceilings(own, target, outlook, True, False).firm)
        self._sent = self._guard.limit(command, guarded)
        return self._sent
