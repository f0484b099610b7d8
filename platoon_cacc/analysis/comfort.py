"""A car's motion against the limits that ISO 15622 sets for adaptive cruise control."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.supervisor.comfort import ACCELERATION, BRAKING, JERK, SPEEDS

# In m/s², as a mean over 2 s; for jerk in m/s³, as a mean over 1 s, and only towards braking.
LIMITS = {"acceleration": ACCELERATION, "braking": BRAKING, "jerk": JERK}


class Strain(NamedTuple):
    value: Array
    limit: Array


def strains(record: RunRecord, number: int, time: Array) -> dict[str, Strain]:
    """Each quantity of `LIMITS`, over the window around each time. NaN where it is not known."""
    vehicle = record.vehicles[number]
    speed = vehicle.speed.known()
    # A recorded acceleration shakes with the road, and the slope of speed does not.
    smooth = vehicle.acceleration if record.ground_truth else signals.slope(speed)
    mean = signals.mean_slope(speed, time, 2.0)
    values = mean, -mean, -signals.mean_slope(smooth, time, 1.0)
    level = np.abs(signals.sampled(speed, time))
    return {
        kind: Strain(value, np.interp(level, SPEEDS, limits))
        for (kind, limits), value in zip(LIMITS.items(), values, strict=True)
    }
