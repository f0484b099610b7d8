"""How the supervisor follows: by the paper's law, with the feedback held back."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.laws.proposal import Terms
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.spacing import Goal

NEAR = 0.3  # of `approach_speed`: a gap that needs no more than this is left to the plain law


class Following:
    """While it adjusts the gap, the proportional term stands for a speed to open or close at."""

    _adjusting_until: float
    _capped: bool  # on the last tick, the plain law would have asked for much more
    _kp: float
    _kd: float
    _comfort: float
    _approach_speed: float
    _far_error: float  # at which the plain law would close at `approach_speed`
    _period: float

    def __init__(self, setup: Setup) -> None:
        self._adjusting_until, self._capped = -1.0, False
        self._kp, self._kd = setup.controller.kp, setup.controller.kd
        self._comfort = setup.supervisor.comfort_acceleration
        self._approach_speed = setup.supervisor.approach_speed
        self._far_error = self._approach_speed * self._kd / self._kp
        self._period = setup.controller.control_period

    def adjusts(self, now: float, goal: Goal, disturbed: bool, moving_off: bool) -> bool:
        """`disturbed` says that the errors are not of the law's own making."""
        error, was = abs(goal.error), now - self._period < self._adjusting_until
        large = error > NEAR * self._far_error
        large = large or abs(goal.error_rate) > 2 * NEAR * self._approach_speed
        if (
            moving_off
            or error > self._far_error
            or (self._capped and was)
            or (large and (disturbed or was or self._capped))
        ):
            self._adjusting_until = now + DWELL
        self._capped = False
        return now < self._adjusting_until

    def omega(
        self, now: float, goal: Goal, feedforward: float, pace: float, trend: float, load: float
    ) -> tuple[float, Terms]:
        """It opens or closes the gap at `pace`, and adds nothing to a brisk `trend` ahead."""
        error, rate, adjusting = goal.error, goal.error_rate, now < self._adjusting_until
        most = self._kd * pace
        proportional = clip(self._kp * error, -most if adjusting else -math.inf, most)
        feedback = proportional + self._kd * rate
        omega = feedback + feedforward
        if adjusting:
            if error > 0:  # there is the whole error in which to take a closing speed off
                feedback = larger(feedback, -larger(self._comfort / 4, rate * rate / (2 * error)))
            omega = larger(feedback + feedforward, smaller(feedforward, load - self._comfort))
            self._capped = self._kp * (error - NEAR / 3 * self._far_error) > most
        left_behind = error > self._far_error and rate > self._approach_speed
        brisk = larger(self._comfort * (0.9 if left_behind else 0.5), trend)
        highest = larger(feedforward, brisk + load)
        self._capped = self._capped or omega > highest
        return smaller(omega, highest), Terms(proportional, self._kd * rate, feedforward)
