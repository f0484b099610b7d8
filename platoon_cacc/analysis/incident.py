"""One kind of bad driving in a run, and which of the cars that did it is to blame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from platoon_cacc.analysis.following import MAX_DELAY

_PASSED_ON = ("stopped", "slow", "fast")  # a car that follows one that does this must do it too
_FROM_THE_FRONT = ("near_miss", "apart", "stalled")


@dataclass(frozen=True)
class Incident:
    """The worst case of the car to blame, or for `stopped` and `emergency` its first."""

    kind: str  # one of those above, emergency, chatter, or one of comfort.LIMITS
    provoked: bool  # by the leader's own driving, or by a cut-in vehicle
    vehicle: int
    time: float
    value: float
    expected: float  # the leader's speed, or the limit
    followers: int = 1  # that did the same
    severity: float = 0.0  # the worst of theirs: the share that a speed is off, or value / limit
    cause: str = ""  # of `apart` and `stalled`, where the record shows one
    end: float | None = None  # of `apart`: when the car had closed up again


class Case(NamedTuple):
    """One car's incident, and the first and the last time at which it did that."""

    incident: Incident
    first: float = 0.0
    last: float = 0.0


def blamed(cases: Sequence[Case]) -> Incident:
    """The incident that stands for several cars' cases of one kind."""
    case = worst = max(cases, key=lambda each: (each.incident.severity, -each.incident.time))
    if worst.incident.kind in _FROM_THE_FRONT:
        case = min(cases, key=lambda each: (each.incident.end is not None, each.incident.vehicle))
    elif worst.incident.kind in _PASSED_ON:
        by_vehicle = {each.incident.vehicle: each for each in cases}
        while (ahead := by_vehicle.get(case.incident.vehicle - 1)) and (
            ahead.first - MAX_DELAY <= case.incident.time <= ahead.last + MAX_DELAY
        ):
            case = ahead
    return replace(case.incident, followers=len(cases), severity=worst.incident.severity)
