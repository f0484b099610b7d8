"""Whether the held beacon may be used: not in a long outage, and not soon after a false one."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip, smaller
from platoon_cacc.core.control.setup import Setup

# The sensors take over from the beacons quickly, and hand back slowly. A hard switch would chop
# the estimate's noise, which then no longer averages out, and a jammer could do so every second.
FADE_OUT, FADE_IN = 0.1, 3.0  # s
LONGEST_WAIT = 8  # times `recovery_time`
RELAPSE_WINDOW = 30.0  # s of trust after which a false beacon no longer counts as a relapse


class LinkTrust:
    """Trust ends at once. After an outage it returns with a beacon that agrees with the sensors.

    After false beacons it returns after a wait, which doubles with every relapse. That wait counts
    only while beacons arrive, or a forger could sit it out behind a jam.
    """

    interrupted: bool  # by an outage, since which no beacon has agreed with the sensors
    contradicted: bool  # the beacons arrive, and were found false too lately
    on_sensors: float  # their share in following, from 0 to 1
    _period: float
    _link_delay: float
    _timeout: float
    _recovery_time: float
    _wait: float
    _honest_for: float  # s of beacons since the last false one

    def __init__(self, setup: Setup) -> None:
        self._period, self._link_delay = setup.controller.control_period, setup.link_delay
        self._wait = self._recovery_time = setup.supervisor.recovery_time
        self._honest_for, self.interrupted, self.contradicted = math.inf, False, False
        self.on_sensors = 0.0
        self.retarget(setup)

    def retarget(self, setup: Setup) -> None:
        self._timeout = setup.link_timeout

    def update(self, now: float, link_age: float, agrees: bool, false: bool) -> bool:
        """Take this tick's evidence and return whether the link is trusted."""
        if link_age == math.inf:  # a link that has yet to come up has not failed
            return False
        # The very first beacon also needs the link's delay to arrive.
        grace = self._link_delay if link_age > now - self._period / 2 else 0.0
        silent = link_age > self._timeout + grace
        self.interrupted = silent or (self.interrupted and not agrees)
        if false and not silent:
            if self._honest_for >= self._wait:
                relapse = self._honest_for - self._wait < RELAPSE_WINDOW
                longer = smaller(2 * self._wait, LONGEST_WAIT * self._recovery_time)
                self._wait = longer if relapse else self._recovery_time
            self._honest_for = 0.0
        elif not silent:
            self._honest_for += self._period
        self.contradicted = self._honest_for < self._wait and not silent
        step = self._period * (1 / FADE_OUT if self.interrupted else -1 / FADE_IN)
        self.on_sensors = 1.0 if self.contradicted else clip(self.on_sensors + step, 0.0, 1.0)
        return not (self.interrupted or self.contradicted)
