"""Finds bad driving: needless stops and emergencies, straying, discomfort and chattering modes.

Each car is held against what the head of its string did shortly before. What it did to the car
directly ahead comes from `contact` and `cohesion`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.cohesion import Pair
from platoon_cacc.analysis.comfort import LIMITS, strains
from platoon_cacc.analysis.contact import near_miss
from platoon_cacc.analysis.following import MAX_DELAY, standing_speed, stranger_times, strings
from platoon_cacc.analysis.incident import Case, Incident, blamed
from platoon_cacc.analysis.record import RunRecord, Series
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode

STRAYING = 0.2  # of the leader's speed; opening the gaps in fallback takes up to about 0.15
HARD_BRAKING = 3.0  # m/s²; behind it, a collision may threaten
PASSED_ON = 1.3  # of the leader's own strain, up to which a follower's is the leader's doing
CHATTER_CHANGES, CHATTER_TIME = 20, 60.0  # more changes of mode than this, within these seconds
PAST_LIMIT = 1.02  # a supervisor that drives at a limit has not broken it
_DELAY_PER_CAR = 4.0  # s, or three time gaps if that is more
_STEP, _MAX_CELLS = 0.1, 200_000


def entries(mode: Series, wanted: Mode) -> Array:
    """The times at which a mode was entered. Starting in it counts."""
    inside = mode.value == int(wanted)
    inside[1:] &= ~inside[:-1]
    return mode.time[inside]


def changes(mode: Series) -> Array:
    return mode.time[1:][mode.value[1:] != mode.value[:-1]]


def find_incidents(
    record: RunRecord, comfort: Sequence[float | None], until: float
) -> tuple[Incident, ...]:
    """`comfort` is each vehicle's largest share of a comfort limit. Motion counts up to `until`."""
    groups: dict[tuple[str, bool], list[Case]] = {}
    for string in strings(record):
        recent = _Recent(record, string[0])
        strangers: list[tuple[float, float]] = []
        for number in string[1:]:
            time_gap = _time_gap(record, number)
            recent.widen(max(_DELAY_PER_CAR, 3 * time_gap))
            strangers += stranger_times(record, number)
            car = _Car(record, number, recent, strangers, until)
            harsh = car.discomfort() if (comfort[number] or 0) > PAST_LIMIT else ()
            for case in (*car.straying(), *harsh, *map(Case, (*car.modes(), *car.spacing()))):
                groups.setdefault((case.incident.kind, case.incident.provoked), []).append(case)
    return tuple(map(blamed, groups.values()))


def _time_gap(record: RunRecord, number: int) -> float:
    setup = record.setup_of(number)
    return setup.time_gap if setup else 0.0


class _Recent:
    """The most that a head car did of each thing over the last seconds; NaN if not recorded."""

    def __init__(self, record: RunRecord, number: int) -> None:
        speed = record.vehicles[number].speed.known()
        self.top = float(np.abs(speed.value).max(initial=0.0))
        self.standing = standing_speed(record.vehicles[number])
        self._start: float = speed.time[0] if speed else 0.0
        self._end: float = speed.time[-1] if speed else -1.0
        self._step = max(_STEP, (self._end - self._start) / _MAX_CELLS)
        time = np.append(np.arange(self._start, self._end, self._step), self._end)
        level, strain = signals.sampled(speed, time), strains(record, number, time)
        rows = {kind: each.value / each.limit for kind, each in strain.items()}
        rows["hard"] = np.fmax(-signals.mean_slope(speed, time, 0.5), strain["braking"].value)
        rows = {key: np.where(np.isnan(level), np.nan, np.nan_to_num(x)) for key, x in rows.items()}
        rows |= {"high": level, "low": -level}
        self._keys, self._most = list(rows), np.array(list(rows.values()))
        # A simulation starts from steady driving. What came before a log is not known.
        whole = record.ground_truth and not record.missing
        self._before = self._most[:, :1] if whole else np.full((len(rows), 1), np.nan)
        self._cells = 1
        self.widen(MAX_DELAY)

    @property
    def seconds(self) -> float:
        return self._cells * self._step

    def widen(self, seconds: float) -> None:
        more, size = math.ceil(seconds / self._step), self._most.shape[1]
        while more:
            shift = min(more, self._cells)
            padding = np.repeat(self._before, min(shift, size), axis=1)
            earlier = np.hstack((padding, self._most[:, : max(0, size - shift)]))
            self._most = np.maximum(self._most, earlier)
            self._cells, more = self._cells + shift, more - shift

    def at(self, time: Array) -> dict[str, Array]:
        """It looks a second ahead, since a beacon tells of braking before the car shows it."""
        cells = np.clip((time + 1 - self._start) / self._step, 0, self._most.shape[1] - 1)
        inside = (self._start <= time) & (time <= self._end)
        values = np.where(inside, self._most[:, cells.astype(int)], np.nan)
        found = dict(zip(self._keys, values, strict=True))
        return found | {"low": -found["low"]}


class _Car:
    def __init__(
        self,
        record: RunRecord,
        number: int,
        recent: _Recent,
        strangers: list[tuple[float, float]],
        until: float,
    ) -> None:
        self._record, self._number, self._recent = record, number, recent
        self._vehicle, self._strangers = record.vehicles[number], strangers
        self._time, self._speed = signals.coarse(self._vehicle.speed.known())
        self._head = recent.at(self._time)
        self._judged = signals.held(self._vehicle.mode, self._time) != int(Mode.OFF)
        self._judged &= signals.held(self._vehicle.following, self._time) != 0
        self._judged &= self._time <= until
        self._until = until

    def spacing(self) -> Iterator[Incident]:
        record, number = self._record, self._number
        if close := near_miss(record, number, self._until):
            provoked = any(a <= close.time <= b for a, b in stranger_times(record, number))
            yield self._incident("near_miss", provoked, *close, close.limit / close.gap)
        yield from Pair(record, number, self._time, self._judged).incidents()

    def modes(self) -> Iterator[Incident]:
        if len(time := entries(self._vehicle.mode, Mode.EMERGENCY)):
            provoked = self._threatened(time, self._recent.at(time))
            for side in np.unique(provoked).tolist():
                yield self._incident("emergency", side, time[provoked == side][0], 0, 0)
        time = changes(self._vehicle.mode)
        within = np.searchsorted(time, time + CHATTER_TIME) - np.arange(len(time))
        if (most := within.max(initial=0)) > CHATTER_CHANGES:
            start, severity = time[within.argmax()], most / CHATTER_CHANGES
            yield self._incident("chatter", False, start, most, CHATTER_CHANGES, severity)

    def straying(self) -> Iterator[Case]:
        speed, low, high = self._speed, self._head["low"], self._head["high"]
        floor = max(self._recent.top / 2, 2 * self._recent.standing)
        slow, fast = (
            (low - speed) / np.maximum(low, floor),
            (speed - high) / np.maximum(high, floor),
        )
        if not (np.fmax(slow, fast) > STRAYING).any():
            return
        standing = np.abs(speed) < standing_speed(self._vehicle) / 2
        # A car is judged from when it has joined: in a log, that takes moving off.
        joined = (np.maximum(slow, fast) <= STRAYING / 2) & (self._record.ground_truth | ~standing)
        judged = self._judged & np.logical_or.accumulate(joined)
        if self._record.ground_truth and not joined.any():
            judged = self._judged & (self._time > self._recent.seconds)
        stranger = self._behind_stranger(self._time)
        stopped = judged & standing & (low > 2 * self._recent.standing)
        yield from self._worst("stopped", stopped, stranger, speed, low, np.zeros(len(speed)))
        yield from self._worst("slow", judged & (slow > STRAYING), stranger, speed, low, slow)
        judged &= high > self._recent.standing  # driving up to a queue is not straying
        never = np.zeros(len(speed), bool)
        yield from self._worst("fast", judged & (fast > STRAYING), never, speed, high, fast)

    def discomfort(self) -> Iterator[Case]:
        found = strains(self._record, self._number, self._time)
        threatened = self._threatened(self._time, self._head)
        for kind in LIMITS:
            value, limit = found[kind]
            share = value / limit
            provoked = ~(share > PASSED_ON * self._head[kind])
            provoked |= threatened & (kind != "acceleration")
            past = self._judged & (share > PAST_LIMIT)
            yield from self._worst(kind, past, provoked, value, limit, share)

    def _threatened(self, time: Array, head: dict[str, Array]) -> Array:
        """Or the record cannot rule it out."""
        return ~(head["hard"] <= HARD_BRAKING) | self._behind_stranger(time)

    def _behind_stranger(self, time: Array) -> Array:
        found = np.zeros(len(time), bool)
        for start, end in self._strangers:
            found |= (start - 1 <= time) & (time <= end + self._recent.seconds)
        return found

    def _worst(
        self, kind: str, bad: Array, provoked: Array, value: Array, expected: Array, severity: Array
    ) -> Iterator[Case]:
        for side in (False, True) if bad.any() else ():
            if len(rows := np.flatnonzero(bad & (provoked == side))):
                row = rows[severity[rows].argmax()]
                figures = self._time[row], value[row], expected[row], severity[row]
                yield Case(self._incident(kind, side, *figures), *self._time[rows[[0, -1]]])

    def _incident(
        self, kind: str, provoked: bool, time: float, value: float, usual: float, worst: float = 0
    ) -> Incident:
        figures = round(float(time), 9), float(value), float(usual)
        return Incident(kind, provoked, self._number, *figures, severity=float(worst))
