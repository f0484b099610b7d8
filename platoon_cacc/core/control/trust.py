"""Whether the held beacon may be used, with the hysteresis that keeps a flapping link out."""

from __future__ import annotations

import math

from platoon_cacc.core.control.setup import Parameters
from platoon_cacc.core.ops import Ops, Values

LONGEST_WAIT = 8  # times `recovery_time`
RELAPSE_WINDOW = 30.0  # s of trust after which a loss no longer counts as a relapse


class LinkTrust:
    """Trust ends at once, and returns after a wait that doubles with every relapse.

    It keeps times instead of counters, so a tick on which all is well need not be reported.
    """

    def __init__(self, parameters: Parameters, ops: Ops) -> None:
        self._p, self._ops = parameters, ops
        self._wait = parameters.recovery_time
        self._trusted_from = parameters.zero - math.inf
        self.contradicted: Values = parameters.zero > 0  # why it was last lost, if not silence

    def trusted(self, now: float) -> Values:
        return now >= self._trusted_from

    def update(self, now: float, link_age: Values, contradicted: Values) -> Values:
        """Take this tick's evidence and return whether the link is trusted."""
        p, ops = self._p, self._ops
        # The very first beacon also needs the link's delay to arrive.
        grace = ops.where(link_age > now - p.period / 2, p.link_delay, 0.0)
        silent = link_age > p.link_timeout + grace
        bad = silent | contradicted
        if ops.any(bad):
            relapse = now - self._trusted_from < RELAPSE_WINDOW
            longer = ops.minimum(2 * self._wait, LONGEST_WAIT * p.recovery_time)
            wait = ops.where(relapse, longer, p.recovery_time)
            self._wait = ops.where(bad & self.trusted(now), wait, self._wait)
            self._trusted_from = ops.where(bad, now + self._wait, self._trusted_from)
            self.contradicted = ops.where(bad, ops.negate(silent), self.contradicted)
        return self.trusted(now)
