"""What the vehicle may be asked for, and how quickly that may change."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.setup import Setup


class Limits:
    lowest: float
    highest: float
    _max_step: float
    _comfort_step: float

    def __init__(self, setup: Setup) -> None:
        period = setup.controller.control_period
        self.lowest, self.highest = -setup.vehicle.max_braking, setup.vehicle.max_acceleration
        self._max_step = setup.supervisor.max_jerk * period
        self._comfort_step = setup.supervisor.comfort_jerk * period

    def allowed(self, previous: float, wanted: float, brisk: bool) -> float:
        step = self._max_step if brisk else self._comfort_step
        if abs(wanted - previous) > step:
            wanted = clip(wanted, previous - step, previous + step)
        return clip(wanted, self.lowest, self.highest)
