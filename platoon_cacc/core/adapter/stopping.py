"""Braking for whoever drives a vehicle without the supervisor: the adapter, or a leader."""

from __future__ import annotations

from dataclasses import replace

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.braking import BrakingGuard
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup


class Brakes:
    """The vehicle's limits and the supervisor's braking guard, stepped once per `period`."""

    def __init__(self, setup: Setup, period: float) -> None:
        law = replace(setup.controller, control_period=period, beacon_period=period)
        self._vehicle, self._supervisor = setup.vehicle, setup.supervisor
        self._comfort_step = setup.supervisor.comfort_jerk * period
        self._guard = BrakingGuard(replace(setup, controller=law))

    def limited(self, command: float) -> float:
        return clip(command, -self._vehicle.max_braking, self._vehicle.max_acceleration)

    def guarded(self, reading: Reading, command: float) -> float:
        """`command`, or less if the vehicle could otherwise not stop behind its target."""
        if reading.has_target and reading.age <= self._supervisor.sensor_timeout:
            self._guard.look(reading)
            command = min(
                command, self._guard.ceiling(reading.gap, reading.speed + reading.gap_rate, 0.0)
            )
        return self.limited(command)

    def stop(self, reading: Reading, previous: float, at_rest: bool) -> float:
        """As gently as the vehicle ahead allows, since the one behind may have only its sensors."""
        p = self._supervisor
        if at_rest:
            return self.limited(-p.hold_braking)
        if reading.age > p.sensor_timeout and previous < -p.stop_braking:
            return self.limited(previous)  # never ease off unseeing
        start = min(previous, 0.0)
        smooth = clip(-p.stop_braking, start - self._comfort_step, start + self._comfort_step)
        return self.guarded(reading, smooth)

    def record(self, command: float) -> None:
        """Note what the vehicle was told in this period."""
        self._guard.record(self.limited(command))
