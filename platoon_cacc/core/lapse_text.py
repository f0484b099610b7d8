"""The collision guard's lapses in words, for the diagnostics, the verdict and the reference."""

from __future__ import annotations

from platoon_cacc.core.control.safety.lapse import Lapse

_TEXTS: dict[int, str] = {
    Lapse.NONE: "meets all of the guard's assumptions",
    Lapse.LONG_MISS: "had no sample of its target for longer than the guard tolerates",
    Lapse.TARGET_JUMPED: "saw its target jump, as in a cut-in, a range jump or a false target",
    Lapse.TOO_CLOSE: "had a new target nearer than the guard allows",
    Lapse.SENSOR_ERROR: "had too many sensor samples outside their error bounds",
}


def lapse_text(code: int) -> str:
    """The end of a sentence about a vehicle. A bag from a later release may hold unknown codes."""
    return _TEXTS.get(code, f"reported lapse {code}, which this release does not know")
