"""How much traffic a lane of such platoons would carry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple


class Slot(NamedTuple):
    """The stretch of lane that one follower takes up. Speed and gap are means over time."""

    speed: float
    gap: float
    standstill_gap: float
    length_ahead: float


class Throughput(NamedTuple):
    flow: float | None = None  # vehicles an hour
    mean_time_gap: float | None = None  # s, beyond the standstill gap


def throughput(slots: Sequence[Slot]) -> Throughput:
    """Edie's flow: the distance that was driven, over the lane that this took up, and the time."""
    if not slots:
        return Throughput()
    speed, gap, standstill_gap, length = map(math.fsum, zip(*slots, strict=True))
    if not math.isfinite(speed + gap) or gap <= 0:
        return Throughput()
    moved = speed > 0.01 * len(slots)
    return Throughput(
        3600 * speed / (gap + length), (gap - standstill_gap) / speed if moved else None
    )
