"""Decides when the plain law is set aside, and what is commanded instead."""

from __future__ import annotations

import math

from platoon_cacc.core.control.braking import BrakingGuard
from platoon_cacc.core.control.law import Output, Reading, filtered, spacing_errors
from platoon_cacc.core.control.modes import Mode, Situation, transition
from platoon_cacc.core.control.setup import Parameters
from platoon_cacc.core.control.trust import LinkTrust
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.core.ops import Ops, Values

DWELL = 1.0  # s for which EMERGENCY, STOP and CRUISE outlast their cause
CRUISE_GAIN = 1.0  # 1/s
CONTRADICTION = 3.0  # m/s² by which a beacon may claim more than the sensors see
COOPERATIVE, HOLD, REJOIN = int(Mode.COOPERATIVE), int(Mode.HOLD), int(Mode.REJOIN)


class Supervisor:
    """Passes the plain law's output on untouched unless something is wrong."""

    def __init__(self, parameters: Parameters, ops: Ops) -> None:
        self._p, self._ops = parameters, ops
        self._guard = BrakingGuard(parameters, ops)
        self._trust = LinkTrust(parameters, ops)
        self._min_command = -parameters.max_braking
        self._has_set_speed = bool(ops.any(parameters.set_speed < math.inf))
        self._ticks = 0
        self._calm = True  # every vehicle was COOPERATIVE on the last tick
        self._mode: Values = COOPERATIVE
        self._time_gap = parameters.time_gap
        self._smooth_speed_ahead: Values = None
        self._had_target: Values = True
        self._was_stale: Values = False
        self._kept_speed = self._blind_speed = parameters.zero
        self._blind_until = self._emergency_until = self._capped_until = parameters.zero

    def step(self, plain: Output, previous: Values, reading: Reading, link_age: Values) -> Output:
        """Review `plain`, the plain law's proposal, given the `previous` command."""
        p = self._p
        now = self._ticks * p.period
        self._ticks += 1
        speed_ahead = reading.speed + reading.gap_rate
        if self._smooth_speed_ahead is None:
            self._smooth_speed_ahead = speed_ahead
        change = p.estimator_weight * (speed_ahead - self._smooth_speed_ahead)
        self._smooth_speed_ahead = self._smooth_speed_ahead + change
        ceiling = self._guard.ceiling(reading, speed_ahead)
        if self._calm and not self._may_intervene(plain, previous, reading, link_age, ceiling):
            return plain
        held, estimate = plain.feedforward, change / p.period
        return self._intervene(now, previous, reading, held, link_age, ceiling, estimate)

    def record(self, command: Values) -> None:
        """Note what the vehicle was really told on this tick."""
        self._guard.record(command)

    def driven_at(self, speed: Values) -> None:
        """Someone else is driving. With no target, theirs is the speed to keep once engaged."""
        self._kept_speed = speed

    def _may_intervene(
        self, plain: Output, previous: Values, reading: Reading, link_age: Values, ceiling: Values
    ) -> bool:
        """A quick test. Where it says no, `_intervene` would return `plain` to the last bit."""
        p, ops, command = self._p, self._ops, plain.command
        trouble = (
            (command > ops.minimum(ceiling, p.max_acceleration))
            | (command < self._min_command)
            | (abs(command - previous) > p.max_step)
            | (abs(plain.spacing_error) > p.far_error)
            | (link_age > p.link_timeout)
            | (reading.age > p.sensor_timeout)
            | (reading.speed < p.stop_speed)
            | ops.negate(reading.has_target)
        )
        if self._has_set_speed:
            trouble = trouble | (self._cruise(reading, p.set_speed) < plain.omega)
        return bool(ops.any(trouble))

    def _intervene(
        self,
        now: float,
        previous: Values,
        reading: Reading,
        held: Values,
        link_age: Values,
        ceiling: Values,
        estimate: Values,
    ) -> Output:
        p, ops = self._p, self._ops
        stale = reading.age > p.sensor_timeout
        self._blind_until = ops.where(stale, now + DWELL, self._blind_until)
        blind = now < self._blind_until
        seen = reading.has_target & ops.negate(stale)
        estimate = self._plausible(estimate, reading)

        # An honest beacon runs ahead of the estimate too, so only a close call starts the doubt.
        doubted = (now < self._emergency_until) | ops.negate(self._trust.trusted(now))
        lying = doubted & seen & (held > 0) & (held - estimate > CONTRADICTION)
        trusted = self._trust.update(now, link_age, lying)
        self._time_gap = time_gap = ops.clip(
            ops.where(trusted, p.time_gap, p.fallback_time_gap),
            self._time_gap - p.time_gap_step,
            self._time_gap + p.time_gap_step,
        )

        error, error_rate = spacing_errors(reading, p.standstill_gap, time_gap)
        proportional, derivative, feedback = self._feedback(reading, error, error_rate)
        feedforward = ops.where(trusted, held, estimate)
        follow = feedback + feedforward
        omega, cruise_speed = self._with_cruise(reading, follow)
        capped = reading.has_target & (omega < follow)
        self._capped_until = ops.where(capped, now + DWELL, self._capped_until)
        holding = self._holding(reading, error, cruise_speed)

        # Brakes that held a vehicle at rest did not move it, so moving off starts from 0.
        moving_off = (self._mode == HOLD) & ops.negate(holding | blind)
        previous = ops.where(moving_off, ops.maximum(previous, 0.0), previous)
        wanted = filtered(previous, omega, filter_weight(time_gap, p.period))
        wanted = ops.where(holding, -p.hold_braking, wanted)
        if ops.any(blind):
            # Never ease off unseeing, and brake harder if the vehicle ahead says that it does.
            hardest = ops.minimum(previous, ops.where(trusted, held, 0.0))
            wanted = ops.where(blind, ops.minimum(-p.stop_braking, hardest), wanted)

        brisk = (trusted & reading.has_target & ops.negate(holding)) | (now < self._emergency_until)
        step = ops.where(brisk | blind, p.max_step, p.comfort_step)
        smooth = ops.where(
            abs(wanted - previous) > step,
            ops.clip(wanted, previous - step, previous + step),
            wanted,
        )
        allowed = ops.clip(smooth, self._min_command, p.max_acceleration)
        too_close = seen & (ceiling < allowed)
        command = ops.where(too_close, ops.maximum(ceiling, self._min_command), allowed)
        self._emergency_until = ops.where(too_close, now + DWELL, self._emergency_until)

        far_error = ops.where(self._mode == REJOIN, p.far_error / 2, p.far_error)
        link_lost = ops.negate(trusted)
        situation = Situation(
            blind=blind,
            holding=holding,
            emergency=now < self._emergency_until,
            no_target=ops.negate(reading.has_target),
            at_set_speed=now < self._capped_until,
            contradicted=link_lost & self._trust.contradicted,
            link_lost=link_lost,
            gap_still_wide=time_gap > p.time_gap,
            far=abs(error) > far_error,
        )
        self._mode, reason = transition(situation, ops)
        self._calm = not ops.any(self._mode != COOPERATIVE)
        at_rest = self._at_rest(reading, command, stale) & (holding | blind)
        return Output(
            command=command,
            announced=ops.where(at_rest, 0.0, command),
            omega=ops.where(holding | blind, ops.where(at_rest, 0.0, command), omega),
            spacing_error=ops.where(seen, error, math.nan),
            spacing_error_rate=ops.where(seen, error_rate, math.nan),
            proportional=proportional,
            derivative=derivative,
            feedforward=feedforward,
            time_gap=time_gap,
            mode=self._mode,
            reason=reason,
            limited=(allowed != wanted) & ops.negate(holding),
        )

    def _plausible(self, estimate: Values, reading: Reading) -> Values:
        """The estimated acceleration ahead. A leap in speed is a new target, and starts afresh."""
        p, ops = self._p, self._ops
        leap = (abs(estimate) > 1.5 * p.predecessor_braking) & (self._mode != COOPERATIVE)
        afresh = leap | (reading.has_target != self._had_target)
        speed_ahead = reading.speed + reading.gap_rate
        self._smooth_speed_ahead = ops.where(afresh, speed_ahead, self._smooth_speed_ahead)
        return ops.where(afresh, 0.0, estimate)

    def _feedback(
        self, reading: Reading, error: Values, error_rate: Values
    ) -> tuple[Values, Values, Values]:
        """The P and D terms and their sum, softened where the spacing error is large."""
        p, ops = self._p, self._ops
        proportional, derivative = p.kp * error, p.kd * error_rate
        far = abs(error) > p.far_error
        if not ops.any(far):
            return proportional, derivative, proportional + derivative
        # P sets the closing speed: one that a quarter of the comfort limit can take off again.
        beyond = ops.maximum(error - p.far_error, 0.0)
        closing = ops.sqrt(
            p.approach_speed * p.approach_speed + 0.5 * p.comfort_acceleration * beyond
        )
        proportional = ops.where(far, p.kd * ops.where(error > 0, closing, -closing), proportional)
        approach = ops.minimum(reading.gap_rate, 0.0)
        needed = approach * approach / (2 * ops.maximum(reading.gap - p.standstill_gap, p.min_gap))
        hardest = ops.maximum(p.comfort_acceleration, 1.5 * needed)
        total = proportional + derivative
        soft = ops.clip(total, -hardest, p.comfort_acceleration)
        return proportional, derivative, ops.where(far, soft, total)

    def _cruise(self, reading: Reading, speed: Values) -> Values:
        """The ω that settles on `speed` without overshoot; the h·a term cancels the filter."""
        coming = reading.speed + self._time_gap * reading.acceleration
        return self._ops.maximum(CRUISE_GAIN * (speed - coming), -self._p.comfort_acceleration)

    def _with_cruise(self, reading: Reading, follow: Values) -> tuple[Values, Values]:
        """The ω to use, and the speed to keep if there is no target."""
        p, ops = self._p, self._ops
        self._kept_speed = ops.where(self._had_target, reading.speed, self._kept_speed)
        self._had_target = reading.has_target
        keep = ops.negate(reading.has_target) & (p.set_speed == math.inf)
        speed = ops.where(keep, self._kept_speed, p.set_speed)
        other = ops.where(reading.has_target, follow, p.comfort_acceleration)
        return ops.minimum(self._cruise(reading, speed), other), speed

    def _holding(self, reading: Reading, error: Values, cruise_speed: Values) -> Values:
        """Hold when stopped with nowhere to go. Only the sensors can release it, not a beacon."""
        p, ops = self._p, self._ops
        was_holding = self._mode == HOLD
        slack = ops.where(was_holding, 2.0, 1.0)
        blocked = (
            reading.has_target
            & (self._smooth_speed_ahead < slack * p.stop_speed)
            & (error < slack * p.standstill_gap / 2)
        )
        stopped = was_holding | (reading.speed < p.stop_speed)
        return stopped & (blocked | (cruise_speed < p.stop_speed))

    def _at_rest(self, reading: Reading, command: Values, stale: Values) -> Values:
        """Whether the vehicle stands, by dead reckoning while the sensors are stale."""
        p, ops = self._p, self._ops
        reckoned = self._blind_speed + command * p.period
        self._blind_speed = ops.where(stale & self._was_stale, reckoned, reading.speed)
        self._was_stale = stale
        return self._blind_speed < 2 * p.stop_speed
