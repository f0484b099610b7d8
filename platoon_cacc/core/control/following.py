"""How the supervisor follows: by the paper's law, with the feedback held back."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.laws.ploeg import Ploeg
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.spacing import Spacing

NEAR = 0.3  # of `approach_speed`: a gap that needs no more than this is left to the plain law


class Following:
    """While `adjusting`, the proportional term stands for a speed at which to open or close."""

    adjusting: bool
    law: Ploeg
    _per_error: float  # the error at which the plain law would close at 1 m/s
    _comfort: float
    _approach_speed: float
    _far_error: float  # at which the plain law would close at `approach_speed`
    _held_back_until: float
    _capped: bool  # on the last tick, the plain law would have asked for much more

    def __init__(self, setup: Setup) -> None:
        self.adjusting, self._capped, self._held_back_until = False, False, 0.0
        self.law = Ploeg(setup.controller, 1)
        self._comfort = setup.supervisor.comfort_acceleration
        self._approach_speed = setup.supervisor.approach_speed
        self._per_error = setup.controller.kd / setup.controller.kp
        self._far_error = self._approach_speed * self._per_error

    def watch(self, now: float, spacing: Spacing, disturbed: bool) -> None:
        """`disturbed` says that the errors are not of the law's own making."""
        error = abs(spacing.error)
        if error > self._far_error or (self._capped and self.adjusting):
            self._held_back_until = now + DWELL
        elif disturbed or self.adjusting or self._capped:
            fast = abs(spacing.error_rate) > 2 * NEAR * self._approach_speed
            if fast or error > NEAR * self._far_error:
                self._held_back_until = now + DWELL
        self.adjusting, self._capped = now < self._held_back_until, False

    def hold_back(self, now: float) -> None:
        self._held_back_until = now + DWELL

    def step(self, spacing: Spacing, feedforward: float, load: float) -> float:
        """ω, which adds nothing to a brisk acceleration ahead."""
        error, rate = spacing.error, spacing.error_rate
        closing = self._per_error * spacing.pacing.gap_rate(False)
        opening = self._per_error * spacing.pacing.gap_rate(True)
        held_back = clip(error, -opening if self.adjusting else error, closing)
        omega = self.law.omega(held_back, rate, feedforward)
        if self.adjusting:
            feedback = self.law.proportional + self.law.derivative
            if error > 0:  # there is the whole error in which to take a closing speed off
                feedback = max(feedback, -max(self._comfort / 4, rate * rate / (2 * error)))
            omega = max(feedback + feedforward, min(feedforward, -self._comfort))
            self._capped = error > closing + NEAR / 3 * self._far_error
        left_behind = error > self._far_error and rate > self._approach_speed
        brisk = max(self._comfort * (0.9 if left_behind else 0.5), spacing.ghost.trend())
        highest = max(feedforward, brisk + max(load, 0.0))
        if omega > highest:
            omega = highest
            self._capped = True
        return omega
