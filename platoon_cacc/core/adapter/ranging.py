"""From what a range sensor reports to the one target ahead.

An echo is a distance from the sensor, or as in REP 117: -inf for too close, +inf for nothing there,
and NaN for a failed measurement.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from platoon_cacc.core.adapter.settings import RangeSource
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.estimate.rate_filter import RateFilter

SIGMAS = 5.0  # by which noise may move a sample
MIN_DOUBT = 1.0  # m/s; a new target's speed is taken as ours, give or take that much or this
FLICKER = 1.0  # s; two echoes further apart than this do not confirm each other


def beam_echo(distance: float, nearest: float, farthest: float) -> float:
    """The echo of a single beam, whose driver may mark its limits with a value out of range."""
    if distance < nearest:
        return -math.inf
    return math.inf if distance >= farthest else distance


def scan_echo(
    ranges: Array, first_angle: float, step: float, nearest: float, farthest: float, width: float
) -> float:
    """The distance ahead to the nearest thing in a straight lane. Angle 0 points forward.

    Scanners report 0 or a small code for a beam that did not return, so only -inf is too close.
    """
    beams, ahead, aside = _forward_beams(len(ranges), first_angle, step)
    ranges = ranges[beams]
    # The beams that would still be in the lane at some distance from the sensor.
    central = ranges[aside * max(4 * width, 2 * nearest) <= width / 2]
    if (central == -math.inf).any():
        return -math.inf
    with np.errstate(invalid="ignore"):
        inside = (ranges > 0) & (ranges >= nearest) & (ranges < farthest)
        inside &= ranges * aside <= width / 2
    if inside.any():
        return float((ranges[inside] * ahead[inside]).min())
    return math.nan if np.isnan(central).all() else math.inf


@functools.lru_cache(maxsize=16)
def _forward_beams(count: int, first_angle: float, step: float) -> tuple[Array, Array, Array]:
    angles = first_angle + step * np.arange(count)
    beams = np.flatnonzero(np.cos(angles) > 1e-6)
    return beams, np.cos(angles[beams]), abs(np.sin(angles[beams]))


class Tracker:
    """Follows the target along the road, so that our own manoeuvres add no lag to its speed.

    No single sample changes what is ahead. Something nearer counts at its second sample. Something
    farther, or nothing, counts when it has lasted for `memory`. Until then the old track coasts,
    and `time` stays at the last sample that was believed.

    The way is `blocked` while the sensor says "too close". A target that was followed to the near
    limit has not left, whatever the sensor says next, until it is seen again at close range.
    """

    def __init__(self, source: RangeSource, memory: float, hardest_braking: float) -> None:
        self._source, self._memory, self._braking = source, memory, hardest_braking
        self.time = self.target_time = -math.inf  # the latter, of the last that showed a target
        self.track: RateFilter | None = None  # of the odometer's reading plus the echo
        self.blocked = False
        self.doubting = False
        self._nearer_at = -math.inf
        self._misses, self._far_gate = 0, 0.0
        self._at_limit = False

    def offer(self, time: float, echo: float, nearest: float, travel: float, speed: float) -> None:
        """Take an echo, with the sensor's near limit and our own travel and speed at that time."""
        if math.isnan(echo):
            return
        limit = nearest + SIGMAS * self._source.noise
        if self.blocked:
            if math.isfinite(echo) and echo < nearest + limit + self._gate(self._source.smoothing):
                self._nearer(time, echo, travel, 0.0)
            elif echo == -math.inf or self._at_limit:
                self._believe(time)
            else:
                self._farther(time, echo, travel, speed)
            return
        expected, gate = math.inf, 0.0
        if self.track is not None:
            expected = self.track.predicted(time) - travel
            gate = SIGMAS * self.track.spread(time) + self._gate(time - self.track.time)
        self._at_limit = expected <= limit or (self._at_limit and self.doubting)
        if not self.doubting:
            # It does not widen while we wait, or a step to a farther target would pass for speed.
            self._far_gate = gate
        if echo == expected or -gate <= echo - expected <= self._far_gate:
            if self.track is not None:
                self.track.update(time, travel + echo)
            # Open road between two echoes does not clear the first: a weak target flickers.
            self._believe(time, keep_suspicion=self.track is None)
        elif echo < expected:
            self._nearer(time, echo, travel, speed)
        else:
            self._farther(time, echo, travel, speed)

    def unblock(self) -> None:
        self.blocked = self._at_limit = False

    def _gate(self, dt: float) -> float:
        """How far the hardest braking takes a target from where the lagging track expects it."""
        return 0.75 * self._braking * (self._source.smoothing + dt) ** 2

    def _believe(self, time: float, keep_suspicion: bool = False) -> None:
        self.time, self._misses, self.doubting = time, 0, False
        if self.track is not None or self.blocked:
            self.target_time = time
        if not keep_suspicion:
            self._nearer_at = -math.inf

    def _nearer(self, time: float, echo: float, travel: float, speed: float) -> None:
        follows_one = self.doubting and self._nearer_at >= self.time
        if follows_one or time - self._nearer_at <= min(self._memory, FLICKER):
            self._start(time, echo, travel, speed)
        else:
            self._nearer_at, self.doubting = time, True

    def _farther(self, time: float, echo: float, travel: float, speed: float) -> None:
        self._misses += 1
        self.doubting = True
        if self._misses >= 2 and self._at_limit:
            self._start(time, -math.inf, travel, speed)
        elif self._misses >= 2 and time - self.time >= self._memory:
            self._start(time, echo, travel, speed)

    def _start(self, time: float, echo: float, travel: float, speed: float) -> None:
        self.blocked, self.track = echo == -math.inf, None
        if math.isfinite(echo):
            lag, noise = self._source.smoothing, self._source.noise
            doubt = max(abs(speed), MIN_DOUBT)
            self.track = RateFilter(time, travel + echo, lag, noise, speed, doubt)
        self._believe(time)
