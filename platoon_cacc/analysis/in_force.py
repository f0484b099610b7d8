"""Which certificate was in force on each of a follower's ticks, and whether its law drove."""

from __future__ import annotations

import functools
import math

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.record import RunRecord, Series
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.modes import Mode


class InForce:
    """A follower has one certificate, and another for each time gap that it proved while driving.

    One is in force from when its time gap is reached until that of another is.
    """

    certificates: list[Certificate]  # those that speak for its loop, each at its own time gap
    covered: Array  # for each tick: the time gap was that of a certificate
    behind_driven: Array  # for each tick: it followed a car that beaconed its measured acceleration
    changes: Series  # the index of each certificate as it came into force

    def __init__(self, record: RunRecord, number: int) -> None:
        self.vehicle = vehicle = record.vehicles[number]
        self.certificates, ticks = _fitting(record, number), vehicle.mode.time
        gaps = [each.time_gap for each in self.certificates]
        held = vehicle.time_gap.value if vehicle.time_gap else gaps[:1]  # none changes offline
        which = np.full(len(ticks), -1, np.int16)
        for index, time_gap in enumerate(gaps):
            which[np.broadcast_to(np.isclose(held, time_gap, 1e-9, 0.0), len(ticks))] = index
        self.covered = which >= 0
        changes = np.diff(which[self.covered], prepend=-1) != 0
        ahead, self.behind_driven = record.vehicles[number - 1], np.zeros(len(ticks), bool)
        if ahead.engaged and vehicle.setup:
            moving = signals.held(ahead.speed, ticks) > vehicle.setup.supervisor.stop_speed
            self.behind_driven = moving & (signals.held(ahead.engaged, ticks) == 0)
            self.behind_driven &= (vehicle.mode.value != Mode.OFF) & ~self.stood
        self.changes = Series(ticks[self.covered][changes], which[self.covered][changes])

    def at(self, time: Array) -> Array:
        """The index of the certificate in force. The first also holds before it is reached."""
        rows = np.searchsorted(self.changes.time[1:], time, "right")
        return self.changes.value[rows] if self.changes else np.zeros(len(time), int)

    @functools.cached_property
    def first_link_gains(self) -> Array:
        """On each tick that is `behind_driven`, that link's own bound; infinite if it has none."""
        gains = [each.first_link_gain or math.inf for each in self.certificates] or [math.inf]
        return np.array(gains)[self.at(self.vehicle.mode.time[self.behind_driven])]

    @functools.cached_property
    def unbounded(self) -> Array:
        """For each tick, whether it was behind a driven car with no bound for that."""
        found = self.behind_driven.copy()
        found[self.behind_driven] = np.isinf(self.first_link_gains)
        return found

    @functools.cached_property
    def too_many_lost(self) -> Series:
        """For each beacon, whether its outage had passed the Δ that was in force."""
        link = self.vehicle.delivered
        limits = [math.inf if each.any_outage else each.max_dropouts for each in self.certificates]
        allowed = np.array(limits or [math.inf])[self.at(link.time)]
        return Series(link.time, signals.outage_lengths(link) > allowed)

    @functools.cached_property
    def drove(self) -> Array:
        """For each tick, whether the certified law drove a moving car, with no limit and in Δ."""
        vehicle, ticks = self.vehicle, self.vehicle.mode.time
        drove = self.covered & (vehicle.mode.value == int(Mode.COOPERATIVE))
        drove &= (vehicle.limited.value == 0) & ~self.stood & ~self.unbounded
        if (lost := self.too_many_lost).value.any():
            drove &= signals.held(lost, ticks) != 1
        return drove

    @functools.cached_property
    def stood(self) -> Array:
        mode, speed = self.vehicle.mode, self.vehicle.speed
        speeds = speed.value if speed.time is mode.time else signals.held(speed, mode.time)
        return (mode.value == int(Mode.HOLD)) | (speeds <= 0)


def _fitting(record: RunRecord, number: int) -> list[Certificate]:
    """A simulated car is judged by its true loop, and so by `Scenario.certificate_problems`."""
    vehicle, setup = record.vehicles[number], record.setup_of(number)
    own = vehicle.setup.certificate if vehicle.setup else None
    found = [
        each
        for each in (own, *vehicle.certificates)
        if each and setup and not setup.loop._replace(time_gap=each.time_gap).problems(each)
    ]
    if not vehicle.setup and record.scenario and record.scenario.certificate:
        found.insert(0, record.scenario.certificate)
    return list({each.time_gap: each for each in found}.values())
