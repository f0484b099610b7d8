"""The vehicle model: q̇ = v, v̇ = a, τȧ = u - a, with a dead time before u."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.settings import VehicleSettings
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks


class Plant:
    """Any number of vehicles, stepped exactly for a command that is held over each period.

    With `limits` the command saturates, and the brakes stop a vehicle instead of reversing it.
    """

    def __init__(
        self,
        vehicles: Sequence[VehicleSettings],
        position: Array,
        speed: Array,
        period: float,
        limits: bool = True,
    ) -> None:
        self.position, self.speed = position, speed
        self.acceleration = self._zero = np.zeros(len(vehicles))
        self._limits = limits
        self._highest = np.array([vehicle.max_acceleration for vehicle in vehicles])
        self._lowest = np.array([-vehicle.max_braking for vehicle in vehicles])
        delays = np.array([ticks(vehicle.actuator_delay, period) for vehicle in vehicles])
        self._pending = DelayLine(delays, self._zero)
        tau = np.array([vehicle.tau for vehicle in vehicles])
        self._period, self._half_period = self._zero + period, self._zero + period / 2
        # What is left of a - u after a period, and what it has added to v and q by then.
        self._decay = np.array([math.exp(-period / vehicle.tau) for vehicle in vehicles])
        self._to_speed = tau * (1 - self._decay)
        self._to_position = tau * (period - self._to_speed)

    def advance(self, command: Array) -> None:
        """Move on by one period. `command` must not be changed afterwards."""
        if self._limits:
            command = np.minimum(np.maximum(command, self._lowest), self._highest)
        acting = self._pending.push(command)
        lag = self.acceleration - acting
        mean_speed = self.speed + acting * self._half_period
        position = self.position + mean_speed * self._period + lag * self._to_position
        speed = self.speed + acting * self._period + lag * self._to_speed
        acceleration = acting + lag * self._decay
        if self._limits and np.count_nonzero(stopped := speed < self._zero):
            position = np.where(stopped, np.maximum(position, self.position), position)
            speed = np.where(stopped, 0.0, speed)
            acceleration = np.where(stopped, 0.0, acceleration)
        self.position, self.speed, self.acceleration = position, speed, acceleration
