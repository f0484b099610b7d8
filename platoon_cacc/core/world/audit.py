"""Holds a simulated sensor's true errors against the bounds that the guard assumes."""

from __future__ import annotations

from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.safety.speed_bound import SpeedBound
from platoon_cacc.core.control.setup import Setup


class Audit:
    """A sample is wrong if its gap is out of bounds, or the stopping point that follows from it."""

    lapse: Lapse
    _wrong: list[int]  # of the last 2k + 1 samples, in a ring
    _count: int
    _seen_at: float
    _drift: SpeedBound
    _ranges_only: bool
    _gap_error: float
    _speed_error: float
    _own_speed_error: float
    _braking_ahead: float
    _longest_miss: float

    def __init__(self, setup: Setup) -> None:
        given = setup.assumptions
        self.lapse, self._count, self._seen_at = Lapse.NONE, 0, -given.sample_period
        self._wrong, self._ranges_only = [0] * (2 * given.wrong_samples + 1), given.baseline > 0
        # Fed the errors alone, its bound is above 0 just when they have drifted too far.
        self._drift = SpeedBound(
            given.baseline, given.gap_drift, 0.0, given.wrong_samples, given.period
        )
        self._gap_error, self._speed_error = given.gap_error, given.speed_error
        self._own_speed_error, self._braking_ahead = given.own_speed_error, given.braking_ahead
        self._longest_miss = max(setup.tolerated_miss, given.sample_period) + given.period / 2

    def sample(
        self, time: float, speed_ahead: float, gap_error: float, rate_error: float, own_error: float
    ) -> None:
        gap, speed = gap_error - self._gap_error, rate_error + own_error - self._speed_error
        if self._ranges_only:
            speed = self._drift.bound(time, gap_error)
        wrong = abs(gap_error) > self._gap_error + 1e-9
        wrong = wrong or gap + speed * speed_ahead / self._braking_ahead > 1e-9
        self._wrong[self._count % len(self._wrong)] = wrong or own_error < -self._own_speed_error
        self._count, self._seen_at = self._count + 1, time
        count = 0
        for index in range(len(self._wrong)):
            count += self._wrong[index]
        self.lapse = Lapse.SENSOR_ERROR if 2 * count > len(self._wrong) else Lapse.NONE

    def no_target(self, time: float, in_range: bool) -> None:
        """The controller cannot know of a vehicle that its sensor has never shown."""
        self._seen_at = self._seen_at if in_range else time
        self.lapse = Lapse.LONG_MISS if time - self._seen_at > self._longest_miss else Lapse.NONE
