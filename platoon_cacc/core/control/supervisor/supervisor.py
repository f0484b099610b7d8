"""The supervisor stage: the mode, and the command that goes with it."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Change, Target
from platoon_cacc.core.control.law import Reading, filtered, unfiltered
from platoon_cacc.core.control.laws.proposal import Proposal, Terms
from platoon_cacc.core.control.link.monitor import Link
from platoon_cacc.core.control.modes import DWELL, Mode, Reason
from platoon_cacc.core.control.safety.guard import Outlook
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.cruise import Cruise
from platoon_cacc.core.control.supervisor.early_braking import Ceilings, EarlyBraking
from platoon_cacc.core.control.supervisor.following import Following
from platoon_cacc.core.control.supervisor.limits import Limits
from platoon_cacc.core.control.supervisor.machine import Events, transition
from platoon_cacc.core.control.supervisor.spacing import Goal, Spacing
from platoon_cacc.core.control.supervisor.standstill import Rest, Standstill
from platoon_cacc.core.control.supervisor.stop import ControlledStop
from platoon_cacc.core.loop import filter_weight

BENCH = 60.0  # s for which the supervisor follows in place of a law that swings


class Decision(NamedTuple):
    mode: Mode
    reason: Reason
    command: float  # within the limits
    ceiling: float  # of early braking, which goes past them
    limited: bool
    at_rest: bool  # the brakes hold it, so its beacons say 0
    filtered: float  # the state of the command filter
    omega: float
    terms: Terms
    goal: Goal


class Supervisor:
    _mode: Mode
    _limited: float  # the last command within the limits
    _shown: float  # the last commands, through the vehicle's lag
    _was_trusted: bool
    _stale_until: float
    _emergency_until: float
    _benched_until: float
    _widened_until: float
    _spacing: Spacing
    _cruise: Cruise
    _standstill: Standstill
    _early: EarlyBraking
    _following: Following
    _stop: ControlledStop
    _limits: Limits
    _period: float
    _lag_weight: float
    _gain: float
    _per_notable: float  # acceleration
    _braking_ahead: float

    def __init__(self, setup: Setup, place: int) -> None:
        self._mode, self._limited, self._was_trusted = Mode.COOPERATIVE, setup.initial_command, True
        self._stale_until = self._emergency_until = self._benched_until = self._widened_until = 0.0
        self._spacing, self._cruise = Spacing(setup, place), Cruise(setup)
        self._standstill, self._early = Standstill(setup), EarlyBraking(setup)
        self._following, self._stop = Following(setup), ControlledStop(setup)
        self._limits, self._period = Limits(setup), setup.controller.control_period
        self._shown = setup.initial_command
        self._lag_weight = 1 - math.exp(-self._period / setup.vehicle.tau)
        self._per_notable = 2 / setup.supervisor.comfort_acceleration
        self._gain, self._braking_ahead = setup.vehicle.gain, setup.predecessor_braking

    def retarget(self, setup: Setup) -> None:
        self._spacing.retarget(setup)
        self._cruise.retarget(setup)

    def decide(
        self,
        now: float,
        engaged: bool,
        reading: Reading,
        own: Own,
        target: Target,
        link: Link,
        law: Proposal,
        outlook: Outlook,
        previous: float,
        sent: float,
    ) -> Decision:
        """`previous` is the last state of the command filter, and `sent` the last command."""
        last = self._mode
        settled, stopped = last == Mode.COOPERATIVE, last == Mode.HOLD or last == Mode.STOP
        listens = link.trusted or link.lost
        on_sensors = link.on_sensors if listens or not settled else 0.0
        goal = self._spacing.update(reading, own, target, on_sensors, listens, settled)
        speed = self._cruise.update(now, own.speed, target.exists, engaged)
        rest = self._standstill.update(now, own, target, stopped, speed.speed)
        disturbed = target.change != Change.NONE or link.trusted != self._was_trusted
        disturbed = disturbed or not (settled or last == Mode.FALLBACK or last == Mode.REJOIN)
        moving_off = stopped and last == Mode.HOLD and not rest.blocked
        adjusting = self._following.adjusts(now, goal, disturbed, moving_off)
        calm = settled and not (adjusting or target.lost)
        ceilings = self._early.ceilings(own, target, outlook, calm, now < self._emergency_until)
        self._time_events(now, own, goal, ceilings, sent, settled)

        events = Events(
            not engaged,
            now < self._stale_until,
            law.failed,
            rest.arrived,
            rest.blocked,
            now < self._emergency_until,
            not target.exists,
            speed.binds and speed.by_range,
            speed.binds,
            link.contradicted,
            link.lost,
            target.lost and not own.reckoned,
            outlook.assumed_braking < self._braking_ahead,
            now < self._benched_until,
            goal.retargeted,
            not goal.normal or (link.trusted and on_sensors > 0),
            adjusting,
            now < self._widened_until and goal.by_speed,
            now < self._widened_until,
        )
        mode, reason = transition(last, events)
        self._mode, self._was_trusted, start = mode, link.trusted, self._limited
        if moving_off:
            # The brakes let go at once. The wait for the sensors has used up the filter's lag.
            start = own.load
            previous = clip(link.command if link.current else start, start, self._limits.highest)

        terms, ceiling, at_rest = law.terms, ceilings.firm, False
        if mode == Mode.OFF or mode == Mode.HOLD or mode == Mode.STOP:
            omega = wanted = self._not_following(reason, own, link, rest, start, sent)
            command = clip(wanted, self._limits.lowest, self._limits.highest)
            at_rest = engaged and rest.still
            ceiling = math.inf if at_rest or not engaged else ceiling
        else:
            weight, wanted = filter_weight(goal.filter, self._period), law.command
            by_law = mode == Mode.COOPERATIVE
            if not by_law:
                omega, terms = self._follow(now, own, target, link, goal)
                wanted = filtered(previous, omega, weight) if target.exists else math.inf
            wanted = self._cruise.command(now, own, speed.speed, previous, wanted, goal.filter)
            omega, gentle = unfiltered(previous, wanted, weight), smaller(wanted, ceilings.gentle)
            # A law that hears the vehicle ahead may be as quick as that one. All else is gentle.
            if by_law or (link.trusted and gentle == wanted and mode != Mode.CRUISE):
                command = self._limits.quick(start, gentle)
            else:
                command = self._limits.gentle(start, gentle, own.speed, own.load)
        self._limits.record(start, command)
        self._limited, state = command, clip(wanted, self._limits.lowest, self._limits.highest)
        limited = command != wanted
        return Decision(mode, reason, command, ceiling, limited, at_rest, state, omega, terms, goal)

    def _not_following(
        self, reason: Reason, own: Own, link: Link, rest: Rest, start: float, sent: float
    ) -> float:
        """The command of OFF, HOLD or STOP, after the command `start`."""
        limits, announced = self._limits, link.command * link.current
        if reason == Reason.DISENGAGED:  # track what the driver does, so that engaging has no bump
            return clip(own.acceleration / self._gain, limits.lowest, limits.highest)
        if reason == Reason.SENSOR_STALE:
            return self._stop.command(smaller(start, sent), True, announced)
        if reason == Reason.STANDSTILL:
            start, wanted = smaller(start, own.load), self._stop.hold(own.load) - rest.tightening
        else:
            start, wanted = smaller(start, 0.0), self._stop.command(start, False, announced)
        return limits.gentle(start, wanted, own.speed, own.load)

    def _time_events(
        self, now: float, own: Own, goal: Goal, ceilings: Ceilings, sent: float, settled: bool
    ) -> None:
        """The events that outlast their cause, so that the mode does not chatter."""
        if own.stale:
            self._stale_until = now + DWELL
        if goal.widened:
            self._widened_until = now + DWELL
        # A tap on the brakes, as noise causes at a crawl, is gone before the vehicle shows it.
        self._shown += self._lag_weight * (sent - self._shown)
        hard = self._shown < ceilings.comfortable or ceilings.firm <= self._limits.lowest
        if hard and smaller(ceilings.firm, sent) < smaller(ceilings.comfortable, self._limited):
            self._emergency_until = now + DWELL
        if settled and self._limits.strained():
            self._benched_until = now + BENCH

    def _follow(
        self, now: float, own: Own, target: Target, link: Link, goal: Goal
    ) -> tuple[float, Terms]:
        pace, trend = self._spacing.pacing.gap_rate(goal.error < 0), self._spacing.reference.trend()
        # No beacon tells of a hill now. But in a manoeuvre the recent load is mostly model error.
        calm = larger(1 - abs(trend) * self._per_notable, 0.0)
        ahead = target.acceleration * (1 / self._gain) + own.load
        ahead += calm * (own.recent_load - own.load)
        if target.lost and link.current:  # no beacon speeds it up towards what it cannot see
            ahead = smaller(link.command, larger(ahead, own.load))
        elif link.current or (link.lost and not target.lost):
            ahead = link.command + link.on_sensors * (ahead - link.command)
        return self._following.omega(now, goal, ahead, pace, trend, own.load)
