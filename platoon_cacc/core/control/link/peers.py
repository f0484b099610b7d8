"""What the vehicle ahead and the leader say of their motion, for the laws that need it.

Vehicles share no map. A position counts only the gaps, as if no vehicle had a length. The first is
the leader's odometer, and each follower takes the one that it hears from ahead, less its gap.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.control.law import Heard, Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import link_ticks


class Motion(NamedTuple):
    command: float
    speed: float
    acceleration: float
    position: float


class Peer:
    """Until it is first heard it is taken to be in equilibrium with this vehicle."""

    command: float
    speed: float
    acceleration: float
    position: float  # by now, at that speed
    age: float
    known: bool
    fresh: bool
    _transit: float

    def __init__(self, transit: float) -> None:
        self.command = self.speed = self.acceleration = self.position = self.age = 0.0
        self.known, self.fresh, self._transit = False, False, transit

    def hear(self, motion: Motion) -> None:
        self.command, self.speed, self.acceleration = (
            motion.command,
            motion.speed,
            motion.acceleration,
        )
        self.position = motion.position + motion.speed * self._transit
        self.known = self.fresh = True

    def advance(self, period: float, speed: float, position: float) -> None:
        """`speed` and `position` are what to assume while it is not known."""
        if not self.known:
            self.speed, self.position = speed, position
        elif not self.fresh:
            self.position += self.speed * period
        self.age, self.fresh = 0.0 if self.fresh else self.age + period, False


class Peers:
    ahead: Peer
    leader: Peer
    _position: float
    _speed: float
    _acceleration: float
    _period: float
    _place: int

    def __init__(self, setup: Setup, place: int) -> None:
        self._period, self._place = setup.controller.control_period, place
        transit = link_ticks(setup.link_delay, self._period) * self._period
        self.ahead, self.leader = Peer(transit), Peer(transit)
        self._position, self._speed, self._acceleration = math.nan, 0.0, 0.0

    def update(self, reading: Reading) -> None:
        if math.isnan(self._position):
            self._position = -self._place * reading.gap
        elif self.ahead.fresh and reading.has_target:
            self._position = self.ahead.position - reading.gap
        else:
            self._position += (self._speed + reading.speed) * 0.5 * self._period
        self._speed, self._acceleration = reading.speed, reading.acceleration
        speed = reading.speed + reading.gap_rate
        self.ahead.advance(self._period, speed, self._position + reading.gap)
        self.leader.advance(self._period, speed, self._position + self._place * reading.gap)

    def heard(self, peer: Peer, command: float, age: float) -> Heard:
        return Heard(command, peer.speed, peer.acceleration, peer.position - self._position, age)

    def motion(self, announced: float) -> Motion:
        """What this vehicle says of itself."""
        return Motion(announced, self._speed, self._acceleration, self._position)
