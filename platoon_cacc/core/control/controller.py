"""The controller that both the ROS node and the offline simulator run."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.braking import BrakingGuard
from platoon_cacc.core.control.estimator import Estimator
from platoon_cacc.core.control.following import Following
from platoon_cacc.core.control.law import Output, Reading, filtered, spacing_errors
from platoon_cacc.core.control.limits import Limits
from platoon_cacc.core.control.modes import Mode, Reason, Situation, transition
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.standing import Standing
from platoon_cacc.core.control.trust import LinkTrust
from platoon_cacc.core.loop import filter_weight

DWELL = 1.0  # s for which EMERGENCY, STOP and CRUISE outlast their cause
CONTRADICTION = 3.0  # m/s² by which a beacon may claim more than the sensors see


class Controller:
    """One vehicle's law, under its supervisor.

    >>> from platoon_cacc.core.control.settings import ControllerSettings
    >>> controller = Controller(Setup(ControllerSettings(kp=0.2, kd=0.7)))
    >>> steady = Reading(20.0, 0.0, 16.0, 0.0, has_target=True, age=0.0)
    >>> round(controller.step(steady, held=0.705, link_age=0.0).command, 6)
    0.01
    """

    engaged: bool
    _plain: bool
    _period: float
    _sensor_timeout: float
    _ticks: int
    _command: float
    _mode: Mode
    _blind_until: float
    _emergency_until: float
    _capped_until: float
    _ahead: Estimator
    _trust: LinkTrust
    _following: Following
    _standing: Standing
    _limits: Limits
    _guard: BrakingGuard

    def __init__(self, setup: Setup, engaged: bool = True) -> None:
        self.engaged, self._plain = engaged, setup.plain
        self._period = setup.controller.control_period
        self._sensor_timeout = setup.supervisor.sensor_timeout
        self._ticks, self._command, self._mode = 0, 0.0, Mode.COOPERATIVE
        self._blind_until = self._emergency_until = self._capped_until = 0.0
        self._ahead, self._trust = Estimator(setup), LinkTrust(setup)
        self._following, self._standing = Following(setup), Standing(setup)
        self._limits, self._guard = Limits(setup), BrakingGuard(setup)

    def step(self, reading: Reading, held: float, link_age: float) -> Output:
        """Advance one control period.

        `held` is the command in the last accepted beacon and `link_age` the time since it came.
        Before the first one they are 0 and either the time since a common start, or infinity.
        """
        if not self.engaged:
            self._following.kept_speed = reading.speed
        if self._plain:
            output = self._unsupervised(reading, held)
        else:
            output = self._supervised(reading, held, link_age)
        if not self.engaged:
            output = self._disengaged(output, reading)
        self._guard.record(output.announced)
        self._command = output.command
        return output

    def _supervised(self, reading: Reading, held: float, link_age: float) -> Output:
        now, law, previous = self._ticks * self._period, self._following, self._command
        self._ticks += 1
        stale = reading.age > self._sensor_timeout
        if stale:
            self._blind_until = now + DWELL
        blind, seen = now < self._blind_until, reading.has_target and not stale
        estimate = self._ahead.update(reading, self._mode != Mode.COOPERATIVE)

        # An honest beacon runs ahead of the estimate too, so only a close call starts the doubt.
        doubted = now < self._emergency_until or not self._trust.trusted(now)
        lying = doubted and seen and held > 0 and held - estimate > CONTRADICTION
        trusted = self._trust.update(now, link_age, lying)

        time_gap = law.move_time_gap(trusted)
        error, error_rate = spacing_errors(reading, law.standstill_gap, time_gap)
        proportional, derivative, feedback = law.feedback(reading, error, error_rate)
        feedforward = held if trusted else estimate
        omega, cruise_speed = law.with_cruise(reading, feedback + feedforward)
        if reading.has_target and omega < feedback + feedforward:
            self._capped_until = now + DWELL
        was_holding = self._mode == Mode.HOLD
        holding = self._standing.holds(reading, was_holding, self._ahead.speed, error, cruise_speed)

        # Brakes that held a vehicle at rest did not move it, so moving off starts from 0.
        if was_holding and not (holding or blind):
            previous = max(previous, 0.0)
        if blind:
            wanted = self._standing.blind_command(previous, held if trusted else 0.0)
        elif holding:
            wanted = -self._standing.hold_braking
        else:
            wanted = filtered(previous, omega, filter_weight(time_gap, self._period))

        brisk = (trusted and reading.has_target and not holding) or now < self._emergency_until
        command = allowed = self._limits.allowed(previous, wanted, brisk or blind)
        ceiling = self._guard.ceiling(reading, reading.speed + reading.gap_rate)
        if seen and ceiling < allowed:
            command, self._emergency_until = max(ceiling, self._limits.lowest), now + DWELL

        situation = Situation(
            blind,
            holding,
            now < self._emergency_until,
            not reading.has_target,
            now < self._capped_until,
            not trusted and self._trust.contradicted,
            not trusted,
            time_gap > law.normal_time_gap,
            abs(error) > (law.far_error / 2 if self._mode == Mode.REJOIN else law.far_error),
        )
        self._mode, reason = transition(situation)
        at_rest = self._standing.at_rest(reading, command, stale) and (holding or blind)
        announced = 0.0 if at_rest else command
        return Output(
            command,
            announced,
            announced if holding or blind else omega,
            error if seen else math.nan,
            error_rate if seen else math.nan,
            proportional,
            derivative,
            feedforward,
            time_gap,
            self._mode,
            reason,
            allowed != wanted and not holding,
        )

    def _unsupervised(self, reading: Reading, held: float) -> Output:
        law = self._following
        error, error_rate = spacing_errors(reading, law.standstill_gap, law.time_gap)
        proportional, derivative = law.kp * error, law.kd * error_rate
        omega = proportional + derivative + held
        command = filtered(self._command, omega, filter_weight(law.time_gap, self._period))
        return Output(
            command,
            command,
            omega,
            error,
            error_rate,
            proportional,
            derivative,
            held,
            law.time_gap,
            Mode.COOPERATIVE,
            Reason.AT_NORMAL_GAP,
            False,
        )

    def _disengaged(self, output: Output, reading: Reading) -> Output:
        """Track what the driver does, so that engaging starts from it without a bump."""
        actual = clip(reading.acceleration, self._limits.lowest, self._limits.highest)
        return Output(
            actual,
            actual,
            actual,
            output.spacing_error,
            output.spacing_error_rate,
            output.proportional,
            output.derivative,
            output.feedforward,
            output.time_gap,
            Mode.OFF,
            Reason.DISENGAGED,
            False,
        )
