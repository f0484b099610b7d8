"""Makes a quick vehicle answer like a slower reference vehicle."""

from __future__ import annotations

import math

from platoon_cacc.core.control.settings import ControllerSettings, VehicleSettings
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks


class Matching:
    """(τs + 1) / (τ₀s + 1) and the missing dead time, exact at the ticks. It never speeds up."""

    _weight: float
    _share: float
    _reference: float  # the acceleration that the reference vehicle would have
    _pending: DelayLine

    def __init__(
        self, law: ControllerSettings, vehicle: VehicleSettings, command: float = 0.0
    ) -> None:
        """`command` is what the vehicle has been told until now."""
        period, tau = law.control_period, max(vehicle.tau, law.match_tau or 0.0)
        self._weight = 1 - math.exp(-period / tau)
        self._share = self._weight / (1 - math.exp(-period / vehicle.tau))
        self._reference = command
        missing = ticks(law.match_delay or 0.0, period) - ticks(vehicle.actuator_delay, period)
        self._pending = DelayLine(max(0, missing))
        self._pending.fill(command)

    def matched(self, command: float) -> float:
        if self._share < 1:
            ahead = command - self._reference
            command = self._reference + self._share * ahead
            self._reference += self._weight * ahead
        return self._pending.push(command)
