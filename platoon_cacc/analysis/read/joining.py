"""Joins the bags of real cars, each on its own clock, into the record of one drive."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from platoon_cacc.analysis.read.alignment import Offset, find_offset, made_at, matches
from platoon_cacc.analysis.read.assumptions import recorded_assumptions
from platoon_cacc.analysis.read.car_bags import CarBag, load_cars
from platoon_cacc.analysis.read.clocks import SAME_CLOCK
from platoon_cacc.analysis.read.platoon_bag import record_of
from platoon_cacc.analysis.read.platoon_topics import Loaded
from platoon_cacc.analysis.record import (
    NOTHING,
    RunRecord,
    Series,
    Vehicle,
    leader_omega,
    vehicle_name,
)
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.core.world.settings import Window
from platoon_cacc.data.bags import Columns
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.model import Member, Scenario

MOVING = 0.1  # m/s
TRACE_PERIOD = 0.2  # s between the leader's speeds in the drive's settings
_LONGEST_HOLD = 10**8  # ns
_TICKING = ("status", "measurement", "command")


@dataclass(frozen=True, kw_only=True)
class RealCar(Vehicle):
    bag: Path


def read_cars(paths: Sequence[Path], name: str) -> RunRecord:
    """Time is the first car's. It starts when all are engaged, or when one moves before that."""
    cars = {car.number: car for car in load_cars(paths)}
    notes = [f"{vehicle_name(car.number)}: {note}" for car in cars.values() for note in car.notes]
    damaged = [str(car.number) for car in cars.values() if car.notes]
    for car in [each for each in cars.values() if "measurement" not in each.topics]:
        notes.append(f"{car.path} holds no measurement, and was left out")
        del cars[car.number]
    if not cars:
        raise InputError(f"{paths[0]}: no measurement was recorded; the driver was silent")
    two_way = _align(cars, notes)
    start, end = _span(list(cars.values()))
    latencies = {n: _latency(cars.get(n - 1), car, start, end) for n, car in cars.items()}
    engaged_at = {number: (_engaged_at(car) - start) / 1e9 for number, car in cars.items()}
    for car in cars.values():
        car.topics = _between(car.topics, start, end)
    scenario = _scenario(cars, engaged_at, start, end, notes)
    topics = {number: car.topics for number, car in cars.items()}
    settings = "" if scenario else next(iter(cars.values())).settings
    record = record_of(Loaded(None, topics, settings, scenario, notes), name, start)
    vehicles = tuple(
        _completed(vehicle, cars[number], latencies[number], start) if number in cars else vehicle
        for number, vehicle in enumerate(record.vehicles)
    )
    scripted = 0 in cars and "command" in cars[0].topics
    if scripted and len(vehicles) > 1 and (behind := vehicles[1].setup):
        vehicles = (replace(vehicles[0], omega=_omega(cars[0], behind, start)), *vehicles[1:])
    missing = record.missing
    if damaged and not missing:
        missing = (f"has a bag that is not whole, that of vehicle {', '.join(damaged)}",)
    source = f"the cars' bags in {os.path.commonpath([os.path.abspath(p) for p in paths])}"
    record = replace(record, vehicles=vehicles, source=source, missing=missing)
    return replace(record, assumptions=tuple(recorded_assumptions(record, two_way)))


def _align(cars: dict[int, CarBag], notes: list[str]) -> set[int]:
    """Put every car on the first one's clock. Returns those for which round trips did that."""
    offsets: dict[int, Offset | None] = {}
    for number, car in cars.items():
        sent = cars[number - 1].topics.get("beacon") if number - 1 in cars else None
        # The earliest account of a beacon is the one that the relay has not yet held up.
        accounts = [car.topics[key] for key in ("received", "link", "heard") if key in car.topics]
        found = (find_offset(sent, each) for each in accounts if sent)
        offsets[number] = next(filter(None, found), None)
    first, chain = next(iter(cars.values())), list[Offset]()
    for number, car in cars.items():
        chain = [offset, *chain] if (offset := offsets[number]) else []
        for kind, columns in car.topics.items():
            time = made_at(columns) if kind in (*_TICKING, "beacon") else columns["log_time"]
            columns["log_time"] = time = _along(chain, time)
            order = np.argsort(time, kind="stable")
            columns.update({key: values[order] for key, values in columns.items()})
        if car is not first and not chain:
            notes.append(_unaligned(car, first))
        elif offset and abs(ahead := _lead(chain)) >= SAME_CLOCK:
            notes.append(
                f"by the beacons, the clock of {vehicle_name(number)} is {abs(ahead):,.3f} s "
                f"{'ahead' if ahead > 0 else 'behind'}, and was shifted"
            )
    return {number for number, offset in offsets.items() if offset and offset.two_way}


def _along(chain: Sequence[Offset], time: Array) -> Array:
    for each in chain:
        time = each.to_sender(time)
    return time


def _lead(chain: Sequence[Offset]) -> float:
    return float(np.median(chain[0].time - _along(chain, chain[0].time))) / 1e9


def _unaligned(car: CarBag, first: CarBag) -> str:
    own, other = (each.topics["measurement"]["log_time"] for each in (car, first))
    problem = f"no beacon ties {car.path} to a bag of the car ahead"
    if own[0] > other[-1] or own[-1] < other[0]:
        raise InputError(f"{problem}, and by the clocks it is not of the drive in {first.path}")
    return f"{problem}, so its clock is taken to be right, and times may not compare across it"


def _engaged_at(car: CarBag) -> int:
    """When it was first engaged or, if never, began to measure."""
    if (commands := car.topics.get("command")) and commands["engaged"].any():
        return int(commands["log_time"][np.argmax(commands["engaged"])])
    return int(car.topics["measurement"]["log_time"][0])


def _span(cars: Sequence[CarBag]) -> tuple[int, int]:
    """The cars are started and ended one by one. That is left out for as long as all stand."""
    measured = [car.topics["measurement"] for car in cars]
    moving = np.concatenate([each["log_time"][np.abs(each["speed"]) > MOVING] for each in measured])
    start, end = max(map(_engaged_at, cars)), min(each["log_time"][-1] for each in measured)
    start, end = int(moving.min(initial=start)), int(moving.max(initial=end))
    if start >= end:
        times = np.concatenate([each["log_time"] for each in measured])
        return int(times.min()), int(times.max())
    return start, end


def _between(topics: dict[str, Columns], start: int, end: int) -> dict[str, Columns]:
    """A car's last values from just before the start hold at it, so that all begin together."""
    kept = {}
    for kind, columns in topics.items():
        if kind == "certificate":  # it holds from whenever it was proved
            kept[kind] = columns
            continue
        time = columns["log_time"]
        first, last = np.searchsorted(time, start), np.searchsorted(time, end, "right")
        held = kind in _TICKING and 0 < first < last and start - time[first - 1] < _LONGEST_HOLD
        held = held and time[first] > start
        if first < last:
            kept[kind] = {key: values[first - int(held) : last] for key, values in columns.items()}
            kept[kind]["log_time"] = np.maximum(kept[kind]["log_time"], start)
    return kept


def _series(time: Array, values: Array, start: int) -> Series:
    time, rows = np.unique(time, return_index=True)
    return Series((time - start) / 1e9, values[rows])


def _latency(ahead: CarBag | None, car: CarBag, start: int, end: int) -> Series:
    """From one controller to the next."""
    sent, heard = ahead and ahead.topics.get("beacon"), car.topics.get("heard")
    if not (sent and heard):
        return NOTHING
    there, here = matches(sent, heard)
    there, here = there[heard["accepted"][here]], here[heard["accepted"][here]]
    time = heard["log_time"][here]
    seconds = np.maximum(0.0, (time - sent["log_time"][there]) / 1e9)
    return _series(time, seconds, start).between(0.0, (end - start) / 1e9)


def _completed(vehicle: Vehicle, car: CarBag, latency: Series, start: int) -> Vehicle:
    setup, engaged = car.scenario.setups[1] if car.scenario else None, NOTHING
    if commands := car.topics.get("command"):
        engaged = _series(commands["log_time"], commands["engaged"], start)
    elif car.never_commanded:
        engaged = Series(vehicle.speed.time, np.zeros(len(vehicle.speed.time), bool))
    vehicle = replace(vehicle, latency=latency, setup=setup, engaged=engaged)
    return RealCar(**vars(vehicle), bag=car.path)


def _omega(leader: CarBag, behind: Setup, start: int) -> Series:
    """From a scripted leader's beacons, which unlike its commands say 0 while the brakes hold."""
    if not (sent := leader.topics.get("beacon")):
        return NOTHING
    time, command = _series(sent["log_time"], sent["command"], start)
    weight = filter_weight(behind.omega_time_gap, behind.controller.beacon_period)
    return Series(time[1:], leader_omega(command, weight)[1:])


def _scenario(
    cars: dict[int, CarBag], engaged_at: dict[int, float], start: int, end: int, notes: list[str]
) -> Scenario | None:
    """Each car's settings at its start, behind the speeds of the first car."""
    known = {number: car.scenario for number, car in cars.items() if car.scenario}
    if len(known) < len(cars) or not (follower := min(known.keys() - {0}, default=0)):
        return None
    base, count, duration = known[follower], max(cars) + 1, (end - start) / 1e9
    members = {n: _from_the_start(each.common, engaged_at[n]) for n, each in known.items()}
    common = members[follower]
    if 0 in members:
        members[0] = replace(common, vehicle=members[0].vehicle)
    times = np.arange(0.0, duration + TRACE_PERIOD, TRACE_PERIOD).round(3)
    speeds = np.zeros(len(times))
    if measured := cars[min(cars)].topics.get("measurement"):
        speeds = np.interp(times, (measured["log_time"] - start) / 1e9, measured["speed"])
    try:
        return replace(
            base,
            run=replace(
                base.run,
                description="A drive of real cars",
                vehicles=count,
                duration=round(duration, 3),
                external=tuple(range(count)),
            ),
            leader=LeaderSettings(
                times=tuple(times.tolist()), speeds=tuple(speeds.clip(0).round(3).tolist())
            ),
            common=common,
            overrides={number: each for number, each in members.items() if each != common},
        )
    except InputError as error:
        notes.append(f"the cars' settings do not make one scenario: {error}")
        return None


def _from_the_start(member: Member, engaged_at: float) -> Member:
    """A car's relay counts time from when that car is engaged."""

    def shifted(time: float) -> float:
        return round(max(0.0, time + engaged_at), 3)

    spans = [(shifted(w.start), w.end and shifted(w.end)) for w in member.link.blackouts]
    windows = tuple(Window(begin, until) for begin, until in spans if until != begin)
    return replace(member, link=replace(member.link, blackouts=windows))
