"""How fast a gap may be opened or closed, so that the whole platoon stays near the leader's speed.

A vehicle that opens its gap is slower than the one ahead, and that adds up along the string. No
one knows the leader's speed without a link, so each remembers the speed that prevailed, and changes
its gap only while the vehicle ahead is within a band around that.
"""

from __future__ import annotations

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.setup import Setup

TIME_GAP_BAND = 0.07  # of the prevailing speed, for changes of the time gap
ERROR_BAND = 0.1  # and for working off a spacing error
LOST, FOUND = 2.0, 0.2  # of that band: more than followers can cause is the leader's own doing
CATCH_UP, DRIFT = 6.0, 200.0  # s in which the prevailing speed follows then, and when all is calm
PAUSE = 10.0  # s for which it must then have been steady, lest those ahead have added to it


class Pacing:
    _prevailing: float
    _before: float  # the same behind the previous target
    _coming: float
    _relearning: float  # s left in which the prevailing speed is being learnt afresh
    _period: float
    _share: float
    _rate: float
    _approach_speed: float

    def __init__(self, setup: Setup, place: int) -> None:
        self._prevailing = 0.0
        self.restart(0.0, False)
        self._period = setup.controller.control_period
        # Outside the band each still gets a share. These add up only as a logarithm.
        self._share = 1 / (2 * max(place, 1) - 1)
        self._rate = setup.supervisor.time_gap_rate
        self._approach_speed = setup.supervisor.approach_speed

    def restart(self, speed_ahead: float, back: bool) -> None:
        """`back` says that the previous target has returned, as after a false one."""
        self._before, self._prevailing = self._prevailing, self._before if back else speed_ahead
        self._coming, self._relearning = speed_ahead, 0.0

    def observe(self, speed_ahead: float, coming: float, calm: bool) -> None:
        """`coming` is where that speed is heading, by the time that a change of pace shows."""
        self._coming = coming
        change = speed_ahead - self._prevailing
        width = larger(ERROR_BAND * self._prevailing, self._approach_speed)
        if abs(change) > (FOUND if self._relearning > 0 else LOST) * width:
            self._relearning = PAUSE
        if self._relearning > 0:
            self._relearning -= self._period
            self._prevailing += change * self._period * (1 / CATCH_UP)
        elif calm:
            self._prevailing += change * self._period * (1 / DRIFT)

    def time_gap_rate(self, opening: bool) -> float:
        """How fast the time gap may change, above 0."""
        width = larger(TIME_GAP_BAND * self._prevailing, 1e-9)
        return self._rate * clip(self._left(opening, width) * (1 / width), self._share, 1.0)

    def gap_rate(self, opening: bool) -> float:
        """How fast a spacing error may be worked off, above 0."""
        least = self._approach_speed / 4 if opening else self._approach_speed
        width = larger(ERROR_BAND * self._prevailing, least)
        share = self._share * larger(
            self._rate * self._coming, self._share * self._approach_speed / 2
        )
        if opening:
            return larger(smaller(self._left(opening, width), self._approach_speed), share)
        return max(
            smaller(self._left(opening, width), width), share, least - larger(self._coming, 0.0)
        )

    def _left(self, opening: bool, width: float) -> float:
        """What those ahead have left of the band."""
        used = self._prevailing - self._coming if opening else self._coming - self._prevailing
        return (0.0 if self._relearning > 0 else width) - used
