"""The one controlled stop: of the supervisor, the adapter, a real leader and the simulator."""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.setup import Setup


class ControlledStop:
    """As gently as the vehicle ahead allows, since the one behind may have only its sensors."""

    _braking: float
    _hold_braking: float
    _comfort_step: float
    _quick_step: float
    _ease: float

    def __init__(self, setup: Setup) -> None:
        supervisor, period = setup.supervisor, setup.controller.control_period
        self._braking, self._hold_braking = supervisor.stop_braking, supervisor.hold_braking
        self._comfort_step = supervisor.comfort_jerk * period
        self._quick_step = supervisor.max_jerk * period
        self._ease = 0.25 / (sum(setup.response) + setup.assumptions.oldest)

    def command(self, previous: float, blind: bool, announced: float) -> float:
        """The throttle shuts at once. It brakes harder if the vehicle ahead has `announced` that.

        Blind, it brakes sooner and never eases off.
        """
        start, wanted = smaller(previous, 0.0), smaller(-self._braking, announced)
        if blind:
            return clip(wanted, start - self._quick_step, start)
        return clip(wanted, start - self._comfort_step, start + self._comfort_step)

    def hold(self, load: float) -> float:
        return smaller(load, 0.0) - self._hold_braking

    def without_limits(self, speed: float) -> float:
        return larger(-self._braking, self.easing(speed))

    def easing(self, speed: float) -> float:
        """The hardest braking for a `plain` vehicle, whose brakes would go on to reverse it."""
        return -self._ease * speed
