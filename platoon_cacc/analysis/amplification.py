"""How much a disturbance grows from one car to the next, by two measures."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.following import MAX_DELAY, neighbours, unrecorded
from platoon_cacc.analysis.record import RunRecord, Series
from platoon_cacc.core.amplification import ratios
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario import coverage

SPEED_RATIO_LIMIT = 1.05  # a ratio of measured spreads nearer to 1 than this is no clear growth
MIN_SPEED_STD = 0.1  # m/s
MIN_SPEED_STD_SHARE = 0.01  # of the mean speed
MAX_NOISE_SHARE = 0.7  # of the standard deviation
MIN_SAMPLES = 10
_BRIEF = 2.0  # s in which a leader that was not logged can have done little


def omega_bound(record: RunRecord) -> float:
    certificate = record.scenario and record.scenario.certificate
    return math.sqrt(1 + (certificate.epsilon if certificate else Loop.epsilon))


def bounded(record: RunRecord) -> RunRecord:
    """With each ω as the certificate bounds it. One for a range of cars bounds a filtered ω."""
    if not (shapes := record.scenario and coverage.bounded_filters(record.scenario)):
        return record

    from scipy.signal import lfilter

    vehicles = list(record.vehicles)
    for number, (vehicle, (now, before, kept)) in enumerate(zip(vehicles, shapes, strict=False)):
        time, omega = vehicle.omega.known()
        if len(time):
            shaped = lfilter([now, before], [1, -kept], omega)
            vehicles[number] = replace(vehicle, omega=Series(time, shaped))
    return replace(record, vehicles=tuple(vehicles))


def omega_ratio(record: RunRecord, number: int) -> float | None:
    """The L2 norm of a car's ω over that of the car ahead, while it followed that car."""
    ahead, own = neighbours(record, number, "omega")
    if len(ahead.time) < 2 or len(own.time) < 2:
        return None
    # Mean squares, so that a message which the recorder missed does not count as a zero.
    powers = np.array([np.mean(np.square(each.value)) for each in (ahead, own)])
    ratio = float(ratios(powers * (ahead.time[-1] - ahead.time[0] + ahead.period))[0])
    return None if math.isnan(ratio) else ratio


def steady_leader(record: RunRecord) -> bool:
    """Whether the first string is known to have had nothing to pass on."""
    leader, *followers = (each.speed for each in record.vehicles)
    if not (record.has_leader and followers and leader.known() and hardly_moved(leader)):
        return False
    start, end = record.span()
    return unrecorded(leader, followers[0]) <= min(_BRIEF, (end - start) / 10)


def speed_ratio(ahead: Series, own: Series) -> float | None:
    """The standard deviation of one speed over that of another, recorded over the same time."""
    if len(own.time) < MIN_SAMPLES or hardly_moved(ahead):
        return None
    return _spread(own) / _spread(ahead)


def _spread(speed: Series) -> float:
    """The standard deviation over time, so that the rate of sampling may change."""
    steps = np.diff(speed.time)
    steps[signals.holes(speed)] = speed.period
    weights = np.append(steps[0], steps) + np.append(steps, steps[-1])
    mean = np.average(speed.value, weights=weights)
    return math.sqrt(np.average(np.square(speed.value - mean), weights=weights))


def aligned_speed_ratio(ahead: Series, own: Series) -> float:
    """`speed_ratio` after shifting the follower back by the delay at which it fits best.

    A log that opens with the cars moving off one by one has more standstill, and so more spread,
    the further back a car is. That is not growth, and this ratio does not show it.
    Nor does it show that the follower has the noisier speedometer.
    """
    start, end = ahead.time[0], ahead.time[-1]
    grid, step = np.linspace(start, end, min(len(ahead.time), 20_000), retstep=True)
    first, second = (np.interp(grid, *each) for each in (ahead, own))
    most = min(int(MAX_DELAY / step), len(grid) // 4)
    best = (-math.inf, 1.0)
    for lag in range(0, most + 1, max(1, most // 100)):
        (one, both), (_, other) = np.cov(first[: len(grid) - lag], second[lag:])
        if one * other > 0:
            best = max(best, (both / math.sqrt(one * other), math.sqrt(other / one)))
    clean = [1 - min(MAX_NOISE_SHARE, _noise_share(each)) ** 2 for each in (ahead, own)]
    return best[1] * math.sqrt(min(1.0, clean[1] / clean[0]))


def _noise_share(speed: Series) -> float:
    """Of the standard deviation. The median passes over the corners of a real manoeuvre."""
    noise = 1.4826 * np.median(np.abs(np.diff(speed.value, 2))) / math.sqrt(6)
    return float(noise / (np.std(speed.value) or 1.0))


def hardly_moved(speed: Series) -> bool:
    """Whether a speed varies too little, or too much like noise, to divide by its spread."""
    value = speed.known().value
    if len(value) < MIN_SAMPLES:
        return True
    spread = np.std(value)
    noise = np.std(np.diff(value, 2)) / math.sqrt(6)  # equals `spread` for white noise
    least = max(MIN_SPEED_STD, MIN_SPEED_STD_SHARE * abs(float(np.mean(value))))
    return bool(spread < least or noise > MAX_NOISE_SHARE * spread)
