"""Outages of every length: one more matrix covers all that are longer than those checked."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.proofs import are_positive, is_positive
from platoon_cacc.tuning.riccati import Steps, repeat
from platoon_cacc.tuning.stretches import Stretches


def find_tail(stretches: Stretches, slack: float) -> Array | None:
    """What the loop needs if no beacon ever comes, and `slack` of that more in every period."""
    period = stretches.unfolded([0])
    broken, needed = repeat(period)
    if broken[0] or not np.isfinite(needed).all():
        return None
    extra = needed + 1e-3 * np.eye(needed.shape[-1]) * abs(needed).max()
    broken, needed = repeat(period._replace(Q=period.Q + slack * extra))
    return None if broken[0] else needed[0]


def covers_the_rest(stretches: Stretches, storage: Array, tail: Array, losses: int) -> bool:
    """Whether `storage` also holds for every outage of more than `losses`.

    The last `losses` + 1 periods of such an outage need less than `tail`, each period before
    them maps `tail` below itself, and after a delivery one matrix of `storage` is above it.
    """
    if not is_positive(tail) or stretches.reach(losses) < losses:
        return False
    ending = np.pad(storage, ((0, 0), (0, 1), (0, 1)))
    for count, after in ((losses, ending), (0, tail[None])):
        needed = Steps.unscaled(stretches.unfolded([count])).before(after)
        if needed is None or not are_positive(tail - needed, abs(tail).max()).all():
            return False
    E = stretches.model.delivery
    return bool(are_positive(storage - E.T @ tail @ E, abs(storage).max()).any())
