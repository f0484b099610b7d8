"""The vehicle model: q̇ = v, v̇ = a, τȧ = gain·u - load - a, with a dead time before u."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.settings import VehicleSettings
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.terrain import Terrain, constant_grade, slope_load


class Plant:
    """One vehicle, stepped exactly for a command that is held over each period.

    With `limits` the command saturates, and the brakes stop the vehicle instead of reversing it.
    It starts in equilibrium, as if it had always been given `first_command`.
    """

    position: float  # of the front bumper
    speed: float
    acceleration: float
    length: float
    first_command: float  # what holds its first speed, as far as its limits allow
    _period: float
    _limits: bool
    _highest: float
    _lowest: float
    _gain: float
    _terrain: Terrain
    _slope: float
    _drag: float
    _pending: DelayLine
    # What is left of a - u after a period, and what it has added to v and q by then.
    _decay: float
    _to_speed: float
    _to_position: float

    def __init__(
        self,
        vehicle: VehicleSettings,
        position: float,
        speed: float,
        period: float,
        limits: bool = True,
        grade: float | Terrain = 0.0,
    ) -> None:
        self.position, self.speed, self.acceleration = position, speed, 0.0
        self.length, self._period, self._limits = vehicle.length, period, limits
        self._highest, self._lowest = vehicle.max_acceleration, -vehicle.max_braking
        self._gain, self._drag = vehicle.gain, vehicle.drag
        self._terrain = grade if isinstance(grade, Terrain) else constant_grade(grade)
        self._slope = slope_load(self._terrain.grade(position))
        self.first_command = self.command_for(0.0)
        if limits:  # at rest on a climb, the brakes hold it
            highest = self._highest if speed else 0.0
            self.first_command = clip(self.first_command, self._lowest, highest)
        self._pending = DelayLine(ticks(vehicle.actuator_delay, period))
        self._pending.fill(self.first_command)
        self._decay = math.exp(-period / vehicle.tau)
        self._to_speed = vehicle.tau * (1 - self._decay)
        self._to_position = vehicle.tau * (period - self._to_speed)

    def _load(self) -> float:
        return self._slope + self._drag * self.speed * abs(self.speed)

    def command_for(self, acceleration: float) -> float:
        """What a driver who feels the road would command for that acceleration."""
        return (acceleration + self._load()) / self._gain

    def advance(self, command: float) -> None:
        """Move on by one period."""
        if self._limits:
            command = clip(command, self._lowest, self._highest)
        acting = self._gain * self._pending.push(command) - self._load()
        lag = self.acceleration - acting
        mean_speed = self.speed + acting * (0.5 * self._period)
        position = self.position + mean_speed * self._period + lag * self._to_position
        speed = self.speed + acting * self._period + lag * self._to_speed
        if self._limits and speed < 0:
            self.position, self.speed, self.acceleration = max(position, self.position), 0.0, 0.0
        else:
            self.position, self.speed = position, speed
            self.acceleration = acting + lag * self._decay
        if self._terrain.varies:
            self._slope = slope_load(self._terrain.grade(self.position))
