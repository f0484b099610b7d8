"""What a certificate claims, and whether it speaks for a given loop."""

from __future__ import annotations

import functools
import hashlib
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import REQUIRED, declarations, same_as, setting
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import RANGED, Loop, link_ticks, sample_ticks, ticks

UNPROVED = "unproved"  # in place of the digest of a claim that no proof bears out
JITTER, APART = "the link's delay varies", "the vehicle's own speed is not as late as its radar"


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate(Loop):
    """The claim: in this loop these gains are string stable for up to `max_dropouts` in a row."""

    kp: float = same_as(ControllerSettings, "kp")
    kd: float = same_as(ControllerSettings, "kd")
    method: str = setting(REQUIRED, "", "How it was proved.", choices=("paper", "exact", "robust"))
    max_dropouts: int = setting(
        REQUIRED, "", "Beacons that may be lost in a row, in any pattern.", 0, MAX_DROPOUTS
    )
    broken_at: int | None = setting(
        None, "", "Shortest outage for which an attack is known.", 0, MAX_DROPOUTS
    )
    any_outage: bool = setting(False, "", "Whether it holds for outages of every length.")
    first_link_gain: float | None = setting(
        None,
        "",
        "Bound on the gain behind a car that beacons its measured acceleration, as one that is "
        "driven by hand does. Left out, that link is not covered.",
        1.0,
        100.0,
    )
    digest: str = setting("", "", "Checksum of the values above; it shows an edit.")

    def sealed(self) -> Certificate:
        """A copy with its digest. The digest catches slips; only the stored proof is evidence."""
        claim = ",".join(repr(getattr(self, name)) for name in _SEALED)
        claim += "".join(f",{name}={value!r}" for name, value in self.additions().items())
        return replace(self, digest="sha256-" + hashlib.sha256(claim.encode()).hexdigest()[:16])

    def additions(self) -> dict[str, Any]:
        """The values in use that version 1 of the gains file has no place for."""
        declared = declarations(Certificate)
        names = sorted(declared.keys() - {*VERSION_1})
        return {x: getattr(self, x) for x in names if getattr(self, x) != declared[x].default}

    def stated(self) -> dict[str, Any]:
        """All values but the unused ones of version 3. Stored sweeps hold a hash of these."""
        unused = {*VERSION_3} - self.additions().keys()
        return {name: value for name, value in asdict(self).items() if name not in unused}

    def __repr__(self) -> str:
        return f"Certificate({', '.join(f'{key}={x!r}' for key, x in self.stated().items())})"

    def loop(self) -> Loop:
        return Loop(**{name: getattr(self, name) for name in declarations(Loop)})

    def differences(self, **actual: Any) -> list[str]:
        """Why this certificate does not speak for the given values; empty if it does.

        Takes any of kp, kd and the fields of `Loop`, and `matched_tau`, the true lag of a car that
        matches a slower one. Delays are compared in whole ticks. A link with jitter is given as
        `link_delay_min`, `link_delay` and `link_jitter`.
        """
        flaw = "is not proved" if self.digest == UNPROVED else "was edited after it was made"
        found = [] if self._intact else [f"the certificate {flaw}"]
        for name, value in actual.items():
            if name == "law":
                if value != self.law:
                    found.append(f"the law is {value}, but the certificate is for {self.law}")
            elif name == "matched_tau":
                if not (self.matched_tau_min or math.inf) <= value <= self.tau:
                    found.append(f"the certificate is not for a car that matches from {value:g} s")
            elif name == "speed_latency" and self.speed_latency is None:
                found += [APART] * (value is not None)
            elif name == "speed_period" and self.speed_period is None:
                continue  # `sensor_period` speaks for it
            elif name == "link_jitter" and not self.link_jitter:
                found += [JITTER] * bool(value)
            elif value is not None and not self._admits(name := name.removesuffix("_min"), value):
                ends = " to ".join(f"{end:g}" for end in dict.fromkeys(self._ends(name)))
                found.append(f"{name} is {value:g}, but the certificate is for {ends}")
        return found

    def around(self, name: str, told: float) -> tuple[float, float]:
        """What to plan with: a certified range in which `told` lies, or just `told`."""
        low, high = self.span(name)
        inside = low < high and self._admits(name, told)
        return (min(low, told), max(high, told)) if inside else (told, told)

    @functools.cached_property
    def _intact(self) -> bool:
        return self.sealed() == self

    def _ends(self, name: str) -> tuple[float, float]:
        if name == "speed_latency":
            return self.own_latencies
        if name in ("link_jitter", "speed_period"):
            return 0.0, getattr(self, name)
        return self.span(name) if name in RANGED else (getattr(self, name),) * 2

    def _admits(self, name: str, value: float) -> bool:
        low, high = self._ends(name)
        if (period := self.control_period) and (count := _IN_TICKS.get(name)):
            return count(low, period) <= count(value, period) <= count(high, period)
        unused = name in ("blend_lag", "blend_decay") and self.law != "blend"
        return unused or low * (1 - 1e-9) <= value <= high * (1 + 1e-9)


_IN_TICKS = {
    "actuator_delay": ticks,
    "link_delay": link_ticks,
    "link_jitter": ticks,
    "sensor_latency": ticks,
    "speed_latency": ticks,
    "speed_period": sample_ticks,
    "sensor_period": sample_ticks,
}
# Part of the gains file format: a change here would void every stored certificate.
_SEALED = (
    *("kp", "kd", "time_gap", "tau", "beacon_period", "epsilon", "actuator_delay", "link_delay"),
    *("control_period", "method", "max_dropouts", "broken_at"),
)
VERSION_1 = (*_SEALED, "digest")
VERSION_3 = (
    "alike",
    "link_jitter",
    "speed_latency",
    "speed_period",
    "sensor_wait",
    "first_link_gain",
)
