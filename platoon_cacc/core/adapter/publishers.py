"""Tells two live publishers of a topic from one that was killed and started again.

DDS lists a killed publisher until its lease has run out, so counting them is not enough.
"""

from __future__ import annotations

import math
from collections import deque

MEMORY = 5.0  # s within which two steps back count as two voices
LEASE = 30.0  # s; Fast DDS forgets after 20, Cyclone after 10
SILENCE = 0.25  # s; no restart is quicker
LATELY = 2.0  # s; longer than between two counts


class Publishers:
    """Each publisher numbers its own messages, so the numbers of two keep stepping back.

    Where ROS does not give the numbers, as on Humble, a publisher that comes at the end of a
    silence is taken for a restart, until the old one's lease is over.
    """

    def __init__(self) -> None:
        self._listed = 0
        self._heard_at = self._resumed_at = self._excused_until = -math.inf
        self._interval = math.inf
        self._number: int | None = None
        self._steps_back = deque([-math.inf] * 2, maxlen=2)
        self._unnumbered = False

    def heard(self, now: float) -> None:
        """Call it for each message that is used."""
        if self._is_silent(now):
            self._resumed_at = now
        self._heard_at, self._interval = now, now - self._heard_at

    def count(self, now: float, listed: int) -> None:
        """Call it about once a second with the number that DDS lists."""
        if listed > self._listed:
            restart = self._listed > 0 and (self._is_silent(now) or now - self._resumed_at < LATELY)
            self._excused_until = now + LEASE if restart else -math.inf
        if listed < 2:
            self._number = None
        self._listed = listed

    def numbered(self, now: float, number: int | None) -> None:
        """While several are listed, call it for every message, with none left out."""
        self._unnumbered = number is None
        if number is not None and self._number is not None and number <= self._number:
            self._steps_back.append(now)
        self._number = number

    def are_several(self, now: float) -> bool:
        if self._listed < 2:
            return False
        if self._unnumbered:
            return now > self._excused_until
        return now - self._steps_back[0] < MEMORY

    def _is_silent(self, now: float) -> bool:
        return now - self._heard_at > max(SILENCE, 2.5 * self._interval)
