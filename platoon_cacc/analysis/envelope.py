"""Whether a run stayed inside what its certificate speaks for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from platoon_cacc.analysis.record import RunRecord, Vehicle
from platoon_cacc.analysis.signals import outage_lengths
from platoon_cacc.core.control.modes import Mode, Reason


@dataclass(frozen=True, order=True)
class Departure:
    time: float
    vehicle: int
    cause: str


@dataclass(frozen=True)
class Envelope:
    """`inside` is None where the record cannot tell, and `unchecked` then says why.

    `problems` are the ways in which the settings differ from what was certified. If there are
    none, `left_at` is the first event that the certificate does not cover.
    """

    inside: bool | None
    max_dropouts: int | None = None
    problems: tuple[str, ...] = ()
    left_at: Departure | None = None
    unchecked: tuple[str, ...] = ()


def check_envelope(record: RunRecord) -> Envelope:
    scenario = record.scenario
    if scenario is None:
        return Envelope(None, unchecked=("the data do not hold the run's settings",))
    problems = tuple(scenario.certificate_problems())
    if problems or scenario.certificate is None:
        return Envelope(False, problems=problems)
    limit = scenario.certificate.max_dropouts
    departures = [
        departure
        for number, vehicle in enumerate(record.vehicles[1:], start=1)
        for departure in _departures(vehicle, number, limit)
    ]
    departures += _early_start(record, limit)
    unchecked = tuple(_unchecked(record))
    if departures:
        return Envelope(False, limit, left_at=min(departures), unchecked=unchecked)
    return Envelope(None if unchecked else True, limit, unchecked=unchecked)


def code_name(codes: type[IntEnum], code: int) -> str:
    """The name of a mode or reason. A bag from a later release may hold codes unknown here."""
    try:
        return codes(code).name
    except ValueError:
        return f"{codes.__name__.upper()}_{code}"


def _departures(vehicle: Vehicle, number: int, limit: int) -> Iterator[Departure]:
    def at(time: float, cause: str) -> Departure:
        return Departure(round(float(time), 9), number, cause)

    for row in np.flatnonzero(outage_lengths(vehicle.delivered) > limit)[:1]:
        yield at(
            vehicle.delivered.time[row], f"lost more beacons in a row than the {limit} certified"
        )
    for row in np.flatnonzero(vehicle.mode.value != Mode.COOPERATIVE)[:1]:
        mode = code_name(Mode, int(vehicle.mode.value[row]))
        reason = code_name(Reason, int(vehicle.reason.value[row])).lower().replace("_", " ")
        yield at(vehicle.mode.time[row], f"entered {mode} ({reason})")
    for row in np.flatnonzero(vehicle.limited.value)[:1]:
        yield at(vehicle.limited.time[row], "reached an acceleration or jerk limit")


def _early_start(record: RunRecord, limit: int) -> Iterator[Departure]:
    """No beacon carries the leader's command of time 0. Unless that is 0, one is already lost."""
    omega, link = record.vehicles[0].omega, record.vehicles[1].delivered
    moved = omega and omega.time[0] == 0 and abs(omega.value[0]) > 1e-6
    if moved and len(link.time) >= limit and (link.value[:limit] == 0).all():
        yield Departure(
            round(float(link.time[limit - 1]), 9) if limit else 0.0,
            1,
            f"missed the leader's command at time 0, and so more than the {limit} certified",
        )


def _unchecked(record: RunRecord) -> Iterator[str]:
    followers = record.vehicles[1:]
    if record.missing:
        yield "part of the run was not recorded"
    if not all(vehicle.mode for vehicle in followers):
        yield "not every controller's status was recorded"
    beacons_were_sent = record.scenario and record.scenario.steps > record.scenario.beacon_ticks
    if beacons_were_sent and not all(_link_is_known(each) for each in followers):
        yield "the fate of some beacons was not recorded"
    if not record.lockstep:
        yield "on the wall clock, the loop's delays need not be the certified ones"


def _link_is_known(vehicle: Vehicle) -> bool:
    """Whether the account of a link has no holes, and is as long as the vehicle's own."""
    link, own = vehicle.delivered, vehicle.mode or vehicle.delivered
    if not link or np.isnan(link.value).any():
        return False
    slack = 2.5 * link.period or np.inf
    return bool(link.time[0] - own.time[0] <= slack and own.time[-1] - link.time[-1] <= slack)
