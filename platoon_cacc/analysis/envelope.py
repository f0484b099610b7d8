"""Whether a run stayed inside what its certificate speaks for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from platoon_cacc.analysis.in_force import InForce
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.scenario.coverage import ONLY_NOISY
from platoon_cacc.scenario.model import Scenario

Span = tuple[float, float]


@dataclass(frozen=True)
class Departure:
    time: float
    vehicle: int
    cause: str


@dataclass(frozen=True)
class Change:
    """From `time` on a follower held another time gap, with a certificate of its own."""

    time: float
    vehicle: int
    time_gap: float
    max_dropouts: int
    any_outage: bool


@dataclass(frozen=True)
class FirstLink:
    """A follower behind a car that was driven by hand, and the bound on that link's gain."""

    vehicle: int
    gain: float


@dataclass(frozen=True)
class Envelope:
    """`inside` is None where the record cannot tell, and `unchecked` then says why.

    `problems` are the ways in which the settings differ from what was certified. If there are
    none, or only noise, `left_at` is the first event that the certificate does not cover.
    """

    inside: bool | None
    max_dropouts: int | None = None
    problems: tuple[str, ...] = ()
    left_at: Departure | None = None
    unchecked: tuple[str, ...] = ()
    any_outage: bool = False  # then `max_dropouts` is only the most that a setting can name
    inside_apart_from_noise: bool | None = False  # what `inside` would be without sensor noise
    # Of the followers' engaged time: that in which the certified law drove, and that they stood.
    certified_share: float | None = None
    standing_share: float | None = None
    changes: tuple[Change, ...] = ()
    first_links: tuple[FirstLink, ...] = ()


def check_envelope(record: RunRecord) -> Envelope:
    scenario = record.scenario
    if record.assumptions:
        return _as_measured(record)
    if scenario is None:
        unknown = ("the data do not hold the run's settings",)
        return Envelope(None, unchecked=unknown, inside_apart_from_noise=None)
    problems = tuple(scenario.certificate_problems())
    if problems not in ((), (ONLY_NOISY,)) or scenario.certificate is None:
        return Envelope(False, problems=problems)
    limit, any_outage = scenario.certificate.max_dropouts, scenario.certificate.any_outage
    departures, course = _course(record, lambda _: (-math.inf, math.inf))
    followers = range(1, len(record.vehicles))
    departures += [each for n in (*followers, 0) for each in _unmodelled(record, scenario, n)]
    departures += () if any_outage else _early_start(record, limit)
    unchecked = tuple(_unchecked(record))
    first = min(departures, key=lambda each: each.time, default=None)
    quiet = False if first else None if unchecked else True
    inside = False if problems else quiet
    return Envelope(inside, limit, problems, first, unchecked, any_outage, quiet, **course)


def code_name(codes: type[IntEnum], code: int) -> str:
    """The name of a mode or reason. A bag from a later release may hold codes unknown here."""
    try:
        return codes(code).name
    except ValueError:
        return f"{codes.__name__.upper()}_{code}"


def mode_at(vehicle: Vehicle, time: float) -> str:
    """Such as "FALLBACK (link lost)"."""
    row = max(0, int(np.searchsorted(vehicle.mode.time, time + 1e-9, "right")) - 1)
    reason = code_name(Reason, int(vehicle.reason.value[row])).lower().replace("_", " ")
    return f"{code_name(Mode, int(vehicle.mode.value[row]))} ({reason})"


def _as_measured(record: RunRecord) -> Envelope:
    """Measurements can refute a certificate's assumptions, but never prove them all."""

    def texts(held: bool | None) -> tuple[str, ...]:
        return tuple(
            f"{record.who(each.vehicle)}, {each.name}: {each.measured}"
            + f" (certified: {each.certified})" * (held is False)
            for each in record.assumptions
            if each.held is held
        )

    departures, course = _course(record, _under_way)
    failed, first = texts(False), min(departures, key=lambda each: each.time, default=None)
    inside = False if failed or first else None
    return Envelope(inside, None, failed, first, texts(None), False, inside, **course)


def _under_way(in_force: InForce) -> Span:
    """A real car starts and ends at rest. It is judged from when it has found its gap."""
    time, mode = in_force.vehicle.mode
    moving = (mode != Mode.OFF) & ~in_force.stood
    if not moving.any():
        return math.inf, math.inf
    begun = moving
    if in_force.drove.any():
        begun = in_force.drove | in_force.unbounded
        begun |= moving & (mode != Mode.REJOIN) & (mode != Mode.COOPERATIVE)
    return time[begun][0], time[moving][-1]


def _course(
    record: RunRecord, judged: Callable[[InForce], Span]
) -> tuple[list[Departure], dict[str, Any]]:
    """The followers' departures in the span that is `judged`, and the envelope's last fields."""
    departures, changes, ticks = list[Departure](), list[Change](), np.zeros(3)
    first_links = []
    for number in range(1, len(record.vehicles)):
        in_force = InForce(record, number)
        if not (in_force.vehicle.setup or record.scenario):
            continue
        engaged = in_force.vehicle.mode.value != int(Mode.OFF)
        ticks += list(map(np.count_nonzero, (engaged, in_force.drove, engaged & in_force.stood)))
        if in_force.certificates:
            departures += _departures(in_force, number, judged(in_force))
        if in_force.behind_driven.any() and not in_force.unbounded.any():
            first_links.append(FirstLink(number, float(in_force.first_link_gains.max())))
        for time, index in zip(*(each[1:] for each in in_force.changes), strict=True):
            claim = in_force.certificates[index]
            values = (claim.time_gap, claim.max_dropouts, claim.any_outage)
            changes.append(Change(round(float(time), 9), number, *values))
    certified, standing = (ticks[1:] / ticks[0]).tolist() if ticks[0] else (None, None)
    shares = {"certified_share": certified, "standing_share": standing}
    return departures, shares | {"changes": tuple(changes), "first_links": tuple(first_links)}


def _first(number: int, time: Array, cause: str) -> Iterator[Departure]:
    return (Departure(round(float(each), 9), number, cause) for each in time[:1])


def _departures(in_force: InForce, number: int, span: Span) -> Iterator[Departure]:
    def when(times: Array, happened: Array) -> Array:
        time, judged = Series(times, happened).between(*span)
        return time[judged]

    vehicle, ticks = in_force.vehicle, in_force.vehicle.mode.time
    if len(time := when(*in_force.too_many_lost)):
        limit = in_force.certificates[in_force.at(time[:1])[0]].max_dropouts
        yield from _first(number, time, f"lost more beacons in a row than the {limit} certified")
    if len(time := when(ticks, vehicle.mode.value != int(Mode.COOPERATIVE))):
        yield from _first(number, time, f"entered {mode_at(vehicle, time[0])}")
    limited = when(ticks, vehicle.limited.value != 0)
    yield from _first(number, limited, "reached an acceleration or jerk limit")
    yield from _first(number, when(ticks, ~in_force.covered), "held a time gap with no certificate")
    yield from _first(
        number, when(ticks, in_force.unbounded), "followed a car that was driven by hand"
    )


def _unmodelled(record: RunRecord, scenario: Scenario, number: int) -> Iterator[Departure]:
    """What the linear loop lacks, and what the plain law has no mode to show."""
    vehicle, sensor = record.vehicles[number], scenario.member(number).sensor
    (time, speed), (gap_time, gap) = vehicle.speed, vehicle.gap
    yield from _first(number, time[speed <= 0], "came to a standstill")
    if number:
        yield from _first(number, gap_time[gap <= 0], "collided")
        # A sensor gives no gap without a target; a simulator gives the true one.
        lost = gap > sensor.max_range if record.ground_truth else np.isnan(gap)
        yield from _first(number, gap_time[lost], "lost its target")
        if sensor.fails_at is not None:
            yield from _first(number, time[time > sensor.fails_at], "lost its sensors")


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
