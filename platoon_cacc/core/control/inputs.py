"""Nothing that arrives from outside reaches the controller unchecked."""

from __future__ import annotations

import math
from enum import Enum

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.limits import MAX_SPEED

MAX_COMMAND = 20.0  # m/s², in a beacon
MAX_MEASURED_ACCELERATION = 50.0  # m/s²
MAX_GAP = 10_000.0  # m
MAX_LATENESS = 0.5  # s by which a beacon may take longer than the quickest one did
CLOCK_DRIFT = 1e-3  # s/s by which two healthy clocks may differ
RESYNC_TIME = 1.0  # s of steady beacons that establish a new clock offset
SEQUENCE_SPAN = 2**32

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


class Verdict(Enum):
    ACCEPTED = "accepted"
    RESYNCHRONISED = "accepted after the sender restarted or a clock changed"
    WRONG_SENDER = "from the wrong sender"
    ABSURD = "not a plausible command"
    DUPLICATE = "a duplicate"
    REORDERED = "older than one already accepted"
    STALE = "too late"

    @property
    def accepted(self) -> bool:
        return self in (Verdict.ACCEPTED, Verdict.RESYNCHRONISED)


class BeaconGate:
    """Holds the last good beacon from one sender: the paper's zero-order hold, with suspicion.

    The two vehicles' clocks need not agree, so lateness is measured against the quickest beacon so
    far. A beacon tells the time twice, by its stamp and by its number, and is fresh if either is on
    time: a clock that jumps leaves the numbers right, and a restart leaves the stamps right. If
    both are off, the beacons must come steadily for RESYNC_TIME before they count again.

    `now` must come from a clock that never jumps. Give `start` if the platoon is known to begin
    in equilibrium at that time; without it the link counts as lost until a beacon comes.
    """

    def __init__(self, sender: int, beacon_period: float, start: float = -math.inf) -> None:
        self.held = 0.0
        self._sender, self._period = sender, beacon_period
        self._accepted_at = start
        self._last: tuple[int, float] | None = None  # sequence and stamp
        self._lateness = 0.0  # of the last accepted beacon
        self._stray: tuple[float, float, int] | None = None  # since when, transit, last sequence

    def age(self, now: float) -> float:
        return now - self._accepted_at

    def offer(
        self, now: float, sender: int, sequence: int, stamp: float, command: float
    ) -> Verdict:
        if sender != self._sender:
            return Verdict.WRONG_SENDER
        if not abs(command) <= MAX_COMMAND or not math.isfinite(stamp):
            return Verdict.ABSURD
        verdict, lateness = self._judge(now, sequence, stamp)
        if not verdict.accepted and self._steady_stray(now, sequence, stamp):
            verdict, lateness = Verdict.RESYNCHRONISED, 0.0
        if verdict.accepted:
            self.held, self._accepted_at = command, now
            self._last, self._lateness, self._stray = (sequence, stamp), max(0.0, lateness), None
        return verdict

    def _judge(self, now: float, sequence: int, stamp: float) -> tuple[Verdict, float]:
        if self._last is None:
            return Verdict.ACCEPTED, 0.0
        last_sequence, last_stamp = self._last
        ahead = _ahead(sequence, last_sequence)
        waited = self._lateness + self.age(now) * (1 - CLOCK_DRIFT)
        by_stamp, by_number = waited - (stamp - last_stamp), waited - ahead * self._period
        if stamp > last_stamp and abs(by_stamp) <= MAX_LATENESS:
            return Verdict.ACCEPTED if ahead > 0 else Verdict.RESYNCHRONISED, by_stamp
        if ahead <= 0:
            return Verdict.REORDERED if ahead else Verdict.DUPLICATE, 0.0
        if abs(by_number) <= MAX_LATENESS:
            return Verdict.RESYNCHRONISED, by_number
        if max(by_stamp, by_number) < 0:  # quicker by both: it is the earlier ones that were late
            return Verdict.ACCEPTED, 0.0
        return Verdict.STALE, 0.0

    def _steady_stray(self, now: float, sequence: int, stamp: float) -> bool:
        """Whether refused beacons have been counting up in step with our clock for long enough."""
        transit = now - stamp
        since, first_transit, last = self._stray or (now, transit, sequence - 1)
        if _ahead(sequence, last) <= 0 or abs(transit - first_transit) > MAX_LATENESS / 2:
            since, first_transit = now, transit
        self._stray = (since, first_transit, sequence)
        return now - since >= RESYNC_TIME


def _ahead(sequence: int, other: int) -> int:
    """How far `sequence` is past `other`, across the wrap of a uint32."""
    half = SEQUENCE_SPAN // 2
    return (sequence - other + half) % SEQUENCE_SPAN - half
