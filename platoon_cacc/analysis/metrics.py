"""The numbers of a run. What the record cannot tell is None. docs/analysis.md defines each."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from platoon_cacc.analysis import amplification, detection, driving, following, growth, signals
from platoon_cacc.analysis.comfort import strains
from platoon_cacc.analysis.contact import contact, time_to_collision
from platoon_cacc.analysis.detection import Lie
from platoon_cacc.analysis.envelope import Envelope, check_envelope
from platoon_cacc.analysis.growth import Growth
from platoon_cacc.analysis.guarantee import Guarantee, check_guarantee
from platoon_cacc.analysis.incident import Incident
from platoon_cacc.analysis.record import Assumption, RunRecord, Series, Vehicle
from platoon_cacc.analysis.throughput import throughput_of
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode, outside_plain_law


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
    emergencies: int | None = None
    mode_changes: int | None = None
    comfort: float | None = None
    harmless_overlap: float | None = None
    detection_time: float | None = None
    false_alarms: int | None = None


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
    incidents: tuple[Incident, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    lies: tuple[Lie, ...] = ()
    guarantee: Guarantee = field(default_factory=Guarantee)
    flow: float | None = None  # vehicles an hour
    mean_time_gap: float | None = None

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
    record = amplification.bounded(record)
    # Behind a steady leader, a ratio of speeds would compare noise with noise.
    quiet = following.strings(record)[0] if amplification.steady_leader(record) else range(0)
    with np.errstate(over="ignore", invalid="ignore"):
        vehicles = [_motion(record, number) for number in range(len(record.vehicles))]
        for number in range(record.has_leader, len(vehicles)):
            vehicles[number] = replace(vehicles[number], **_following(record, number, quiet))
        # Simulated cars pass through each other, so after a collision their motion means nothing.
        hits = [each.collision_time for each in vehicles if record.ground_truth]
        until = min((time for time in hits if time is not None), default=math.inf)
        incidents = driving.find_incidents(record, [each.comfort for each in vehicles], until)
        grown = _growth(record, vehicles)
    start, end = record.span()
    return Metrics(
        name=record.name,
        duration=round(record.duration or end - start, 9),
        collisions=_collisions(vehicles[record.has_leader :]),
        growth=grown,
        certificate=check_envelope(record),
        missing=record.missing,
        notes=(*record.notes, *record.time_gap_warnings(), *_overlap_notes(record, vehicles)),
        vehicles=tuple(vehicles),
        incidents=incidents,
        assumptions=record.assumptions,
        lies=tuple(lie for n in range(len(vehicles)) for lie in detection.lies_to(record, n)),
        guarantee=check_guarantee(record),
        **(throughput_of(record)._asdict() if until == math.inf else {}),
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


def _following(record: RunRecord, number: int, quiet: range) -> dict[str, Any]:
    vehicle = record.vehicles[number]
    time = signals.coarse(vehicle.speed.known()).time
    shares = [each.value / each.limit for each in strains(record, number, time).values()]
    found = {
        "gap_min": _reduced(np.min, vehicle.gap),
        **contact(record, number)._asdict(),
        "time_to_collision_min": _reduced(np.min, time_to_collision(record, number)),
        "spacing_error_peak": _reduced(_peak, vehicle.spacing_error),
        "comfort": _reduced(_peak, Series(time, np.fmax.reduce(shares))),
    }
    if number:
        found["amplification"] = amplification.omega_ratio(record, number)
    if number and number not in quiet:
        speeds = following.neighbours(record, number, "speed")
        found["speed_amplification"] = amplification.speed_ratio(*speeds)
    if vehicle.delivered:
        found["longest_dropout"] = int(signals.outage_lengths(vehicle.delivered).max())
        found["beacons_lost"] = int(np.count_nonzero(vehicle.delivered.value == 0))
    if vehicle.mode:
        period = record.scenario.control_period if record.scenario else vehicle.mode.period
        ticks = int(np.count_nonzero(outside_plain_law(vehicle.mode.value, vehicle.limited.value)))
        found["fallback_time"] = round(period * ticks, 9)
        found["emergencies"] = len(driving.entries(vehicle.mode, Mode.EMERGENCY))
        found["mode_changes"] = len(driving.changes(vehicle.mode))
        delays = [lie.detection_time for lie in detection.lies_to(record, number)]
        found["detection_time"] = max((each for each in delays if each is not None), default=None)
        if detection.knows_the_truth(record):
            found["false_alarms"] = len(detection.unexplained_alarms(record, number))
    return found


def _collisions(followers: list[VehicleMetrics]) -> int | None:
    """A count of 0 is given only if every follower's gap is known."""
    count = sum(each.collision_time is not None for each in followers)
    all_known = followers and all(each.gap_min is not None for each in followers)
    return count if count or all_known else None


def _growth(record: RunRecord, vehicles: list[VehicleMetrics]) -> Growth | None:
    for key, judge in (
        ("amplification", growth.by_omega),
        ("speed_amplification", growth.by_speed),
    ):
        values = enumerate(getattr(each, key) for each in vehicles)
        if ratios := {number: ratio for number, ratio in values if ratio is not None}:
            return judge(record, ratios)
    return None


def _overlap_notes(record: RunRecord, vehicles: list[VehicleMetrics]) -> list[str]:
    depths = {
        n: x.harmless_overlap for n, x in enumerate(vehicles) if x.harmless_overlap is not None
    }
    if not depths:
        return []
    return [
        f"the gap shows an overlap of up to {max(depths.values()):.2f} m ahead of "
        f"{', '.join(map(record.who, depths))}; between standing cars, or where the speeds keep "
        "them apart, that is taken for position error"
    ]


def _distance(vehicle: Vehicle) -> float | None:
    if position := vehicle.position.known():
        return float(position.value[-1] - position.value[0])
    speed = vehicle.speed.known()
    return float(signals.integral(speed).value[-1]) if speed else None


def _reduced(reduce: Callable[[Array], Any], series: Series) -> float | None:
    values = series.known().value
    result = float(reduce(values)) if len(values) else math.nan
    return result if math.isfinite(result) else None


def _sample_std(values: Array) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else math.nan


def _peak(values: Array) -> float:
    return float(np.abs(values).max())
