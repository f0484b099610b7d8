"""Whether the held beacon may be used, with the hysteresis that keeps a flapping link out."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import smaller
from platoon_cacc.core.control.setup import Setup

LONGEST_WAIT = 8  # times `recovery_time`
RELAPSE_WINDOW = 30.0  # s of trust after which a loss no longer counts as a relapse


class LinkTrust:
    """Trust ends at once, and returns after a wait that doubles with every relapse."""

    contradicted: bool  # why it was last lost, if not silence
    _period: float
    _link_delay: float
    _timeout: float
    _recovery_time: float
    _wait: float
    _trusted_from: float

    def __init__(self, setup: Setup) -> None:
        self._period, self._link_delay = setup.controller.control_period, setup.link_delay
        self._wait = self._recovery_time = setup.supervisor.recovery_time
        self._trusted_from, self.contradicted = -math.inf, False
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        self._timeout = setup.link_timeout

    def update(self, now: float, link_age: float, contradicted: bool) -> bool:
        """Take this tick's evidence and return whether the link is trusted."""
        if link_age == math.inf:  # a link that has yet to come up has not failed
            return False
        # The very first beacon also needs the link's delay to arrive.
        grace = self._link_delay if link_age > now - self._period / 2 else 0.0
        silent = link_age > self._timeout + grace
        if silent or contradicted:
            if now >= self._trusted_from:
                relapse = now - self._trusted_from < RELAPSE_WINDOW
                longer = smaller(2 * self._wait, LONGEST_WAIT * self._recovery_time)
                self._wait = longer if relapse else self._recovery_time
            self._trusted_from, self.contradicted = now + self._wait, not silent
        return now >= self._trusted_from
