"""Finds where a platoon came apart, and a car that stalled.

Each car is held against the one directly ahead, so those that merely follow it are not found.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.envelope import mode_at
from platoon_cacc.analysis.following import MAX_DELAY, standing_speed
from platoon_cacc.analysis.incident import Incident
from platoon_cacc.analysis.record import RunRecord, Series
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Reason
from platoon_cacc.core.world.settings import Window

# In normal gaps. The normal gap is that without a link, at the pair's highest speed so far.
LOOSE, APART = 1.5, 3.0
_LOG_TIME_GAP = 2.0  # s, where the settings are not known
_LOG_STANDSTILL_GAP = 5.0  # m likewise, or the smallest gap of the log if that is less
_SAME_SPEED = 0.25  # share by which the speeds of a pair that has formed up may differ
_DRIFTING = 0.02  # share of its speed at which a gap still opens, beyond what noise does
_AT_THE_LIMIT = 0.9  # share of the strongest acceleration

_CUT_IN = "was held up by a cut-in vehicle"
_WEAK = "could not keep up because of its acceleration limit"
_OUT_OF_RANGE = "could not see the car ahead, which was beyond its sensor range"
_FORGED = "was sent false beacons"
_BY_REASON = {
    Reason.SENSOR_STALE: "stopped because its sensors had failed",
    Reason.LAW_FAILED: "stopped because its law had failed",
    Reason.AT_SET_SPEED: "kept to its set speed, which was below the speed ahead",
    Reason.SENSOR_RANGE: "kept to the speed that its sensor range allows",
    **dict.fromkeys((Reason.NO_TARGET, Reason.TARGET_LOST), "had lost sight of the car ahead"),
}


class Pair:
    """A follower and the car ahead of it, at the times `time`, of which only `judged` count."""

    def __init__(self, record: RunRecord, number: int, time: Array, judged: Array) -> None:
        self._record, self._number, self._time, self._judged = record, number, time, judged
        self._vehicle = vehicle = record.vehicles[number]
        self._setup = record.setup_of(number)
        self._standing = standing_speed(vehicle)
        self._speed = signals.sampled(vehicle.speed.known(), time)
        self._ahead = signals.sampled(record.vehicles[number - 1].speed.known(), time)
        self._gap = signals.sampled(vehicle.gap, time)
        if vehicle.reason and not record.ground_truth:  # a stale sensor repeats its last gap
            stale = signals.held(vehicle.reason, time) == int(Reason.SENSOR_STALE)
            self._gap = np.where(stale, np.nan, self._gap)
        events = record.scenario.run.cut_ins if record.scenario else ()
        self._cut_in = self._during(x for x in events if x.vehicle == number)
        # While the car ahead is out of the lane, there is no pair.
        self._cut_out = self._during(x for x in events if x.vehicle == number and x.cut_out)

    def incidents(self) -> Iterator[Incident]:
        """A car that stalled has also left the platoon, which is not told twice."""
        if len(self._time) > 1 and (found := self._stalled() or self._apart()):
            yield found

    def _stalled(self) -> Incident | None:
        """It stands to the end, and for MAX_DELAY of that time whatever is ahead drives away."""
        time, standing = self._time, np.abs(self._speed) < self._standing / 2
        if not standing[-1]:
            return None
        rows = signals.stretches(standing)[-1]
        if not (rows.start or self._vehicle.mode):
            return None  # in a log, a parked car
        opening = signals.mean_slope(Series(time, self._gap), time, signals.SLOPE_WINDOW)
        ahead = np.where(np.isnan(opening) & ~self._cut_in, self._ahead, opening)
        if not self._record.ground_truth:
            ahead = np.minimum(ahead, self._ahead)
        left = np.zeros(len(time), bool)
        left[rows] = (self._judged & (ahead > self._standing))[rows]
        if np.diff(time)[left[1:]].sum() < MAX_DELAY:
            return None
        since = round(float(time[left][0]), 9)
        figures = since, float(time[-1] - since), MAX_DELAY
        cause = self._cause(left.astype(float))
        severity = figures[1] / MAX_DELAY
        return Incident("stalled", False, self._number, *figures, severity=severity, cause=cause)

    def _apart(self) -> Incident | None:
        """The last time that a pair which had formed up drew apart."""
        time, normal, opening = self._time, self._normal_gap(), self._ahead - self._speed
        opened = signals.integral(Series(time, np.nan_to_num(opening))).value
        distance = self._distance(opened)
        if not (distance > LOOSE * normal).any():
            return None
        alike = np.abs(opening) <= np.maximum(_SAME_SPEED * self._ahead, self._standing)
        formed = (distance <= LOOSE * normal) & alike & self._judged
        judged = self._judged & ~self._cut_out
        for stretch in reversed(signals.stretches(judged)):
            together = np.logical_or.accumulate(formed[stretch])
            # A hole in the gap does not end the time apart.
            known = Series(time, distance / normal).known()
            loose = together & (signals.held(known, time[stretch]) > LOOSE)
            for part in reversed(signals.stretches(loose)):
                rows = slice(stretch.start + part.start, stretch.start + part.stop)
                if self._is_apart(rows, distance, normal, opened):
                    return self._described(rows, distance, normal, rows.stop < stretch.stop)
        return None

    def _normal_gap(self) -> Array:
        top = np.fmax.accumulate(np.fmax(np.fmax(self._ahead, self._speed), self._standing))
        if setup := self._setup:
            if setup.plain:
                return setup.standstill_gap + setup.time_gap * top
            time_gap = max(setup.fallback_time_gap, setup.shortest_time_gap)
            return setup.standstill_gap + (time_gap + max(setup.room.longer_stop, 0.0) * top) * top
        least = self._gap[self._gap > 0].min(initial=_LOG_STANDSTILL_GAP)
        return least + _LOG_TIME_GAP * top

    def _distance(self, opened: Array) -> Array:
        """To the car ahead. While a controller cannot measure that, the speeds carry it on."""
        gap = np.where(self._cut_in, np.nan, self._gap)
        if not self._vehicle.mode or not np.isnan(gap).any():
            return gap
        return opened + signals.held(Series(self._time, gap - opened).known(), self._time)

    def _during(self, windows: Iterable[Window]) -> Array:
        found = np.zeros(len(self._time), bool)
        for each in windows:
            found |= (each.start - 1e-6 <= self._time) & (self._time <= (each.end or math.inf))
        return found

    def _is_apart(self, rows: slice, distance: Array, normal: Array, opened: Array) -> bool:
        widest = rows.start + int(np.nanargmax(distance[rows] / normal[rows]))
        before = np.flatnonzero(np.isfinite(distance[: rows.start]))[-1]
        if opened[widest] - opened[before] < (distance[widest] - distance[before]) / 2:
            return False  # by the speeds it did not fall back: the sensor has changed its target
        if distance[widest] > APART * normal[widest]:
            return True
        if not self._setup or self._cut_in[rows].any():
            return False
        time, last = self._time, rows.stop - 1
        rate = (opened[last] - np.interp(time[last] - MAX_DELAY, time, opened)) / MAX_DELAY
        drifts = rate > _DRIFTING * self._ahead[last] and self._ahead[last] > self._speed[last]
        lasts = rows.stop == len(time) and time[last] - time[rows.start] > MAX_DELAY / 2
        return bool((lasts and drifts) or distance[widest] > self._setup.sensor.max_range)

    def _described(self, rows: slice, distance: Array, normal: Array, closed: bool) -> Incident:
        time, opening = self._time, np.nan_to_num(self._ahead - self._speed)
        began = np.flatnonzero(opening[: rows.start] <= 0).max(initial=0)
        weights = np.zeros(len(time))
        weights[began : rows.start + 1] = np.maximum(opening[began : rows.start + 1], 0.0)
        provoked = bool(self._cut_in[began : rows.start + 1].any())
        cause = _CUT_IN if provoked else self._cause(weights)
        if (
            self._setup
            and not provoked
            and cause not in (_OUT_OF_RANGE, _BY_REASON[Reason.NO_TARGET])
        ):
            for at in time[rows][distance[rows] > self._setup.sensor.max_range][:1]:
                cause += f"{', and ' * bool(cause)}lost sight of the car ahead at {at:.1f} s"
        widest = rows.start + int(np.nanargmax(distance[rows]))
        gap, limit = float(distance[widest]), LOOSE * float(normal[widest])
        return Incident(
            "apart",
            provoked,
            self._number,
            round(float(time[rows.start]), 9),
            gap,
            limit,
            severity=gap / limit,
            cause=cause,
            end=round(float(time[rows.stop]), 9) if closed else None,
        )

    def _cause(self, weights: Array) -> str:
        """What the car was doing for most of the weighted time; empty if that was not recorded."""
        vehicle, time = self._vehicle, self._time
        if not vehicle.mode or not weights.any():
            return ""
        reason = signals.held(vehicle.reason, time)
        states = {text: reason == int(code) for code, text in _BY_REASON.items()}
        if self._setup and not self._setup.plain:
            told, acceleration = self._setup.vehicle, signals.sampled(vehicle.acceleration, time)
            flat_out = acceleration >= _AT_THE_LIMIT * told.max_acceleration * told.gain
            # On a climb or against drag, the strongest command gives less than that.
            braking = acceleration < -told.max_acceleration
            flat_out |= (signals.held(vehicle.limited, time) == 1) & ~braking & (self._speed > 0)
            states[_WEAK] = flat_out
        if self._setup:
            states[_OUT_OF_RANGE] = self._gap > self._setup.sensor.max_range
            states[_BY_REASON[Reason.NO_TARGET]] &= ~states[_OUT_OF_RANGE]
        text = max(states, key=lambda each: weights[states[each]].sum())
        if weights[states[text]].sum() > weights.sum() / 3:
            return text
        scenario = self._record.scenario
        forged = self._during(scenario.member(self._number).link.lies if scenario else ())
        if weights[forged].sum() > weights.sum() / 3:
            return _FORGED
        middle = np.searchsorted(np.cumsum(weights), weights.sum() / 2)
        return f"was in {mode_at(vehicle, time[middle])}"
