"""The gap that the vehicle wants now, and how far it is from that."""

from __future__ import annotations

from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Change, Target
from platoon_cacc.core.control.law import Reading, spacing_errors
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.delayed_reference import DelayedReference
from platoon_cacc.core.control.supervisor.pacing import Pacing
from platoon_cacc.core.control.time_gaps import extra

EASING = 3.0  # s in which a change of the time gap gets up to its pace
RIPPLE = 0.02  # of the speed, by which it must fall from a peak to be in a slow-down


class Goal(NamedTuple):
    error: float
    error_rate: float
    filter: float  # the time constant of the command filter that goes with these errors
    time_gap: float  # in force
    normal: bool  # it is the one that was asked for
    retargeted: bool  # it is on its way to one that was asked for while driving
    widened: bool  # the gap is wider, for weaker brakes than those ahead or for a slope
    tolerated_miss: float  # at this gap and speed


class Spacing:
    pacing: Pacing
    reference: DelayedReference
    _time_gap: float
    _rate: float  # of the time gap
    _retargeted: bool
    _anchor: float  # the speed at which the gap is just what the time gap says
    _slowing_below: float
    _normal: float
    _fallback: float
    _tolerated_miss: float
    _usual_spare: float  # the time gap above the shortest, for which that miss holds
    _least_miss: float
    _standstill_gap: float
    _period: float
    _shortest: float
    _longer_stop: float
    _time_per_drive: float
    _gain: float
    _downhill: float
    _delay: float
    _least_filter: float

    def __init__(self, setup: Setup, place: int) -> None:
        self.pacing, self.reference = Pacing(setup, place), DelayedReference(setup)
        self._rate = self._anchor = self._slowing_below = 0.0
        self._period, self._standstill_gap = setup.controller.control_period, setup.standstill_gap
        self._shortest, self._longer_stop = setup.shortest_time_gap, setup.longer_stop
        self._time_per_drive, self._least_miss = (
            setup.time_per_drive,
            setup.assumptions.sample_period,
        )
        self._gain, self._downhill = setup.assumptions.gain, setup.assumptions.downhill
        self._delay = setup.reference.delay
        self._least_filter = max(setup.reference.filter, self._period)
        self._time_gap = self._normal = setup.time_gap
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        self._retargeted = setup.time_gap != self._normal
        self._normal, self._fallback = setup.time_gap, setup.fallback_time_gap
        self._tolerated_miss = setup.tolerated_miss
        least = self._shortest + self._longer_stop * setup.usual_speed
        self._usual_spare = max(self._normal - least, 0.0)

    def update(
        self, reading: Reading, own: Own, target: Target, hears: bool, wide: bool, settled: bool
    ) -> Goal:
        """`hears` is whether there is a link to follow by, and `wide` whether to open the gap."""
        if target.change > Change.JUMP:
            self.reference.restart(target.speed)
            self.pacing.restart(target.speed, target.change == Change.BACK)
        self.reference.follow(target.speed)
        self.pacing.observe(target.speed, self.reference.coming(), settled)
        self._glide(self._fallback if wide else self._normal)
        if hears:
            self._anchor = self._slowing_below = reading.speed
            lag = self._time_gap
            error, rate = spacing_errors(reading, self._standstill_gap, lag)
        else:
            error, rate, lag = self._behind_reference(own, target)
        rate -= self._rate * reading.speed

        drive = self._gain * own.load + self._downhill
        least = extra(reading.speed, drive, self._longer_stop, self._time_per_drive)
        short = self._shortest + least - self._time_gap
        if short > 0:
            slope = short + self._longer_stop * reading.speed
            error -= short * reading.speed
            rate, lag = rate - slope * reading.acceleration, lag + slope
        if target.lost:  # it does not close up to a vehicle that it cannot see
            error = smaller(error, 0.0)
        miss = self._tolerated_miss - larger(self._usual_spare + smaller(short, 0.0), 0.0)
        return Goal(
            error,
            rate,
            lag,
            self._time_gap,
            self._time_gap == self._normal,
            self._retargeted,
            short > 0,
            larger(miss, self._least_miss),
        )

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
        if speed <= 0:
            self._anchor = self._slowing_below = 0.0
        elif speed <= self._slowing_below:
            share = self._anchor * (1 / self._slowing_below)
            self._anchor, self._slowing_below = share * speed, speed
            if own.acceleration < 0:
                lag = larger(lag - share * excess, self._period)
        rate = self.reference.speed - speed - lag * own.acceleration
        return error + excess * self._anchor, rate, lag
