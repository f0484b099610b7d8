"""The gap's rate for a simulated sensor that gives ranges only, by the adapter's tracker."""

from __future__ import annotations

import math

from platoon_cacc.core.control.estimate.own_motion import OwnMotion
from platoon_cacc.core.control.estimate.target import scan_of
from platoon_cacc.core.control.estimate.tracker import Tracker
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup


class RangeRate:
    _own: OwnMotion
    _tracker: Tracker

    def __init__(self, setup: Setup) -> None:
        self._own, self._tracker = OwnMotion(setup), Tracker(setup)

    def update(self, now: float, reading: Reading) -> float:
        """The reading's own `gap_rate` is not looked at."""
        own = self._own.update(now, reading, 0.0, False)
        self._tracker.update(scan_of(reading, own), math.nan)
        return self._tracker.speed_ahead(own.radar_speed) - own.radar_speed
