"""The gap that the vehicle wants now, and how far it is from that."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.estimator import Estimator
from platoon_cacc.core.control.ghost import Ghost
from platoon_cacc.core.control.law import Reading, spacing_errors
from platoon_cacc.core.control.pacing import Pacing
from platoon_cacc.core.control.setup import Setup

EASING = 3.0  # s in which a change of the time gap gets up to its pace
RIPPLE = 0.02  # of the speed, by which it must fall from a peak to be in a slow-down


class Spacing:
    error: float
    error_rate: float
    time_gap: float  # in force
    filter: float  # the time constant of the command filter that goes with these errors
    standstill_gap: float
    for_brakes: bool  # the gap is wider, because the vehicle ahead can brake harder
    retargeted: bool  # the time gap is on its way to one that was asked for while driving
    pacing: Pacing
    ghost: Ghost
    _normal: float
    _fallback: float
    _rate: float  # of the time gap
    _period: float
    _shortest: float
    _longer_stop: float
    _ghost_delay: float
    _least_filter: float
    _anchor: float  # the speed at which the gap is just what `time_gap` says
    _slowing_below: float

    def __init__(self, setup: Setup, place: int) -> None:
        self.error = self.error_rate = self._rate = self._anchor = self._slowing_below = 0.0
        self.time_gap, self.filter = setup.time_gap, setup.omega_time_gap
        self.pacing, self.ghost, self.for_brakes = Pacing(setup, place), Ghost(setup), False
        self._period = setup.controller.control_period
        self.standstill_gap = setup.standstill_gap
        self._shortest, self._longer_stop = setup.shortest_time_gap, setup.longer_stop
        self._ghost_delay, self._least_filter = (
            setup.ghost.delay,
            max(setup.ghost.filter, self._period),
        )
        self._normal = setup.time_gap
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        self.retargeted = setup.time_gap != self._normal
        self._normal, self._fallback = setup.time_gap, setup.fallback_time_gap

    def is_normal(self) -> bool:
        return self.time_gap == self._normal

    def update(
        self, reading: Reading, ahead: Estimator, hears: bool, wide: bool, settled: bool
    ) -> None:
        """`hears` is whether there is a link to follow by, and `wide` whether to open the gap."""
        if ahead.is_new:
            self.ghost.restart(ahead.speed)
            self.pacing.restart(ahead.speed)
        self.ghost.follow(ahead.speed)
        self.pacing.observe(ahead.speed, self.ghost.coming(), settled)
        self._glide(self._fallback if wide else self._normal)
        if hears:
            self.filter = self.time_gap
            self._anchor = self._slowing_below = reading.speed
            self.error, self.error_rate = spacing_errors(reading, self.standstill_gap, self.filter)
        else:
            self._behind_ghost(reading, ahead)
        self.error_rate -= self._rate * reading.speed
        if self._longer_stop > 0:
            self._allow_for_brakes(reading)

    def _glide(self, target: float) -> None:
        """Move the time gap towards `target`, as fast as the platoon can afford."""
        if self.time_gap == target:
            self._rate, self.retargeted = 0.0, False
            return
        opening, left = target > self.time_gap, abs(target - self.time_gap)
        pace = self.pacing.time_gap_rate(opening)
        rate = self._rate if opening else -self._rate
        rate = clip(rate + pace * self._period / EASING, 0.0, min(pace, (left + 0.002) / EASING))
        self._rate = rate if opening else -rate
        arrives = rate * self._period >= left
        self.time_gap = target if arrives else self.time_gap + self._rate * self._period

    def _behind_ghost(self, reading: Reading, ahead: Estimator) -> None:
        """The dynamics are string stable at once. What their time gap has too much is an offset.

        In a slow-down that offset shrinks with the speed, or the gap would run out first. It does
        so from the start: a change halfway would be a jolt at the same speed in every vehicle, and
        those add up along the string.
        """
        self.filter = max(self.time_gap - self._ghost_delay, self._least_filter)
        excess, speed = self._ghost_delay + self.filter - self.time_gap, ahead.own_speed
        gap = ahead.gap - self.ghost.distance() - self.standstill_gap
        self._slowing_below = max(self._slowing_below, (1 - RIPPLE) * speed)
        self.error = gap - self.filter * speed
        if speed <= 0:
            self._anchor = self._slowing_below = 0.0
        elif speed <= self._slowing_below:
            share = self._anchor / self._slowing_below
            self._anchor, self._slowing_below = share * speed, speed
            if reading.acceleration < 0:
                self.filter = max(self.filter - share * excess, self._period)
        self.error += excess * self._anchor
        self.error_rate = self.ghost.speed - speed - self.filter * reading.acceleration

    def _allow_for_brakes(self, reading: Reading) -> None:
        more = self._shortest + self._longer_stop * reading.speed - self.time_gap  # s
        self.for_brakes = more > 0
        if self.for_brakes:
            slope = more + self._longer_stop * reading.speed
            self.error -= more * reading.speed
            self.error_rate -= slope * reading.acceleration
            self.filter += slope
