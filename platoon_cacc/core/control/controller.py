"""The controller that both the ROS node and the offline simulator run."""

from __future__ import annotations

from collections.abc import Sequence

from platoon_cacc.core.control.law import Output, Reading, filtered, spacing_errors
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.setup import Parameters, Setup
from platoon_cacc.core.control.supervisor import Supervisor
from platoon_cacc.core.ops import ONE, Ops, Values


class Controller:
    """The plain law under its supervisor, for one vehicle or, with `ops=MANY`, for many.

    Many vehicles must share their control period and their `plain` setting.

    >>> from platoon_cacc.core.control.settings import ControllerSettings
    >>> controller = Controller([Setup(ControllerSettings(kp=0.2, kd=0.7))])
    >>> steady = Reading(20.0, 0.0, 16.0, 0.0, has_target=True, age=0.0)
    >>> round(controller.step(steady, held=0.705, link_age=0.0).command, 6)
    0.01
    """

    def __init__(self, setups: Sequence[Setup], ops: Ops = ONE, engaged: bool = True) -> None:
        self.engaged = engaged
        self._ops = ops
        self._p = Parameters(setups, ops)
        self._supervisor = None if setups[0].plain else Supervisor(self._p, ops)
        self._command = self._p.zero
        self._never = self._p.zero > 0
        mode, reason = self._never + int(Mode.COOPERATIVE), self._never + int(Reason.AT_NORMAL_GAP)
        self._all_is_well = (self._p.time_gap, mode, reason, self._never)

    def step(self, reading: Reading, held: Values, link_age: Values) -> Output:
        """Advance one control period.

        `held` is the command in the last accepted beacon and `link_age` the time since it came.
        Before the first one they are 0 and either the time since a common start, or infinity.
        """
        p, previous = self._p, self._command
        error, error_rate = spacing_errors(reading, p.standstill_gap, p.time_gap)
        proportional, derivative = p.kp * error, p.kd * error_rate
        omega = proportional + derivative + held
        command = filtered(previous, omega, p.weight)
        terms = (command, command, omega, error, error_rate, proportional, derivative, held)
        output = Output._make(terms + self._all_is_well)
        if self._supervisor is not None:
            if not self.engaged:
                self._supervisor.driven_at(reading.speed)
            output = self._supervisor.step(output, previous, reading, link_age)
        if not self.engaged:
            output = self._disengaged(output, reading)
        if self._supervisor is not None:
            self._supervisor.record(output.announced)
        self._command = output.command
        return output

    def _disengaged(self, output: Output, reading: Reading) -> Output:
        """Track what the driver does, so that engaging starts from it without a bump."""
        p = self._p
        actual = self._ops.clip(reading.acceleration, -p.max_braking, p.max_acceleration)
        return output._replace(
            command=actual,
            announced=actual,
            omega=actual,
            mode=self._never + int(Mode.OFF),
            reason=self._never + int(Reason.DISENGAGED),
            limited=self._never,
        )
