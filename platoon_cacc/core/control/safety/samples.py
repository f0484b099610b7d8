"""The last 2k + 1 samples, and their vote on whether there is room to stop."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.safety.assumptions import Assumptions
from platoon_cacc.core.control.safety.curves import clearance


class Sample:
    """One sample, less its error bounds, carried forward through the commands since."""

    time: float  # minus infinity if it has no vote
    gap: float
    own_speed: float
    ahead: float  # the speed
    lead: float  # of the vehicle ahead at `time`, over the committed position, less `min_gap`
    speed: float  # committed

    def __init__(self) -> None:
        self.time, self.gap, self.own_speed = -math.inf, 0.0, 0.0
        self.ahead = self.lead = self.speed = 0.0


class Samples:
    since: float  # the time of the oldest among the newest k + 1
    _ring: list[Sample]
    _newest: int
    _wrong: int
    _period: float
    _braking: float
    _both_braking: float
    _quickest_time: float
    _allowance: float
    _gap_error: float
    _own_speed_error: float

    def __init__(self, given: Assumptions) -> None:
        self._wrong, self._period = given.wrong_samples, given.period
        self._ring, self._newest = [Sample() for _ in range(2 * self._wrong + 1)], 0
        self._braking, self._both_braking = given.braking, given.braking + given.braking_ahead
        self._quickest_time, self._allowance = given.quickest_time, given.allowance
        self._gap_error, self._own_speed_error = given.gap_error, given.own_speed_error
        self.since = -math.inf

    def take(
        self, time: float, gap: float, ahead: float, own_speed: float, speed: float, travel: float
    ) -> bool:
        """Returns whether the sample proves that the target has jumped nearer.

        `ahead` is a lower bound on the speed ahead; if that is NaN, the sample has no vote.
        `speed` and `travel` are the committed ones.
        """
        if math.isnan(ahead):
            time, ahead = -math.inf, 0.0
        jumped, self.since = self._is_nearer(time, gap, own_speed), time
        for back in range(self._wrong):
            other = self._back(back)
            jumped = jumped and self._is_nearer(other.time, other.gap, other.own_speed)
            self.since = smaller(self.since, other.time)
        self._newest = self._newest + 1 if self._newest + 1 < len(self._ring) else 0
        sample = self._back(0)
        sample.time, sample.gap, sample.own_speed = time, gap, own_speed
        sample.ahead, sample.speed = larger(ahead, 0.0), speed
        sample.lead = gap - self._allowance - travel
        return jumped

    def allow(self, now: float, drive: float, braking_ahead: float) -> bool:
        """Whether k + 1 of them leave room to stop after one more tick of `drive`."""
        votes = 0
        for back in range(len(self._ring)):
            sample = self._back(back)
            lead, speed = self._after(sample, drive)
            elapsed = now + self._period - sample.time + self._quickest_time
            room = clearance(lead, sample.ahead, elapsed, braking_ahead, speed, self._braking)
            votes += room >= 0 and elapsed < math.inf
            if votes > self._wrong:
                return True
        return False

    def fastest(self) -> float:
        """The highest of their committed speeds, which is no lower than the true one."""
        fastest = 0.0
        for index in range(len(self._ring)):
            fastest = larger(fastest, self._ring[index].speed)
        return fastest

    def advance(self, drive: float) -> None:
        for index in range(len(self._ring)):
            sample = self._ring[index]
            sample.lead, sample.speed = self._after(sample, drive)

    def forget(self) -> None:
        self.since = -math.inf
        for index in range(len(self._ring)):
            self._ring[index].time = -math.inf

    def _after(self, sample: Sample, drive: float) -> tuple[float, float]:
        speed = larger(sample.speed + drive * self._period, 0.0)
        return sample.lead - (sample.speed + speed) * 0.5 * self._period, speed

    def _is_nearer(self, time: float, gap: float, speed: float) -> bool:
        """Than each of the oldest k + 1 samples allows. Two good samples never differ so."""
        for back in range(self._wrong, len(self._ring)):
            old = self._back(back)
            span = time - old.time
            closing = larger(speed, old.own_speed) + self._own_speed_error - old.ahead
            closing += self._both_braking * span / 2
            if not gap < old.gap - 2 * self._gap_error - closing * span:
                return False
        return True

    def _back(self, back: int) -> Sample:
        at = self._newest - back
        return self._ring[at if at >= 0 else at + len(self._ring)]
