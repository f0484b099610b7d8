"""Whether disturbances grew along the string, once noise and gap manoeuvres are allowed for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from platoon_cacc.analysis import amplification, following, signals
from platoon_cacc.analysis.detection import lies_to
from platoon_cacc.analysis.driving import PASSED_ON
from platoon_cacc.analysis.record import RunRecord, Vehicle
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.loop import CERTIFIED_LAWS

NOISE, GAPS, LIES = "noise", "gap manoeuvres", "false beacons"
STEPS = "steps in the command"  # of a law with no filter, whose ω is worked out backwards
NOISE_ACCELERATION = 0.15  # m/s², the RMS that sensor noise may give a road car
# Opening or closing a gap changes the speed by this share and back, at these usual and peak m/s².
GAP_SPEED_SHARE, GAP_ACCELERATION, GAP_PEAK = 0.15, 0.5, 1.2
_ROAD_SPEED = 10.0  # m/s; for slower vehicles the accelerations above shrink in proportion


@dataclass(frozen=True)
class Growth:
    """Whether disturbances grew along the string, and by which measure."""

    amplifying: bool
    measure: Literal["omega", "speed"]
    limit: float
    largest: float  # of the ratios from car to car
    vehicle: int  # where that is
    pairs: int  # that have a ratio
    end_to_end: float | None = None  # speed only: the spread of the last car over the first one's
    aligned: float | None = None  # speed only, if a ratio is past the limit: less delays and noise
    ends: tuple[int, int] | None = None  # those two cars
    explained_by: tuple[str, ...] = ()  # ω only: why a ratio past the limit is not growth


def by_omega(record: RunRecord, ratios: Mapping[int, float]) -> Growth | None:
    """None if nothing but noise and the supervisor's own manoeuvres moved the cars."""
    worst, bound = max(ratios, key=ratios.__getitem__), amplification.omega_bound(record)
    past = ratios[worst] > bound
    causes = (NOISE,) * noisy(record) + (GAPS,) * moved_gaps(record)
    causes += (LIES,) * any(lies_to(record, number) for number in range(len(record.vehicles)))
    setups = record.scenario.setups.values() if record.scenario else ()
    causes += (STEPS,) * any(each.controller.law not in CERTIFIED_LAWS for each in setups)
    if causes:
        disturbed, grew = _motion(record, NOISE in causes)
        if not disturbed:
            return None
        if past and not grew:
            return Growth(
                False, "omega", bound, ratios[worst], worst, len(ratios), explained_by=causes
            )
    return Growth(past, "omega", bound, ratios[worst], worst, len(ratios))


def by_speed(record: RunRecord, ratios: Mapping[int, float]) -> Growth:
    worst, limit = max(ratios, key=ratios.__getitem__), amplification.SPEED_RATIO_LIMIT
    chains = [[n for n in string if n in ratios] for string in following.strings(record)]
    overall, ends = None, None
    for string, chain in zip(following.strings(record), chains, strict=True):
        pair = (chain[0] - 1, string[-1]) if chain else None
        ratio = pair and amplification.speed_ratio(*following.ends(record, *pair))
        if ratio and ratio > (overall or 0):
            overall, ends = ratio, pair
    aligned = None
    if max(ratios[worst], overall or 0.0) > limit:
        again = {
            n: amplification.aligned_speed_ratio(*following.neighbours(record, n, "speed"))
            for n in ratios
        }
        aligned = max(*again.values(), *(math.prod(map(again.__getitem__, x)) for x in chains if x))
    grew = aligned is not None and aligned > limit
    return Growth(grew, "speed", limit, ratios[worst], worst, len(ratios), overall, aligned, ends)


def noisy(record: RunRecord) -> bool:
    """Whether there was noise in the sensors or the timing, or may have been."""
    if not (record.scenario and record.ground_truth and record.lockstep):
        return True
    sensors = (record.scenario.member(i).sensor for i in record.scenario.setups)
    return any(
        each.speed_noise or each.acceleration_noise or each.gap_noise or each.gap_rate_noise
        for each in sensors
    )


def moved_gaps(record: RunRecord) -> bool:
    return any(map(_manoeuvres, record.vehicles))


def _manoeuvres(vehicle: Vehicle) -> int:
    """The gap follows a jammer so slowly that all outages together count as one, and back."""
    if not vehicle.mode:
        return 0
    off = np.isin(vehicle.mode.value, (Mode.FALLBACK, Mode.REJOIN))
    jammed = np.isin(vehicle.reason.value, (Reason.LINK_LOST, Reason.CLOSING_UP_AFTER_FALLBACK))
    outages = len(signals.stretches(off & jammed))
    return len(signals.stretches(off & ~jammed)) + 2 * bool(outages)


def _motion(record: RunRecord, with_noise: bool) -> tuple[bool, bool]:
    """Whether any car accelerated more than noise and gaps explain, and whether that grew.

    By the triangle inequality, each cause adds at most its own norm to that of a car's
    acceleration. A string that does not amplify passes on no more than that. The norms are L2
    and, since a short lunge hardly shows in that, the peak.
    """
    top = max(np.abs(record.vehicles[0].speed.known().value).max(initial=0.0), 1.0)
    scale, (start, end) = min(1.0, top / _ROAD_SPEED), record.span()
    noise = with_noise * scale * NOISE_ACCELERATION * np.array([math.sqrt(end - start), 2])
    one_manoeuvre = 2 * GAP_SPEED_SHARE * top * scale * GAP_ACCELERATION  # ∫a² dt
    margins = np.array([amplification.SPEED_RATIO_LIMIT, PASSED_ON])
    disturbed = grew = False
    given, manoeuvres = np.full(2, math.inf), 0
    for number, vehicle in enumerate(record.vehicles):
        if not (speed := vehicle.speed.known()):
            continue
        grid = signals.coarse(speed)
        slope = np.nan_to_num(signals.mean_slope(speed, grid.time, 1.0))
        norms = np.array([math.sqrt(slope @ slope * grid.period), np.abs(slope).max()])
        outside = bool(following.stranger_times(record, number) or lies_to(record, number))
        if outside or not (number and vehicle.behind_previous):
            given = norms  # a disturbance enters here
        manoeuvres = max(manoeuvres, _manoeuvres(vehicle))
        gaps = math.sqrt(manoeuvres * one_manoeuvre), bool(manoeuvres) * scale * GAP_PEAK
        allowed = noise + gaps
        # The leader has neither sensors nor a gap, so whatever it does is a disturbance.
        moved = outside or norms[0] > allowed[0]
        disturbed |= moved if number else not amplification.hardly_moved(speed)
        grew |= (norms > margins * given + allowed).any()
        given = np.array([min(given[0], norms[0]), given[1]])
    return bool(disturbed), bool(grew)
