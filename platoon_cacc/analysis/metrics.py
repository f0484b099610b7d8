"""The numbers of a run. What the record cannot tell is None. docs/analysis.md defines each."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from platoon_cacc.analysis import amplification, signals
from platoon_cacc.analysis.envelope import Envelope, check_envelope
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import outside_plain_law


@dataclass(frozen=True)
class VehicleMetrics:
    """In SI units. Those from `gap_min` on are always None for the leader."""

    name: str
    speed_min: float | None
    speed_max: float | None
    speed_std: float | None
    distance: float | None
    acceleration_min: float | None
    acceleration_max: float | None
    jerk_peak: float | None
    gap_min: float | None = None
    collision_time: float | None = None
    time_to_collision_min: float | None = None
    spacing_error_peak: float | None = None
    amplification: float | None = None
    speed_amplification: float | None = None
    longest_dropout: int | None = None
    beacons_lost: int | None = None
    fallback_time: float | None = None


@dataclass(frozen=True)
class Growth:
    """Whether disturbances grew along the string, and by which measure."""

    amplifying: bool
    measure: Literal["omega", "speed"]
    limit: float
    largest: float  # of the ratios from car to car
    vehicle: int  # where that is
    pairs: int  # that have a ratio
    end_to_end: float | None = None  # speed only: the last car's spread over the leader's
    aligned: float | None = None  # speed only, if a ratio is past the limit: with delays taken out


@dataclass(frozen=True)
class Metrics:
    name: str
    duration: float
    collisions: int | None
    growth: Growth | None
    certificate: Envelope
    missing: tuple[str, ...]
    notes: tuple[str, ...]
    vehicles: tuple[VehicleMetrics, ...]

    def to_json(self) -> dict[str, Any]:
        """Plain dicts and lists, as `--json` prints them. An overflowed number becomes None."""
        return dict(json.loads(json.dumps(asdict(self)), parse_constant=lambda _: None))

    def extreme(
        self, key: str, pick: Callable[..., Any] = max, first: int = 0
    ) -> tuple[Any, int] | None:
        """The largest (with `min`, smallest) value from vehicle `first` on, and whose it is."""
        values = [(getattr(each, key), number) for number, each in enumerate(self.vehicles)]
        known = [pair for pair in values[first:] if pair[0] is not None]
        return pick(known, key=lambda pair: round(pair[0], 9)) if known else None


def measure(record: RunRecord) -> Metrics:
    leader_moved = not amplification.hardly_moved(record.vehicles[0].speed)
    with np.errstate(over="ignore", invalid="ignore"):
        vehicles = [_motion(record, number) for number in range(len(record.vehicles))]
        for number in range(1, len(vehicles)):
            vehicles[number] = replace(vehicles[number], **_following(record, number, leader_moved))
    start, end = record.span()
    return Metrics(
        name=record.name,
        duration=round(record.duration or end - start, 9),
        collisions=_collisions(vehicles[1:]),
        growth=_growth(record, vehicles),
        certificate=check_envelope(record),
        missing=record.missing,
        notes=record.notes,
        vehicles=tuple(vehicles),
    )


def _motion(record: RunRecord, number: int) -> VehicleMetrics:
    vehicle = record.vehicles[number]
    speed, acceleration = vehicle.speed.known(), signals.acceleration(record, number).known()
    return VehicleMetrics(
        name=vehicle.name,
        speed_min=_reduced(np.min, speed),
        speed_max=_reduced(np.max, speed),
        speed_std=_reduced(_sample_std, speed),
        distance=_distance(vehicle),
        acceleration_min=_reduced(np.min, acceleration),
        acceleration_max=_reduced(np.max, acceleration),
        jerk_peak=_reduced(_peak, signals.jerk(record, number)),
    )


def _following(record: RunRecord, number: int, leader_moved: bool) -> dict[str, Any]:
    ahead, vehicle = record.vehicles[number - 1 : number + 1]
    gap = vehicle.gap.known()
    touching = gap.time[gap.value <= 0]
    found = {
        "gap_min": _reduced(np.min, gap),
        "collision_time": round(float(touching[0]), 9) if len(touching) else None,
        "time_to_collision_min": _reduced(np.min, signals.time_to_collision(record, number)),
        "spacing_error_peak": _reduced(_peak, vehicle.spacing_error),
        "amplification": amplification.omega_ratio(record, number),
    }
    if leader_moved:
        found["speed_amplification"] = amplification.speed_ratio(ahead.speed, vehicle.speed)
    if vehicle.delivered:
        found["longest_dropout"] = int(signals.outage_lengths(vehicle.delivered).max())
        found["beacons_lost"] = int(np.count_nonzero(vehicle.delivered.value == 0))
    if vehicle.mode:
        period = record.scenario.control_period if record.scenario else vehicle.mode.period
        ticks = int(np.count_nonzero(outside_plain_law(vehicle.mode.value, vehicle.limited.value)))
        found["fallback_time"] = round(period * ticks, 9)
    return found


def _collisions(followers: list[VehicleMetrics]) -> int | None:
    """A count of 0 is given only if every follower's gap is known."""
    count = sum(each.collision_time is not None for each in followers)
    all_known = followers and all(each.gap_min is not None for each in followers)
    return count if count or all_known else None


def _growth(record: RunRecord, vehicles: list[VehicleMetrics]) -> Growth | None:
    by_omega = any(each.amplification is not None for each in vehicles)
    ratios = {
        number: ratio
        for number, each in enumerate(vehicles)
        if (ratio := each.amplification if by_omega else each.speed_amplification) is not None
    }
    if not ratios:
        return None
    worst = max(ratios, key=ratios.__getitem__)
    largest, pairs = ratios[worst], len(ratios)
    if by_omega:
        bound = amplification.omega_bound(record)
        return Growth(largest > bound, "omega", bound, largest, worst, pairs)
    speeds = [vehicle.speed for vehicle in record.vehicles]
    overall = amplification.speed_ratio(speeds[0], speeds[-1])
    limit, aligned = amplification.SPEED_RATIO_LIMIT, None
    if max(largest, overall or 0.0) > limit:
        again = [amplification.aligned_speed_ratio(*speeds[i - 1 : i + 1]) for i in ratios]
        aligned = max(*again, math.prod(again))
    grew = aligned is not None and aligned > limit
    return Growth(grew, "speed", limit, largest, worst, pairs, overall, aligned)


def _distance(vehicle: Vehicle) -> float | None:
    if position := vehicle.position.known():
        return float(position.value[-1] - position.value[0])
    time, speed = vehicle.speed.known()
    return float(np.sum(np.diff(time) * (speed[1:] + speed[:-1])) / 2) if len(time) else None


def _reduced(reduce: Callable[[Array], Any], series: Series) -> float | None:
    values = series.known().value
    result = float(reduce(values)) if len(values) else math.nan
    return result if math.isfinite(result) else None


def _sample_std(values: Array) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else math.nan


def _peak(values: Array) -> float:
    return float(np.abs(values).max())
