"""A run's flow and mean time gap."""

from __future__ import annotations

import numpy as np

from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.core.throughput import Slot, Throughput, throughput


def throughput_of(record: RunRecord) -> Throughput:
    """Over the followers whose settings are known, while their gaps are."""
    slots = []
    for number, vehicle in enumerate(record.vehicles):
        speed, gap = vehicle.speed.known(), vehicle.gap.known()
        if not (speed and gap and (setup := record.setup_of(number))):
            continue
        ahead = (record.setup_of(number - 1) or setup).vehicle
        if record.scenario and record.ground_truth:
            ahead = record.scenario.member(number - 1).vehicle
        same = len(speed.time) == len(gap.time)
        speeds = speed.value if same else np.interp(gap.time, *speed)
        means = float(speeds.mean()), float(gap.value.mean())
        slots.append(Slot(*means, setup.standstill_gap, ahead.length))
    return throughput(slots)
