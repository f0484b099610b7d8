"""How soon the supervisor named each false beacon, and how often it blamed an honest one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from platoon_cacc.analysis.following import stranger_times
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.core.control.modes import Mode, Reason

AFTERMATH = 2.0  # s after a lie or a stranger in which an alarm is still about it
# Any other mode outranks an alarm, and so neither shows one nor ends it.
_FOLLOWING = [int(each) for each in (Mode.COOPERATIVE, Mode.FALLBACK, Mode.REJOIN)]


@dataclass(frozen=True)
class Lie:
    vehicle: int  # that was lied to
    kind: str
    field: str
    start: float
    end: float | None
    detection_time: float | None  # from `start`; None if it was never named


def lies_to(record: RunRecord, number: int) -> list[Lie]:
    """Those that began while the car's status was recorded."""
    vehicle, found = record.vehicles[number], []
    if not (record.scenario and number and vehicle.mode):
        return []
    for lie in record.scenario.member(number).link.lies:
        if vehicle.mode.time[0] - 1e-9 <= lie.start < vehicle.mode.time[-1]:
            during = _alarmed(vehicle).between(lie.start - 1e-9, (lie.end or math.inf) + AFTERMATH)
            named = during.time[during.value]
            delay = abs(round(float(named[0]) - lie.start, 9)) if len(named) else None
            found.append(Lie(number, lie.kind, lie.field, lie.start, lie.end, delay))
    return found


def unexplained_alarms(record: RunRecord, number: int) -> list[float]:
    """When an alarm began with no known lie, and no stranger in front of the sensors."""
    vehicle = record.vehicles[number]
    if not (vehicle.reason.value == int(Reason.BEACON_CONTRADICTS_SENSORS)).any():
        return []
    time, alarmed = _alarmed(vehicle)
    lies = record.scenario.member(number).link.lies if record.scenario else ()
    causes = [*stranger_times(record, number), *((x.start, x.end or math.inf) for x in lies)]
    return [
        round(each, 9)
        for each in time[alarmed & ~np.append(False, alarmed[:-1])].tolist()
        if not any(start - 1e-9 <= each <= end + AFTERMATH for start, end in causes)
    ]


def knows_the_truth(record: RunRecord) -> bool:
    """Whether every lie is known. On a real road, an alarm may be right."""
    return bool(record.scenario and not record.scenario.run.external)


def _alarmed(vehicle: Vehicle) -> Series:
    shown = np.isin(vehicle.mode.value, _FOLLOWING)
    alarmed = vehicle.reason.value[shown] == int(Reason.BEACON_CONTRADICTS_SENSORS)
    return Series(vehicle.mode.time[shown], alarmed)
