"""The bound behind a car that beacons its measured acceleration instead of a command.

That beacon comes a lag and a dead time too late to keep the gain within θ, so the link gets a bound
of its own, by the robust method. See docs/proof.md.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.proofs import Proof
from platoon_cacc.tuning.robust import prover
from platoon_cacc.tuning.robust.harmonics import estimated_breaks
from platoon_cacc.tuning.robust.pair import MOST_LAGS_PER_TICK, Pair
from platoon_cacc.tuning.settings import MAX_OUTAGE

PREFIX = "first_link_"  # of its keys in a stored proof
HEADROOMS = (1.02, 1.05, 1.1, 1.2, 1.5, 2.0)  # over the worst periodic attack, tried in turn


def prove(kp: float, kd: float, loop: Loop, dropouts: int) -> tuple[float, Proof] | None:
    """A bound for up to `dropouts` losses in a row, and its proof."""
    if not _applies(loop, dropouts):
        return None
    pair, corners = Pair.of(kp, kd, loop), None
    most = declarations(Certificate)["first_link_gain"].high or math.inf
    low, high, hold = 1.0, most / HEADROOMS[-1], (dropouts + 1) * pair.beacon_ticks
    while high > 1.002 * low:
        gain = math.sqrt(low * high)
        if broken := estimated_breaks(replace(pair, first_link_gain=gain), hold, corners):
            low, corners = gain, [each.corner for each in broken]
        else:
            high = gain
    for headroom in HEADROOMS:
        gain = math.ceil(100 * low * headroom) / 100
        if proof := prover.RobustProver(replace(pair, first_link_gain=gain)).prove(dropouts):
            return gain, {PREFIX + key: numbers for key, numbers in proof.items()}
    return None


def holds(claim: Certificate, proof: Mapping[str, Sequence[float]]) -> bool:
    """Whether the stored numbers prove the claim's `first_link_gain`."""
    if not _applies(loop := claim.loop(), claim.max_dropouts):
        return False
    pair = replace(Pair.of(claim.kp, claim.kd, loop), first_link_gain=claim.first_link_gain)
    own = {key.removeprefix(PREFIX): x for key, x in proof.items() if key.startswith(PREFIX)}
    return prover.holds(pair, claim.max_dropouts, own)


def _applies(loop: Loop, dropouts: int) -> bool:
    longest = MOST_LAGS_PER_TICK * (loop.matched_tau_min or loop.span("tau")[0])
    return loop.law == "ploeg" and 0 < loop.control_period <= longest and dropouts <= MAX_OUTAGE
