"""The leader: it plays a table of commands, or tracks a table of speeds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.arrays import Array, Floats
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


class Leader:
    """Past the end of its profile it keeps the last entry."""

    _commands: Floats
    _speeds: Floats
    _gain: float
    _limits: bool
    _highest: float
    _lowest: float

    def __init__(self, profile: Profile, vehicle: VehicleSettings, limits: bool = True) -> None:
        self._commands, self._speeds, self._gain = profile.command, profile.speed, profile.gain
        self._highest, self._lowest = vehicle.max_acceleration, -vehicle.max_braking
        self._limits = limits

    def wish(self, tick: int, speed: float) -> float:
        """The acceleration that it wants."""
        tick = min(tick, len(self._commands) - 1)
        return float(self._commands[tick] + self._gain * (self._speeds[tick] - speed))

    def limited(self, command: float, speed: float) -> float:
        """What it commands, and tells its follower. At rest it does not brake on."""
        if not self._limits:
            return command
        return clip(command, 0.0 if speed == 0 else self._lowest, self._highest)
