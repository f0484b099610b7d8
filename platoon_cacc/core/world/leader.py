"""The leader: it plays a table of commands, or tracks a table of speeds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.settings import VehicleSettings

SMOOTHING = 0.4  # s over which a speed trace is averaged before it is differentiated


@dataclass(frozen=True, eq=False)
class Profile:
    """One value per tick: u = command + gain·(speed - v)."""

    command: Array
    speed: Array
    gain: float


def commanded(command: Array) -> Profile:
    return Profile(command, np.zeros(len(command)), 0.0)


def tracking(time: Array, speed: Array, period: float, steps: int, response: float) -> Profile:
    """Follow a speed trace with a vehicle whose lag and dead time add up to `response`."""
    half = round(SMOOTHING / period / 2)
    window = np.full(2 * half + 1, 1 / (2 * half + 1))

    def smooth(lead: float) -> Array:
        times = np.arange(-half, steps + half + 1) * period + lead
        return np.convolve(np.interp(times, time, speed), window, mode="valid")

    # This gain leaves the speed loop about 70° of phase margin.
    gain = min(2.0, 0.35 / (response + period))
    return Profile(np.diff(smooth(response)) / period, smooth(0.0)[:-1], gain)


class Leaders:
    """The leader of each run in a batch. Past the end of its profile it keeps the last entry."""

    def __init__(
        self, profiles: Sequence[Profile], vehicles: Sequence[VehicleSettings], limits: bool = True
    ) -> None:
        columns = {profile: column for column, profile in enumerate(dict.fromkeys(profiles))}
        self._column = np.array([columns[profile] for profile in profiles])
        self._commands = np.stack([profile.command for profile in columns], axis=1)
        self._speeds = np.stack([profile.speed for profile in columns], axis=1)
        self._gain = np.array([profile.gain for profile in profiles])
        self._tracking, self._limits = self._gain.any(), limits
        self._highest = np.array([vehicle.max_acceleration for vehicle in vehicles])
        self._lowest = np.array([-vehicle.max_braking for vehicle in vehicles])

    def command(self, tick: int, speed: Array) -> Array:
        """What each leader commands, and tells its follower. One at rest does not brake on."""
        tick = min(tick, len(self._commands) - 1)
        command = self._commands[tick][self._column]
        if self._tracking:
            command = command + self._gain * (self._speeds[tick][self._column] - speed)
        if self._limits:
            command = np.minimum(np.maximum(command, self._lowest), self._highest)
            if np.count_nonzero(speed) < len(speed):
                command = np.where(speed == 0, np.maximum(command, 0.0), command)
        return command
