"""Whether the collision guard's assumptions held throughout a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.envelope import Departure
from platoon_cacc.analysis.following import stranger_times
from platoon_cacc.analysis.record import NOTHING, RunRecord, Series, Vehicle
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.lapse_text import lapse_text
from platoon_cacc.scenario.model import Scenario

NO_GUARD = "drove by the plain law, which has no collision guard"
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Guarantee:
    """`held` is None where the record cannot tell. `left_at` is the first lapse of any car."""

    held: bool | None = None
    left_at: Departure | None = None


def check_guarantee(record: RunRecord) -> Guarantee:
    followers = range(1, len(record.vehicles))
    lapses = filter(None, (first_lapse(record, number) for number in followers))
    if first := min(lapses, key=lambda each: each.time, default=None):
        return Guarantee(False, first)
    known = followers and all(is_known(record, number) for number in followers)
    return Guarantee(True if known else None)


def first_lapse(record: RunRecord, number: int) -> Departure | None:
    """Of one follower while it was engaged: what it reported, or what the truth shows."""
    vehicle, scenario = record.vehicles[number], record.scenario
    if scenario and scenario.run.plain:
        return Departure(round(record.span()[0], 9), number, NO_GUARD)
    if not vehicle.lapse:
        return None  # a release before this guard, or a log of other cars
    time, lapse = vehicle.lapse
    found = [(at, lapse_text(int(code))) for at, code in _first(vehicle, vehicle.lapse, lapse > 0)]
    if scenario and number in scenario.setups:
        if number not in scenario.run.external:
            always = np.ones(len(time), bool)
            for cause in _unlike_its_settings(scenario, number):
                found += [(at, cause) for at, _ in _first(vehicle, vehicle.lapse, always)]
            found += _too_steep(scenario, vehicle, number)
        found += _braked_too_hard(record, scenario, number)
    if not found:
        return None
    at, cause = min(found, key=lambda each: each[0])
    return Departure(round(at, 9), number, cause)


def is_known(record: RunRecord, number: int) -> bool:
    """Whether every lapse of a follower would be in the record."""
    vehicle = record.vehicles[number]
    unrecorded = _first(vehicle, vehicle.lapse, np.isnan(vehicle.lapse.value))
    return bool(record.scenario and not record.missing and vehicle.lapse and not unrecorded)


def _first(vehicle: Vehicle, series: Series, wanted: Array) -> list[tuple[float, float]]:
    """The time and value of the first wanted sample at which the vehicle was engaged, if any."""
    if not len(rows := np.flatnonzero(wanted)):
        return []
    engaged = signals.held(vehicle.mode, series.time[rows]) > int(Mode.OFF)
    return [(float(series.time[row]), float(series.value[row])) for row in rows[engaged][:1]]


def _unlike_its_settings(scenario: Scenario, number: int) -> Iterator[str]:
    true, setup = scenario.member(number).vehicle, scenario.setups[number]
    told, response = setup.vehicle, true.tau + true.actuator_delay
    allowed = setup.worst("tau") + setup.worst("actuator_delay") + setup.supervisor.response_margin
    if response > allowed + _ROUNDING:
        yield f"had {response:g} s of lag and dead time, where the guard allows for {allowed:g} s"
    if true.max_braking < told.max_braking:
        yield (
            f"could brake at only {true.max_braking:g} m/s², where the guard counts on "
            f"{told.max_braking:g} m/s²"
        )
    least, most = setup.span("gain")
    if true.gain < told.gain and true.gain * true.max_braking < setup.braking - _ROUNDING:
        least = told.gain  # on which its full braking is counted
    if not least <= true.gain <= most:
        counted = f"{least:g} to {most:g}" if least < most else f"{least:g}"
        yield f"had a driveline gain of {true.gain:g}, where the guard counts on {counted}"


def _grade_at(scenario: Scenario, position: Array) -> Array:
    points = scenario.run.grade_points
    return np.interp(position, [x.position for x in points], [x.grade for x in points])


def _too_steep(scenario: Scenario, vehicle: Vehicle, number: int) -> Iterator[tuple[float, str]]:
    allowed = scenario.setups[number].supervisor.max_descent or 0.0
    descent = Series(vehicle.position.time, 0.0 - _grade_at(scenario, vehicle.position.value))
    for at, value in _first(vehicle, descent, descent.value > allowed + _ROUNDING):
        yield at, f"was on a descent of {value:.1%}, where the guard allows for {allowed:.1%}"


def _braked_too_hard(
    record: RunRecord, scenario: Scenario, number: int
) -> Iterator[tuple[float, str]]:
    allowed = scenario.setups[number].predecessor_braking
    for what, braking in _braking_ahead(record, scenario, number):
        too_hard = braking.value > allowed + _ROUNDING
        for at, _ in _first(record.vehicles[number], braking, too_hard):
            peak = braking.value[too_hard].max()
            cause = f"followed {what} that braked at up to {peak:.2f} m/s²"
            yield at, f"{cause}, where the guard allows for {allowed:g} m/s²"


def _braking_ahead(
    record: RunRecord, scenario: Scenario, number: int
) -> Iterator[tuple[str, Series]]:
    """The true deceleration of whatever was directly ahead. Only simulated cars have a position."""
    ahead, vehicle = record.vehicles[number - 1 : number + 1]
    time, acceleration = ahead.acceleration if ahead.position else NOTHING
    braking = -acceleration
    for start, end in stranger_times(record, number):
        braking[(start <= time) & (time < end)] = np.nan
        ticks, position = vehicle.position.between(start, end)
        if len(ticks) > 4:
            # A cut-in vehicle is recorded only in the gap. A change of target, or a hole in the
            # record, upsets two second differences in a row, so the least of three is taken.
            rear = position + vehicle.gap.between(start, end).value
            slowing = -np.diff(rear, 2) / scenario.control_period**2
            least = np.minimum.reduce([slowing[:-2], slowing[1:-1], slowing[2:]])
            yield "a cut-in vehicle", Series(ticks[1:-3], least)
    yield "a vehicle", Series(time, braking)
