"""The gap that the vehicle wants now, and how far it is from that."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Change, Target
from platoon_cacc.core.control.law import Reading, spacing_errors
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.delayed_reference import DelayedReference
from platoon_cacc.core.control.supervisor.exposure import Exposure
from platoon_cacc.core.control.supervisor.pacing import Pacing
from platoon_cacc.core.control.time_gaps import Room

EASING = 3.0  # s in which a change of the time gap gets up to its pace
TIGHT = 0.15  # s; with less than this to spare for the guard, an outage opens the gap at once
LEAD = 0.25  # of the time gap that a slow-down lacks, is made up by a phase lead, which damps it
RIPPLE = 0.02  # of the speed, by which it must fall from a peak to be in a slow-down


class Goal(NamedTuple):
    error: float
    error_rate: float
    filter: float  # the time constant of the command filter that goes with these errors
    time_gap: float  # in force
    normal: bool  # it is the one that was asked for
    retargeted: bool  # it is on its way to one that was asked for while driving
    widened: bool  # the gap is wider, to leave room to stop
    by_speed: bool  # if so, it is for want of speed, and not for weaker brakes or a slope
    tolerated_miss: float  # at this gap and speed


class Spacing:
    pacing: Pacing
    reference: DelayedReference
    _exposure: Exposure
    _time_gap: float
    _rate: float  # of the time gap
    _retargeted: bool
    _anchor: float  # the speed at which the gap is just what the time gap says
    _slowing_below: float
    _normal: float
    _fallback: float
    _tolerated_miss: float
    _usual_spare: float  # the time to spare for which that miss holds
    _least_miss: float
    _standstill_gap: float
    _period: float
    _room: Room
    _delay: float
    _least_filter: float

    def __init__(self, setup: Setup, place: int) -> None:
        self.pacing, self.reference = Pacing(setup, place), DelayedReference(setup)
        self._rate = self._anchor = self._slowing_below = 0.0
        self._period, self._standstill_gap = setup.controller.control_period, setup.standstill_gap
        self._room, self._least_miss = setup.room, setup.assumptions.sample_period
        self._exposure = Exposure(self._period)
        self._delay = setup.reference.delay
        self._least_filter = max(setup.reference.filter, self._period)
        self._time_gap = self._normal = setup.time_gap
        self._retargeted = False
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        self._retargeted = setup.time_gap != self._normal or self._retargeted
        self._normal, self._fallback = setup.time_gap, setup.fallback_time_gap
        self._tolerated_miss = setup.tolerated_miss
        self._usual_spare = self._room.spare(self._normal, setup.usual_speed, -math.inf)

    def update(
        self,
        reading: Reading,
        own: Own,
        target: Target,
        on_sensors: float,
        listens: bool,
        settled: bool,
    ) -> Goal:
        """`on_sensors` is their share in following, and `listens` whether a link is wanted."""
        if target.change > Change.JUMP:
            self.reference.restart(target.speed)
            self.pacing.restart(target.speed, target.change == Change.BACK)
        self.reference.follow(target.speed)
        self.pacing.observe(target.speed, self.reference.coming(), settled)
        spare = self._room.spare(self._time_gap, reading.speed, own.load)
        self._glide(self._wanted(on_sensors if listens else 0.0, spare))
        lag = self._time_gap
        error, rate = spacing_errors(reading, self._standstill_gap, lag)
        if on_sensors > 0:
            unlinked = self._behind_reference(own, target)
            error += on_sensors * (unlinked[0] - error)
            rate += on_sensors * (unlinked[1] - rate)
            lag += on_sensors * (unlinked[2] - lag)
        else:
            self._anchor = self._slowing_below = reading.speed
        rate -= self._rate * reading.speed

        short = self._room.needed(reading.speed, own.load) - self._time_gap
        if short > 1e-9:
            slope = self._room.slope(reading.speed, own.load) - self._time_gap
            error -= short * reading.speed
            rate, lag = rate - slope * reading.acceleration, larger(lag + slope, self._period)
        if target.lost:  # it does not close up to a vehicle that it cannot see
            error = smaller(error, 0.0)
        miss = self._tolerated_miss - larger(self._usual_spare - spare, 0.0)
        return Goal(
            error,
            rate,
            lag,
            self._time_gap,
            self._time_gap == self._normal,
            self._retargeted,
            short > 1e-9,
            self._room.longer_stop < 0,
            larger(miss, self._least_miss),
        )

    def _wanted(self, outage: float, spare: float) -> float:
        """The time gap to move towards."""
        share, widest = self._exposure.update(outage), self._fallback - self._normal
        if outage == 1 and spare < TIGHT and widest > 0:
            self._exposure.keep((self._time_gap + self._rate * EASING - self._normal) / widest)
            return self._fallback
        return self._normal + share * widest

    def _glide(self, target: float) -> None:
        """Move the time gap towards `target`, as fast as the platoon can afford."""
        if self._time_gap == target:
            self._rate, self._retargeted = 0.0, False
            return
        opening, left = target > self._time_gap, abs(target - self._time_gap)
        pace = self.pacing.time_gap_rate(opening)
        rate = self._rate if opening else -self._rate
        rate = clip(
            rate + pace * self._period * (1 / EASING),
            0.0,
            smaller(pace, (left + 0.002) * (1 / EASING)),
        )
        self._rate = rate if opening else -rate
        arrives = rate * self._period >= left
        self._time_gap = target if arrives else self._time_gap + self._rate * self._period

    def _behind_reference(self, own: Own, target: Target) -> tuple[float, float, float]:
        """The error, its rate and the filter, for dynamics that are string stable at once.

        Their time gap is longer than the one in force, and an offset makes up the difference. In
        a slow-down that offset shrinks with the speed, or the gap would run out first. It does so
        from the start: a change halfway would be a jolt at the same speed in every vehicle, and
        those add up along the string.
        """
        lag = larger(self._time_gap - self._delay, self._least_filter)
        excess, speed = self._delay + lag - self._time_gap, own.radar_speed
        error = target.gap - self.reference.distance() - self._standstill_gap - lag * speed
        self._slowing_below = larger(self._slowing_below, (1 - RIPPLE) * speed)
        cut = 0.0  # the time gap that the shrinking offset takes out of the dynamics
        if speed <= 0:
            self._anchor = self._slowing_below = 0.0
        elif speed <= self._slowing_below:
            share = self._anchor * (1 / self._slowing_below)
            self._anchor, self._slowing_below = share * speed, speed
            if own.acceleration < 0:
                cut = share * excess
        rate_lag = larger(lag - (1 - LEAD) * cut, self._period)
        rate = self.reference.speed - speed - rate_lag * own.acceleration
        return error + excess * self._anchor, rate, larger(lag - (1 + LEAD) * cut, self._period)
