"""The run record: what is known about one run, wherever it came from."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.law import unfiltered
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.model import Scenario

MAX_RUNS = 6  # in one comparison


class Series(NamedTuple):
    """Samples in order of time. Each signal keeps its own times, so that none is resampled."""

    time: Array
    value: Array

    def known(self) -> Series:
        """Without the samples that are NaN or infinite."""
        value = np.ascontiguousarray(self.value)
        finite = np.isfinite(value)
        return (
            Series(self.time, value) if finite.all() else Series(self.time[finite], value[finite])
        )

    def between(self, start: float, end: float) -> Series:
        rows = slice(np.searchsorted(self.time, start), np.searchsorted(self.time, end, "right"))
        return Series(self.time[rows], self.value[rows])

    @property
    def period(self) -> float:
        """The usual time between samples; 0 with fewer than two."""
        time = self.time[:2001]
        steps = np.sort(time[1:] - time[:-1])  # np.median takes ten times as long
        return float(steps[len(steps) // 2] + steps[~(len(steps) // 2)]) / 2 if len(steps) else 0.0

    def __bool__(self) -> bool:
        return len(self.time) > 0


NOTHING = Series(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Vehicle:
    """One vehicle's signals, in SI units. One that was not recorded is empty."""

    name: str
    speed: Series = NOTHING
    position: Series = NOTHING
    acceleration: Series = NOTHING
    gap: Series = NOTHING
    gap_rate: Series = NOTHING  # only where a sensor gave it
    spacing_error: Series = NOTHING
    omega: Series = NOTHING
    mode: Series = NOTHING  # these three share their times
    reason: Series = NOTHING
    limited: Series = NOTHING
    time_gap: Series = NOTHING  # the one in force; this and the next only a bag has, on those times
    link_age: Series = NOTHING
    delivered: Series = NOTHING  # per beacon sent to this vehicle: 1, 0, or NaN if not recorded
    following: Series = NOTHING  # 0 while the data say that it followed another car, or none
    behind_previous: bool = True  # False if cars are missing between it and the one before it
    latency: Series = NOTHING  # of each beacon heard; these two are a real car's
    setup: Setup | None = None
    engaged: Series = (
        NOTHING  # 0 while a person drove a real car, which then beacons what it measures
    )
    certificates: tuple[Certificate, ...] = ()  # that it proved while driving; all are checked
    lapse: Series = NOTHING  # of the guard: its own, or else the road's; NaN if not recorded

    def signals(self) -> Iterator[Series]:
        return (each for each in vars(self).values() if isinstance(each, Series) and each)


@dataclass(frozen=True)
class Assumption:
    """Something that a certificate assumes, held against what was measured on a real car."""

    vehicle: int
    name: str  # such as "longest outage"
    measured: str  # "23 beacons", or why it cannot be told
    certified: str  # "up to 5"
    held: bool | None


@dataclass(frozen=True)
class RunRecord:
    """A run, leader first.

    `notes` say what was understood or repaired on reading. `missing` says which parts of the run
    the record lacks, such as its end; the verdict repeats these.
    """

    name: str
    vehicles: tuple[Vehicle, ...]
    source: str = ""
    scenario: Scenario | None = None
    ground_truth: bool = False  # the motion is a simulator's own, free of sensor noise
    lockstep: bool = False  # every controller stepped exactly on the simulator's ticks
    notes: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    recorded_settings: str = ""
    duration: float | None = None  # of the whole recording, if that is more than the signals show
    has_leader: bool = True  # False if the first vehicle is a follower, whose leader was not logged
    assumptions: tuple[Assumption, ...] = ()  # measured, so only for a run on the wall clock

    def span(self) -> tuple[float, float]:
        """The times of the first and the last sample."""
        return self._span

    @functools.cached_property
    def _span(self) -> tuple[float, float]:
        times = [each.time for vehicle in self.vehicles for each in vehicle.signals()]
        return float(min(time[0] for time in times)), float(max(time[-1] for time in times))

    def who(self, number: int) -> str:
        """A vehicle in a sentence. One with a name of its own goes by that, not by its place."""
        name = self.vehicles[number].name
        if name in (vehicle_name(number), "vehicle"):
            return f"vehicle {number}"
        return name if re.match(r"(?i)(veh|vehicle|car)( |$)", name) else f"vehicle {name}"

    def setup_of(self, number: int) -> Setup | None:
        """What a follower's controller was told, if that is known."""
        own = self.vehicles[number].setup
        return own or (self.scenario.setups.get(number) if self.scenario else None)

    def time_gap_warnings(self) -> list[str]:
        """The supervisor of format 1 held what it was told.

        That of format 2 may have held another time gap than today's, which its first gaps show.
        """
        lines = self.recorded_settings.splitlines() if self.scenario else []
        if self.scenario is None or "format_version: 1" in lines:
            return []
        if "format_version: 2" in lines:
            plants = self.scenario.plants()
            for ahead, own, vehicle in zip(plants, plants[1:], self.vehicles[1:], strict=False):
                gap = ahead.position - ahead.length - own.position
                if not vehicle.gap or abs(vehicle.gap.value[0] - gap) > 1e-6:
                    return []
        return self.scenario.time_gap_warnings()

    def settings_text(self) -> str:
        """A scenario file that repeats the run; empty if the settings are not known."""
        return self.recorded_settings or (scenario_text(self.scenario) if self.scenario else "")


def from_trace(trace: Trace, scenario: Scenario, name: str = "simulation") -> RunRecord:
    """The record of an offline run. It shares the trace's arrays, but for the most used."""
    trace = replace(trace, speed=np.asfortranarray(trace.speed), mode=np.asfortranarray(trace.mode))

    def columns(number: int, *signals: str) -> dict[str, Any]:
        return {each: Series(trace.time, getattr(trace, each)[:, number]) for each in signals}

    motion = ("speed", "position", "acceleration")
    weight = filter_weight(scenario.setups[1].omega_time_gap, scenario.control_period)
    omega = Series(trace.time, leader_omega(trace.command[:, 0], weight))
    vehicles = [Vehicle(vehicle_name(0), omega=omega, **columns(0, *motion))]
    for number in range(1, scenario.run.vehicles):
        control = ("spacing_error", "omega", "mode", "reason", "limited", "lapse")
        own = columns(number, *motion, "gap", *control)
        delivered = Series(trace.beacon_time, trace.delivered[:, number])
        vehicles.append(Vehicle(vehicle_name(number), delivered=delivered, **own))
    return RunRecord(
        name,
        tuple(vehicles),
        source="offline simulation",
        scenario=scenario,
        ground_truth=True,
        lockstep=True,
        notes=scenario.notes,
    )


def leader_omega(command: Array, weight: float) -> Array:
    """The input for which the time gap filter, starting at rest, would give `command`."""
    return unfiltered(np.concatenate(([0.0], command[:-1])), command, weight)


def law_names(scenario: Scenario) -> str:
    """The followers' laws. A user's own goes by its file."""
    names = dict.fromkeys(setup.controller.law for setup in scenario.setups.values())
    own = scenario.own_law.path.name if scenario.own_law else "own"
    return ", ".join(own if name == "own" else name for name in names)


def vehicle_name(number: int) -> str:
    return f"vehicle_{number}"
