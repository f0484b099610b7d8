"""The one beacon receiver, of the nodes and of the offline engine."""

from __future__ import annotations

import math
from enum import IntEnum

from platoon_cacc.core.arithmetic import larger

MAX_COMMAND = 20.0  # m/s², in a beacon
MAX_LATENESS = 0.5  # s by which a beacon may take longer than the quickest one did
CLOCK_DRIFT = 1e-3  # s/s by which two healthy clocks may differ
RESYNC_TIME = 1.0  # s of steady beacons that establish a new clock offset
SEQUENCE_SPAN = 2**32


class Verdict(IntEnum):
    ACCEPTED = 0
    RESYNCHRONISED = 1
    WRONG_SENDER = 2
    ABSURD = 3
    DUPLICATE = 4
    REORDERED = 5
    STALE = 6

    @property
    def accepted(self) -> bool:
        return is_accepted(self)

    @property
    def text(self) -> str:
        return (
            "accepted",
            "accepted after the sender restarted or a clock changed",
            "from the wrong sender",
            "not a plausible command",
            "a duplicate",
            "older than one already accepted",
            "too late",
        )[self]


def is_accepted(verdict: Verdict) -> bool:
    return verdict == Verdict.ACCEPTED or verdict == Verdict.RESYNCHRONISED


class BeaconReceiver:
    """Holds the last good beacon from one sender, which is the paper's zero-order hold.

    The two vehicles' clocks need not agree, so lateness is measured against the quickest beacon so
    far. A beacon tells the time twice, by its stamp and by its number, and is fresh if either is on
    time: a clock that jumps leaves the numbers right, and a restart leaves the stamps right. If
    both are off, the beacons must come steadily for RESYNC_TIME before they count again.

    `now` must come from a clock that never jumps. Give `start` if the platoon is known to begin in
    equilibrium at that time, with the command `held`. Without it the link counts as lost until a
    beacon comes.
    """

    held: float
    _sender: int
    _period: float
    _accepted_at: float
    # Of the last accepted beacon; the stamp is NaN before the first.
    _sequence: int
    _stamp: float
    _lateness: float
    # Of the beacons refused since then; the time is NaN if there are none.
    _refused_since: float
    _refused_transit: float
    _refused_sequence: int

    def __init__(
        self, sender: int, beacon_period: float, start: float = -math.inf, held: float = 0.0
    ) -> None:
        self.held, self._accepted_at = held, start
        self._sender, self._period = sender, beacon_period
        self._sequence, self._stamp, self._lateness = 0, math.nan, 0.0
        self._refused_since, self._refused_transit, self._refused_sequence = math.nan, 0.0, 0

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
        if not is_accepted(verdict) and self._refused_steadily(now, sequence, stamp):
            verdict, lateness = Verdict.RESYNCHRONISED, 0.0
        if is_accepted(verdict):
            self.held, self._accepted_at, self._refused_since = command, now, math.nan
            self._sequence, self._stamp, self._lateness = sequence, stamp, larger(0.0, lateness)
        return verdict

    def _judge(self, now: float, sequence: int, stamp: float) -> tuple[Verdict, float]:
        if math.isnan(self._stamp):
            return Verdict.ACCEPTED, 0.0
        ahead = _ahead(sequence, self._sequence)
        waited = self._lateness + self.age(now) * (1 - CLOCK_DRIFT)
        by_stamp, by_number = waited - (stamp - self._stamp), waited - ahead * self._period
        if stamp > self._stamp and abs(by_stamp) <= MAX_LATENESS:
            return Verdict.ACCEPTED if ahead > 0 else Verdict.RESYNCHRONISED, by_stamp
        if ahead <= 0:
            return Verdict.REORDERED if ahead else Verdict.DUPLICATE, 0.0
        if abs(by_number) <= MAX_LATENESS:
            return Verdict.RESYNCHRONISED, by_number
        if (
            larger(by_stamp, by_number) < 0
        ):  # quicker by both: it is the earlier ones that were late
            return Verdict.ACCEPTED, 0.0
        return Verdict.STALE, 0.0

    def _refused_steadily(self, now: float, sequence: int, stamp: float) -> bool:
        """Whether refused beacons have been counting up in step with our clock for long enough."""
        transit = now - stamp
        if (
            math.isnan(self._refused_since)
            or _ahead(sequence, self._refused_sequence) <= 0
            or abs(transit - self._refused_transit) > MAX_LATENESS / 2
        ):
            self._refused_since, self._refused_transit = now, transit
        self._refused_sequence = sequence
        return now - self._refused_since >= RESYNC_TIME


def _ahead(sequence: int, other: int) -> int:
    """How far `sequence` is past `other`, across the wrap of a uint32."""
    half = SEQUENCE_SPAN // 2
    return (sequence - other + half) % SEQUENCE_SPAN - half
