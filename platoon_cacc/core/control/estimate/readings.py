"""No measurement reaches the controller unchecked."""

from __future__ import annotations

import math

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.limits import MAX_SPEED

MAX_MEASURED_ACCELERATION = 50.0  # m/s²
MAX_GAP = 10_000.0  # m

NO_READING = Reading(0.0, 0.0, 0.0, 0.0, has_target=False, age=math.inf)


def reading_problem(reading: Reading) -> str | None:
    """Why a measurement cannot be believed, or None. Without a target its gap is not looked at."""
    limits = [
        ("speed", -MAX_SPEED, 1.5 * MAX_SPEED),
        ("acceleration", -MAX_MEASURED_ACCELERATION, MAX_MEASURED_ACCELERATION),
        ("age", 0.0, 3600.0),
    ]
    if reading.has_target:
        limits += [("gap", -MAX_GAP, MAX_GAP), ("gap_rate", -2 * MAX_SPEED, 2 * MAX_SPEED)]
    for name, low, high in limits:
        if not low <= (value := getattr(reading, name)) <= high:
            return f"{name} is {value:g}"
    return None


def without_junk(reading: Reading) -> Reading:
    """Zero the gap and its rate where there is no target, since they may then hold anything."""
    return reading if reading.has_target else reading._replace(gap=0.0, gap_rate=0.0)


class HeldReading:
    """The last plausible measurement, which grows older until another comes."""

    def __init__(self) -> None:
        self._reading, self._measured_at = NO_READING, -math.inf

    @property
    def exists(self) -> bool:
        return self._reading is not NO_READING

    def offer(self, now: float, reading: Reading) -> str | None:
        """Keep `reading`, or return why it cannot be believed."""
        if (problem := reading_problem(reading)) is None:
            self._reading, self._measured_at = without_junk(reading), now
        return problem

    def at(self, now: float) -> Reading:
        return self._reading._replace(age=self._reading.age + (now - self._measured_at))
