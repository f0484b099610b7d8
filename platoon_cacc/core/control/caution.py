"""How hard the vehicle must brake for what is ahead, and whether that is an emergency."""

from __future__ import annotations

import math

from platoon_cacc.core.control.braking import BrakingGuard
from platoon_cacc.core.control.estimator import Estimator
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.time_gaps import DOUBT

GAP_DOUBT, GAP_BAND = 1.0, 2.5  # standard deviations that come off the gap, and more for comfort
EXTRA = 1.05  # times the braking that is just enough, so that the need for it wanes
URGENT = 1.3  # the same in an emergency with no guard behind it, in case the vehicle is slow
GRACE = 1.2  # times comfortable braking that may be needed for a moment without an emergency
MEMORY = 2.0  # s for which it brakes on after losing the target that it was braking for
FADE = 8.0  # how steeply the early ceiling lifts once little braking is needed


class Caution:
    """`ceiling` binds at once. `early` is met within the limits of comfort."""

    guard: BrakingGuard
    ceiling: float
    early: float
    emergency: bool
    _too_close: bool  # since a target appeared there, through no fault of this vehicle's
    _emergency_until: float
    _seen_at: float
    _notable: float

    def __init__(self, setup: Setup) -> None:
        self.guard = BrakingGuard(setup)
        self.ceiling = self.early = math.inf
        self.emergency = self._too_close = False
        self._emergency_until, self._seen_at = 0.0, -math.inf
        self._notable = (
            min(setup.supervisor.comfort_acceleration, setup.vehicle.max_braking / 2) / 2
        )

    def relax(self, now: float) -> None:
        """With nothing to run into."""
        self.ceiling = self.early = math.inf
        self.emergency = now < self._emergency_until

    def remember(self, now: float, command: float) -> bool:
        """With no target. Whether it keeps braking for one that it has only just lost."""
        if now >= self._seen_at + MEMORY or command > -self._notable:
            self.relax(now)
            return False
        self.early, self.ceiling = command, command if self.emergency else math.inf
        if self.emergency:
            self._emergency_until = now + DWELL
        return True

    def forgive(self) -> None:
        """The gap is not of this vehicle's making: it has a new target, or is not engaged."""
        self._too_close = self._too_close or not self.emergency

    def assess(
        self, now: float, reading: Reading, ahead: Estimator, command: float, settled: bool
    ) -> None:
        """`command` is what the law asks for, and `settled` whether that is the certified law."""
        guard, gap = self.guard, ahead.gap - GAP_DOUBT * ahead.gap_doubt
        guard.look(reading)
        self._seen_at = now
        self.ceiling, self.early = (
            guard.ceiling(gap, ahead.speed - DOUBT * ahead.speed_doubt, GAP_BAND * ahead.gap_doubt),
            math.inf,
        )
        self._too_close = self._too_close and self.ceiling < 0
        if self._too_close:
            # No braking can make a close cut-in safe at once, so go by what it really does.
            self.ceiling = math.inf
        if self._too_close or not settled:
            braking = max(-ahead.acceleration - DOUBT * ahead.acceleration_doubt, 0.0)
            needed = guard.needed(gap, ahead.speed, braking)
            self.early = FADE * max(self._notable - needed, 0.0) - EXTRA * needed
            if self._too_close:
                self.early = min(self.early, max(ahead.acceleration, 0.0))
            # In the last metres the need is mostly noise, and the guard is enough.
            telling = self._too_close or reading.speed > guard.comfortable * DWELL
            if telling and needed > (1.0 if self.emergency else GRACE) * guard.comfortable:
                # Whatever is added here, the vehicle behind adds again.
                self.ceiling = min(self.ceiling, -(URGENT if self._too_close else EXTRA) * needed)
        if self.ceiling < min(-guard.comfortable, command):
            self._emergency_until = now + DWELL
        self.emergency = now < self._emergency_until
