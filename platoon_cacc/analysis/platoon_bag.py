"""Reads a bag of this package's topics, by any recorder, from a simulation or from real cars."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from platoon_cacc.analysis import deliveries
from platoon_cacc.analysis.clocks import STAMP, Clock
from platoon_cacc.analysis.platoon_topics import PlatoonTopics
from platoon_cacc.analysis.record import (
    NOTHING,
    RunRecord,
    Series,
    Vehicle,
    leader_omega,
    vehicle_name,
)
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import filter_weight, link_ticks
from platoon_cacc.core.modes import Reason
from platoon_cacc.scenario.bags import Bag, Columns
from platoon_cacc.scenario.load import parse_scenario
from platoon_cacc.scenario.model import Scenario

_MOTION = ("position", "speed", "acceleration", "gap")
_CONTROL = ("spacing_error", "omega", "mode", "reason", "limited")
_SENSED = ("speed", "acceleration", "gap")
_FIELDS = {
    "settings": ("data",),
    "state": (STAMP, "leader_command", *_MOTION),
    "status": (STAMP, *_CONTROL, *_SENSED, "time_gap", "spacing_error_rate", "link_age"),
    "measurement": (STAMP, *_SENSED, "gap_rate", "has_target"),
    "beacon": (STAMP, "sender", "sequence"),
    "beacon_in": (STAMP, "sender", "sequence"),
    "link": (STAMP, "sequence", "delivered"),
}
_SIMULATOR = "the simulator"
_WALL_CLOCK_SLACK = 0.5  # s that nodes on the wall clock may take to start or stop


def read_platoon(bag: Bag, topics: PlatoonTopics, name: str) -> RunRecord:
    return _Reader(bag, topics).record(name)


class _Reader:
    def __init__(self, bag: Bag, topics: PlatoonTopics) -> None:
        self._notes: list[str] = []
        shared, self._cars = _load(bag, topics)
        self._settings, self._scenario = self._read_settings(bag, shared.get("settings"))
        self._state = shared.get("state")
        ticking = {_SIMULATOR: self._state} if self._state else {}
        for number, car in sorted(self._cars.items()):
            if columns := car.get("status") or car.get("measurement"):
                ticking[vehicle_name(number)] = columns
        if not ticking:
            raise InputError(
                "; ".join([f"{bag.path}: no state, status or measurement was recorded", *bag.notes])
            )
        self._clock = Clock(ticking, self._scenario.control_period if self._scenario else None)
        self._window = (-np.inf, np.inf)

    def record(self, name: str) -> RunRecord:
        count = max(self._cars, default=0) + 1
        if self._scenario:
            count = max(count, self._scenario.run.vehicles)
        simulated = self._simulated()
        simulated += [{} for _ in range(count - len(simulated))]
        vehicles = []
        for number, truth in enumerate(simulated):
            own = self._on_board(number)
            if truth:
                own.pop("gap_rate", None)
            vehicle = Vehicle(vehicle_name(number), **(own | truth))
            if number:
                vehicle = replace(vehicle, delivered=self._delivered(number, vehicle))
            vehicles.append(vehicle)
        scenario = self._scenario
        record = RunRecord(
            name,
            tuple(vehicles),
            scenario=scenario,
            ground_truth=all(simulated),
            lockstep=self._clock.lockstep,
            recorded_settings=self._settings,
        )
        if not self._state:
            self._notes.append("the bag has no ground truth, so speeds and gaps are as measured")
        notes = (*(scenario.notes if scenario else ()), *self._clock.notes, *self._notes)
        return replace(record, notes=tuple(dict.fromkeys(notes)), missing=tuple(_missing(record)))

    def _read_settings(self, bag: Bag, columns: Columns | None) -> tuple[str, Scenario | None]:
        if columns is None:
            return "", None
        text = str(columns["data"][0])
        try:
            return text, parse_scenario(text, "the recorded settings")
        except InputError as error:
            self._notes.append(f"the settings were left out, since they cannot be read: {error}")
            return "", None

    def _simulated(self) -> list[dict[str, Series]]:
        """The ground truth of each vehicle; empty for one that is not simulated."""
        if not self._state:
            return []
        time, rows = self._clock.ordered(_SIMULATOR, self._state)
        if not self._clock.lockstep:
            self._window = (time[0], time[-1])  # controllers idle before and after the scenario
        motion = {key: self._state[key][rows] for key in _MOTION}
        external = self._scenario.run.external if self._scenario else ()
        found: list[dict[str, Series]] = []
        for number in range(min(values.shape[1] for values in motion.values())):
            signals = {key: Series(time, values[:, number]) for key, values in motion.items()}
            if number == 0 or not signals["gap"].known():
                del signals["gap"]
            real = number in external and number in self._cars and self._senses(number)
            found.append(signals if signals["speed"].known() and not real else {})
        if found and found[0] and 0 not in external:
            found[0]["omega"] = self._leader_omega(
                Series(time, self._state["leader_command"][rows])
            )
        return found

    def _senses(self, number: int) -> bool:
        return bool({"status", "measurement"} & set(self._cars[number]))

    def _leader_omega(self, command: Series) -> Series:
        if self._scenario:
            time_gap = self._scenario.common.controller.time_gap
            period = self._scenario.control_period
        elif status := self._cars.get(1, {}).get("status"):
            time_gap, period = float(status["time_gap"].min()), command.period
        else:
            return NOTHING
        if not period > 0:
            return NOTHING
        omega = leader_omega(command.value, filter_weight(time_gap, period))
        if self._clock.lockstep:  # ω is not known on a tick whose predecessor was not recorded
            omega[np.diff(command.time, prepend=-period) > 1.5 * period] = np.nan
        elif command.value[0]:
            omega[0] = np.nan
        return Series(command.time, omega)

    def _signals(self, number: int, kind: str) -> dict[str, Series]:
        if not (columns := self._cars.get(number, {}).get(kind)):
            return {}
        time, rows = self._clock.ordered(vehicle_name(number), columns)
        keys = set(columns) - {STAMP, "log_time"}
        return {key: Series(time, columns[key][rows]).between(*self._window) for key in keys}

    def _on_board(self, number: int) -> dict[str, Series]:
        """What a vehicle's own controller and sensors published."""
        status, sensors = self._signals(number, "status"), self._signals(number, "measurement")
        found = {key: status[key] for key in (*_CONTROL, *_SENSED) if key in status}
        if sensors:
            found |= {key: sensors[key] for key in ("speed", "acceleration")}
            time, seen = sensors["has_target"]
            for key in ("gap", "gap_rate"):
                found[key] = Series(time, np.where(seen, sensors[key].value, np.nan))
        elif "spacing_error_rate" in status:
            time, rate = status["spacing_error_rate"]
            found["gap_rate"] = Series(
                time, rate + status["time_gap"].value * status["acceleration"].value
            )
            # A controller whose sensors are stale repeats its last reading, or zeros before any.
            blind = status["reason"].value == Reason.SENSOR_STALE
            for key in _SENSED if blind.any() else ():
                found[key] = Series(time, np.where(blind, np.nan, status[key].value))
        if number == 0:
            return {key: found[key] for key in ("speed", "acceleration") if key in found}
        return found

    def _delivered(self, number: int, vehicle: Vehicle) -> Series:
        car, clock = self._cars.get(number, {}), self._clock
        sent = self._cars.get(number - 1, {}).get("beacon")
        heard = car.get("beacon_in")
        if heard is not None:
            right = heard["sender"] == number - 1
            heard = {key: values[right] for key, values in heard.items()} if right.any() else None
        period = self._beacon_period(car.get("link"), heard, sent, car.get("beacon"))
        if period is None:
            return NOTHING
        if events := car.get("link"):
            found = deliveries.from_events(events, clock.beacon_times(events), period)
            end = vehicle.speed.time[-1] + period if vehicle.speed else np.inf
            return found.between(-np.inf, end if clock.lockstep else np.inf)
        listening = vehicle.mode or vehicle.speed
        if heard and listening:
            in_flight = period / 2
            if self._scenario and clock.lockstep:
                tick = self._scenario.control_period
                delay = self._scenario.member(number).link.delay
                in_flight = (link_ticks(delay, tick) - 0.5) * tick
            start, end = listening.time[0], listening.time[-1] - in_flight
            self._notes.append("losses are counted from the numbers of the beacons that arrived")
            return deliveries.from_arrivals(heard, clock.beacon_times(heard), period, start, end)
        if age := self._signals(number, "status").get("link_age"):
            self._notes.append("losses are worked out from each controller's link_age")
            return deliveries.from_link_age(age, period)
        return NOTHING

    def _beacon_period(self, *topics: Columns | None) -> float | None:
        if self._scenario:
            return self._scenario.common.controller.beacon_period
        periods = (deliveries.beacon_period(columns) for columns in topics if columns)
        return next((period for period in periods if period), None)


def _load(
    bag: Bag, topics: PlatoonTopics
) -> tuple[dict[str, Columns], dict[int, dict[str, Columns]]]:
    """The columns of every topic that has messages.

    A full recording says most things twice, so the copies are read only if the first pass, which
    takes the simulator's and the relay's accounts, turns out to lack something.
    """
    shared = {name: _FIELDS[kind] for kind, name in topics.shared.items()}
    lean = {
        name: (STAMP, *_CONTROL) if kind == "status" else _FIELDS[kind]
        for car in topics.vehicles.values()
        for kind, name in car.items()
        if kind in ("status", "link")
    }
    data = _filled(bag.read(shared | lean)) if len(shared) == 2 else {}
    state = data.get(topics.shared.get("state", ""))
    enough = (
        state is not None
        and all(name in data for name in shared)
        and state["speed"].shape[1] > max(topics.vehicles, default=0)
        and np.isfinite(state["speed"]).all()
        and all(car.get("link") in data for number, car in topics.vehicles.items() if number)
    )
    if not enough:
        data.clear()
        every = {n: _FIELDS[kind] for car in topics.vehicles.values() for kind, n in car.items()}
        data = _filled(bag.read(shared | every))

    def by_kind(names: dict[str, str]) -> dict[str, Columns]:
        return {kind: data[name] for kind, name in names.items() if name in data}

    return by_kind(topics.shared), {i: by_kind(car) for i, car in topics.vehicles.items()}


def _filled(data: dict[str, Columns]) -> dict[str, Columns]:
    return {name: columns for name, columns in data.items() if len(columns["log_time"])}


def _missing(record: RunRecord) -> Iterator[str]:
    """Which parts of the run the record lacks, each as the end of a sentence that begins "It"."""
    if absent := [str(i) for i, each in enumerate(record.vehicles) if not each.speed.known()]:
        yield f"has no speed for vehicle {', '.join(absent[:8])}{' and more' * bool(absent[8:])}"
    ticking = [s for each in record.vehicles for s in (each.speed, each.mode) if s]
    if not ticking:
        return
    scenario = record.scenario
    start, end = max(s.time[0] for s in ticking), min(s.time[-1] for s in ticking)
    if not record.lockstep:
        first, last = record.span()
        if scenario and last - first < scenario.run.duration - _WALL_CLOCK_SLACK:
            yield f"covers {last - first:,.2f} s of the planned {scenario.run.duration:g} s"
        longest = max(start - first, last - end, *(np.diff(s.time).max(initial=0) for s in ticking))
        if longest > 2 * _WALL_CLOCK_SLACK:
            yield f"lacks up to {longest:,.1f} s at a time of some vehicle's messages"
        return
    period = scenario.control_period if scenario else ticking[0].period
    if start > period / 2:
        yield f"starts late, at {start:,.2f} s"
    if scenario and end < (scenario.steps - 1.5) * period:
        yield f"was cut short at {end:,.2f} s of the planned {scenario.run.duration:g} s"
    if any(np.diff(each.time).max(initial=0) > 1.5 * period for each in ticking):
        yield "lacks messages that the recorder missed"
