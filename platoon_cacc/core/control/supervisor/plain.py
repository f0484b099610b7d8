"""What stands in for the supervisor under `plain`: the law alone, with no limits and no guard."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.law import Reading, spacing_errors, unfiltered
from platoon_cacc.core.control.laws.proposal import Proposal
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.spacing import Goal
from platoon_cacc.core.control.supervisor.stop import ControlledStop
from platoon_cacc.core.control.supervisor.supervisor import Decision
from platoon_cacc.core.loop import filter_weight


class Plain:
    _stop: ControlledStop
    _standstill_gap: float
    _time_gap: float
    _weight: float
    _gain: float
    _lowest: float
    _highest: float

    def __init__(self, setup: Setup) -> None:
        self._stop, self._gain = ControlledStop(setup), setup.vehicle.gain
        self._standstill_gap, self._time_gap = setup.standstill_gap, setup.time_gap
        self._weight = filter_weight(setup.omega_time_gap, setup.controller.control_period)
        self._lowest, self._highest = -setup.vehicle.max_braking, setup.vehicle.max_acceleration

    def decide(self, engaged: bool, reading: Reading, law: Proposal, previous: float) -> Decision:
        mode, reason, command = Mode.COOPERATIVE, Reason.AT_NORMAL_GAP, law.command
        if not engaged:
            mode, reason = Mode.OFF, Reason.DISENGAGED
            command = clip(reading.acceleration / self._gain, self._lowest, self._highest)
        elif law.failed:
            mode, reason = Mode.STOP, Reason.LAW_FAILED
            command = self._stop.without_limits(reading.speed)
        omega = unfiltered(previous, command, self._weight) if engaged else command
        error, rate = spacing_errors(reading, self._standstill_gap, self._time_gap)
        goal = Goal(error, rate, self._time_gap, self._time_gap, True, False, False, False, 0.0)
        return Decision(
            mode, reason, command, math.inf, False, False, command, omega, law.terms, goal
        )
