"""What a simulated run leaves behind."""

from __future__ import annotations

from dataclasses import dataclass

from platoon_cacc.core.arrays import Array


@dataclass(frozen=True)
class Trace:
    """Signals have one row per control tick and one column per vehicle, leader first.

    Where the leader has no such signal its column is NaN, or COOPERATIVE, 0 and False for `mode`,
    `reason` and `limited`, and 0 for `lapse`. `delivered` has one row per beacon, and its column i
    is the link into vehicle i; the leader's column is all True.
    """

    time: Array
    position: Array
    speed: Array
    acceleration: Array
    gap: Array  # true, to whatever is ahead
    spacing_error: Array  # as the controller saw it, against the time gap in force
    omega: Array
    command: Array
    mode: Array
    reason: Array
    limited: Array
    beacon_time: Array
    delivered: Array
    lapse: Array  # the `Lapse` that the controller reported, or else the one that the road shows
