"""Reads a bag of this package's topics, by any recorder, from a simulation or from real cars."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.read import deliveries
from platoon_cacc.analysis.read.alignment import matches
from platoon_cacc.analysis.read.clocks import STAMP, Clock
from platoon_cacc.analysis.read.coverage import missing_parts
from platoon_cacc.analysis.read.platoon_topics import (
    CONTROL,
    MOTION,
    SENSED,
    Loaded,
    PlatoonTopics,
    load,
)
from platoon_cacc.analysis.record import (
    NOTHING,
    RunRecord,
    Series,
    Vehicle,
    leader_omega,
    vehicle_name,
)
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.modes import Reason
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import filter_weight, link_ticks
from platoon_cacc.data.bags import Bag, Columns
from platoon_cacc.scenario.claims import parse_claim

_SIMULATOR = "the simulator"
_LONGEST_ECHO = 0.25  # s for which one sample of a slow sensor is held


def read_platoon(bag: Bag, topics: PlatoonTopics, name: str) -> RunRecord:
    loaded = load(bag, topics)
    if not _ticking(loaded):
        raise InputError(
            "; ".join([f"{bag.path}: no state, status or measurement was recorded", *bag.notes])
        )
    return record_of(loaded, name)


def record_of(loaded: Loaded, name: str, origin: int | None = None) -> RunRecord:
    """Give `origin`, in nanoseconds, if all the log times are on one clock already."""
    return _Reader(loaded, origin).record(name)


def _ticking(loaded: Loaded) -> dict[str, Columns]:
    ticking = {_SIMULATOR: loaded.state} if loaded.state else {}
    for number, car in sorted(loaded.vehicles.items()):
        if columns := car.get("status") or car.get("measurement"):
            ticking[vehicle_name(number)] = columns
    return ticking


class _Reader:
    def __init__(self, loaded: Loaded, origin: int | None) -> None:
        self._state, self._cars, self._settings, self._scenario, self._notes = loaded
        period = self._scenario.control_period if self._scenario else None
        self._clock = Clock(_ticking(loaded), period, origin)
        self._window = (-np.inf, np.inf)

    def record(self, name: str) -> RunRecord:
        count = max(self._cars, default=0) + 1
        if self._scenario:
            count = max(count, self._scenario.run.vehicles)
        simulated = self._simulated()
        simulated += [{} for _ in range(count - len(simulated))]
        vehicles = []
        for number, truth in enumerate(simulated):
            own: dict[str, Any] = self._on_board(number)
            if truth:
                own.pop("gap_rate", None)
            reported = own.get("lapse", NOTHING)
            own.update(truth)
            own["lapse"] = self._lapse(number, reported, truth.get("lapse", NOTHING))
            vehicle = Vehicle(vehicle_name(number), certificates=self._proved(number), **own)
            if number:
                vehicle = replace(vehicle, delivered=self._delivered(number, vehicle))
            vehicles.append(vehicle)
        scenario = self._scenario
        record = RunRecord(
            name,
            tuple(vehicles),
            scenario=scenario,
            ground_truth=all(simulated) and not (scenario and scenario.run.external),
            lockstep=self._clock.lockstep,
            recorded_settings=self._settings,
        )
        if not self._state:
            self._notes.append("the bag has no ground truth, so speeds and gaps are as measured")
        notes = (*(scenario.notes if scenario else ()), *self._clock.notes, *self._notes)
        return replace(
            record, notes=tuple(dict.fromkeys(notes)), missing=tuple(missing_parts(record))
        )

    def _proved(self, number: int) -> tuple[Certificate, ...]:
        """The certificates that a car found while driving. Their proofs are checked again."""
        found, name = [], vehicle_name(number)
        for text in self._cars.get(number, {}).get("certificate", {}).get("data", ()):
            try:
                certificate, _, warning = parse_claim(text, f"a certificate of {name}")
            except InputError as error:
                certificate, warning = None, f"a certificate was left out: {error}"
            found += [certificate] if certificate else []
            self._notes += [f"warning: {name}: {warning}"] if warning else []
        return tuple(found)

    def _simulated(self) -> list[dict[str, Series]]:
        """The ground truth of each vehicle; empty for one that is not simulated."""
        if not self._state:
            return []
        time, rows = self._clock.ordered(_SIMULATOR, self._state)
        if not self._clock.lockstep:
            self._window = (time[0], time[-1])  # controllers idle before and after the scenario
        motion = {key: self._state[key][rows] for key in (*MOTION, "lapse") if key in self._state}
        external = self._scenario.run.external if self._scenario else ()
        found: list[dict[str, Series]] = []
        for number in range(min(values.shape[1] for values in motion.values())):
            truth = {key: Series(time, values[:, number]) for key, values in motion.items()}
            if number == 0 or not truth["gap"].known():
                del truth["gap"]
            real = number in external and number in self._cars and self._senses(number)
            found.append(truth if truth["speed"].known() and not real else {})
        if found and found[0] and 0 not in external:
            found[0]["omega"] = self._leader_omega(
                Series(time, self._state["leader_command"][rows])
            )
        return found

    def _lapse(self, number: int, own: Series, road: Series) -> Series:
        """A car's own, or else the road's. Of a real car there is only its own."""
        if not own or (self._scenario and number in self._scenario.run.external):
            return own
        time = np.union1d(own.time, road.time[(road.value > 0) & (road.time >= own.time[0])])
        said, shown = signals.held(own, time), signals.held(road, time)
        return Series(time, np.where((said == 0) | (np.isnan(said) & (shown > 0)), shown, said))

    def _senses(self, number: int) -> bool:
        return bool({"status", "measurement"} & set(self._cars[number]))

    def _leader_omega(self, command: Series) -> Series:
        if self._scenario:
            time_gap = self._scenario.setups[1].omega_time_gap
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
        found = {
            key: status[key] for key in (*CONTROL, *SENSED, "lapse", "link_age") if key in status
        }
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
            for key in SENSED if blind.any() else ():
                found[key] = Series(time, np.where(blind, np.nan, status[key].value))
        if "gap" in found:
            found["gap"] = _without_lone_echoes(found["gap"])
        if number == 0:
            return {key: found[key] for key in ("speed", "acceleration") if key in found}
        return found

    def _delivered(self, number: int, vehicle: Vehicle) -> Series:
        """A real car need not listen to the relay, so its controller's own word comes first."""
        car, sent = self._cars.get(number, {}), self._cars.get(number - 1, {}).get("beacon")
        heard, offered = (_from(number - 1, car.get(kind)) for kind in ("heard", "beacon_in"))
        period = self._beacon_period(car.get("link"), heard, offered, sent, car.get("beacon"))
        if period is None:
            return NOTHING
        age = self._signals(number, "status").get("link_age", NOTHING)
        relayed, note = NOTHING, []
        if events := car.get("link"):
            relayed = deliveries.from_events(*self._clock.beacons(events), period)
            relayed = relayed.between(self._window[0], self._window[1] + period)
        elif offered and (listening := vehicle.mode or vehicle.speed):
            relayed = self._arrivals(number, offered, listening, age, period)
            note = ["losses are counted from the numbers of the beacons that arrived"]
        obeyed = relayed and not self._bypassed(number, relayed, heard, age, period)
        if heard and vehicle.mode:
            found = self._arrivals(number, heard, vehicle.mode, age, period)
            if not (sent and found):
                return found
            timed = self._clock.beacons
            return deliveries.of_those_sent(found, *timed(heard), *timed(sent), period)
        if obeyed:
            self._notes += note
            return relayed
        # A simulated controller counts from time 0, though no beacon came then.
        first = period / 2 if self._clock.lockstep else -np.inf
        if own := deliveries.from_link_age(age, period).between(first, np.inf):
            self._notes.append("losses are worked out from each controller's link_age")
        return own

    def _bypassed(
        self, number: int, relayed: Series, heard: Columns | None, age: Series, period: float
    ) -> bool:
        """Whether the relay's losses cannot be shown to have reached the controller."""
        if self._clock.lockstep:
            return False
        if not age:
            if unknown := bool(self._scenario and number in self._scenario.run.external):
                self._notes.append(
                    f"{vehicle_name(number)} published no status, so what it heard is not known"
                )
            return unknown
        if heard and (events := self._cars[number].get("link")):
            bypassed = not events["delivered"][matches(events, heard)[0]].all()
        else:
            bypassed = deliveries.heard_despite(relayed, age, period)
        if bypassed:
            self._notes.append(
                f"{vehicle_name(number)} does not listen to the relay, and did not suffer its "
                "attack; launch it with beacon_topic:=beacon_in"
            )
        return bypassed

    def _arrivals(
        self, number: int, heard: Columns, listening: Series, age: Series, period: float
    ) -> Series:
        heard, time = self._clock.beacons(heard)
        in_flight = period / 2
        if self._scenario and self._clock.lockstep:
            tick, delay = self._scenario.control_period, self._scenario.member(number).link.delay
            in_flight = (link_ticks(delay, tick) - 0.5) * tick
        start, end = listening.time[0], listening.time[-1] - in_flight
        # The recorder may have found this topic later than the controller did, or left it sooner.
        if earlier := age.between(start, time[0] - period / 2).known():
            start = max(start, earlier.time[-1] - earlier.value[-1] + period / 2)
        later = age.between(time[-1] + period / 2, np.inf).known()
        if not self._clock.lockstep and (later.time - later.value > time[-1] + period / 2).any():
            end = min(end, later.time[later.time - later.value > time[-1] + period / 2][0] - period)
        found = deliveries.from_arrivals(heard, time, period, start, end)
        return found.between(self._window[0], self._window[1] + period)

    def _beacon_period(self, *topics: Columns | None) -> float | None:
        if self._scenario:
            return self._scenario.common.controller.beacon_period
        periods = (deliveries.beacon_period(columns) for columns in topics if columns)
        return next((period for period in periods if period), None)


def _without_lone_echoes(gap: Series) -> Series:
    """The range is recorded as the sensor gave it. One sample far short of both others is false."""
    first = np.flatnonzero(np.diff(gap.value, prepend=np.nan) != 0)
    values, lasts = gap.value[first], np.diff(gap.time[first], append=np.inf)
    lone = np.zeros(len(first), bool)
    lone[1:-1] = values[1:-1] < np.fmin(values[:-2], values[2:]) / 2
    lone &= lasts < _LONGEST_ECHO
    held = np.repeat(lone, np.diff(first, append=len(gap.value)))
    return Series(gap.time, np.where(held, np.nan, gap.value))


def _from(sender: int, beacons: Columns | None) -> Columns | None:
    """Those of the right sender that were not refused."""
    if not beacons:
        return None
    rows = (beacons["sender"] == sender) & beacons.get("accepted", True)
    return {key: values[rows] for key, values in beacons.items()} if rows.any() else None
