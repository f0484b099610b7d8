"""What a certificate claims, and whether it speaks for a given loop."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, replace

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import REQUIRED, declarations, same_as, setting
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import Loop, link_ticks, ticks


@dataclass(frozen=True, kw_only=True)
class Certificate(Loop):
    """The claim: in this loop these gains are string stable for up to `max_dropouts` in a row."""

    kp: float = same_as(ControllerSettings, "kp")
    kd: float = same_as(ControllerSettings, "kd")
    method: str = setting(REQUIRED, "", "How it was proved.", choices=("paper", "exact"))
    max_dropouts: int = setting(
        REQUIRED, "", "Beacons that may be lost in a row, in any pattern.", 0, MAX_DROPOUTS
    )
    broken_at: int | None = setting(
        None, "", "Shortest outage for which an attack is known.", 0, MAX_DROPOUTS
    )
    digest: str = setting("", "", "Checksum of the values above; it shows an edit.")

    def sealed(self) -> Certificate:
        """A copy with its digest. The digest catches slips; only the stored proof is evidence."""
        claim = ",".join(repr(getattr(self, name)) for name in _SEALED)
        return replace(self, digest="sha256-" + hashlib.sha256(claim.encode()).hexdigest()[:16])

    def loop(self) -> Loop:
        return Loop(**{name: getattr(self, name) for name in declarations(Loop)})

    def differences(self, **actual: float) -> list[str]:
        """Why this certificate does not speak for the given values; empty if it does.

        Takes any of kp, kd and the fields of `Loop`. Delays are compared in whole ticks.
        """
        found = [] if self.sealed() == self else ["the certificate was edited after it was made"]
        period = self.control_period
        for name, value in actual.items():
            assumed = getattr(self, name)
            if period and name in _IN_TICKS:
                same = _IN_TICKS[name](value, period) == _IN_TICKS[name](assumed, period)
            else:
                same = math.isclose(value, assumed, rel_tol=1e-9)
            if not same:
                found.append(f"{name} is {value:g}, but the certificate is for {assumed:g}")
        return found


_IN_TICKS = {"actuator_delay": ticks, "link_delay": link_ticks}
# Part of the gains file format: a change here would void every stored certificate.
_SEALED = (
    *("kp", "kd", "time_gap", "tau", "beacon_period", "epsilon", "actuator_delay", "link_delay"),
    *("control_period", "method", "max_dropouts", "broken_at"),
)
