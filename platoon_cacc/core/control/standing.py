"""Coming to rest and staying there, behind a stopped vehicle or with no sensors."""

from __future__ import annotations

from platoon_cacc.core.control.estimator import Estimator
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.spacing import Spacing

SURE = 5.0  # standard deviations; hours of noise do not reach it
TIGHTEN = 4.0  # times `hold_braking` that is added each second while a held vehicle rolls
GAP_MEMORY = 5.0  # s
GHOST_NOISE = 0.45  # of the estimate's own, which is left in the ghost's speed


class Standing:
    holding: bool
    blind: bool
    lawless: bool  # the law has failed, and the vehicle stops until it is engaged again
    released: bool  # on this tick
    at_rest: bool
    _hold_braking: float
    _stop_braking: float
    _stop_speed: float
    _crawl: float
    _own_doubt: float
    _standstill_gap: float
    _ease: float
    _period: float
    _timeout: float
    _reckoned_speed: float
    _hold: float  # the braking that it takes here
    _usual_gap: float  # while it holds
    _gap_slack: float
    _hardest: float
    _blocked: bool
    _stale: bool
    _blind_until: float
    _moving_until: float

    def __init__(self, setup: Setup) -> None:
        supervisor = setup.supervisor
        self.holding = self.blind = self.lawless = self.released = False
        self.at_rest = self._stale = False
        self._hold_braking, self._stop_braking = supervisor.hold_braking, supervisor.stop_braking
        self._stop_speed, self._own_doubt = supervisor.stop_speed, setup.sensor.speed_noise
        self._crawl = supervisor.crawl_speed
        self._hold, self._hardest = self._hold_braking, setup.vehicle.max_braking
        self._usual_gap, self._gap_slack = (
            0.0,
            self._stop_speed * DWELL + 3 * setup.sensor.gap_noise,
        )
        self._blocked, self._standstill_gap = False, setup.standstill_gap
        self._period, self._timeout = setup.controller.control_period, supervisor.sensor_timeout
        self._ease = 0.25 / (sum(setup.response) + setup.senses.oldest)
        self._reckoned_speed = self._blind_until = self._moving_until = 0.0

    def sees(self, now: float, reading: Reading, expected: float) -> bool:
        """Whether there is a fresh target. With no samples, the speed is reckoned."""
        stale = reading.age > self._timeout
        if stale:
            self._blind_until = now + DWELL
        if stale and self._stale:
            self._reckoned_speed += expected * self._period
        else:
            self._reckoned_speed = reading.speed
        self._stale, self.blind = stale, now < self._blind_until
        return reading.has_target and not stale

    def update(
        self, now: float, reading: Reading, ahead: Estimator, spacing: Spacing, cruise_speed: float
    ) -> None:
        """Hold when stopped with nowhere to go. Only the sensors can release it, not a beacon."""
        was_holding = self.holding
        if reading.speed > self._crawl:  # someone else has driven it off
            self.holding = False
        elif was_holding or (reading.speed < self._stop_speed and now >= self._moving_until):
            # A vehicle that stood just ahead has not gone because the sensor has lost it.
            if reading.has_target:
                self._blocked = self._stands(ahead, spacing)
            self.holding = self._blocked or cruise_speed < self._stop_speed
        self._blocked = self._blocked and self.holding
        if not self.holding:
            self._hold = self._hold_braking
        elif reading.speed > self._stop_speed / 2 + 3 * self._own_doubt:  # it rolls, downhill
            self._hold = min(
                self._hold + TIGHTEN * self._hold_braking * self._period, self._hardest
            )
        self.released = was_holding and not self.holding
        if self.released:
            self._moving_until = now + 2 * DWELL
        still = self._reckoned_speed < 2 * self._stop_speed + SURE * self._own_doubt
        self.at_rest = still and (self.holding or self.blind or self.lawless)

    def _stands(self, ahead: Estimator, spacing: Spacing) -> bool:
        doubt, slack = SURE * ahead.speed_doubt, 2.0 if self.holding else 1.0
        speed = max(ahead.speed - doubt, spacing.ghost.speed - GHOST_NOISE * doubt)
        error = ahead.gap - self._standstill_gap - (slack - 1) * SURE * ahead.gap_doubt
        # A slow start shows in the gap long before it shows in the speed.
        weight = self._period / GAP_MEMORY if self.holding else 1.0
        self._usual_gap += weight * (ahead.gap - self._usual_gap)
        if ahead.gap - self._usual_gap > self._gap_slack + SURE * ahead.gap_doubt:
            return False
        return speed < slack * self._stop_speed and error < slack * self._standstill_gap / 2

    def let_go(self) -> None:
        """Whoever disengages can see for themselves whether the road is clear."""
        self._blocked = False

    def command(self, previous: float, claimed: float) -> float:
        """A stop never eases off, and brakes harder if the vehicle ahead says that it does."""
        if self.blind or self.lawless:
            return min(-self._stop_braking, previous, claimed)
        return -self._hold

    def ease_to_rest(self, speed: float) -> float:
        """A stop for a plain vehicle, whose brakes would go on to reverse it."""
        return max(-self._stop_braking, -self._ease * speed)
