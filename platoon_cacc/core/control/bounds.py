"""The guard's assumptions, from the settings. Bounds that are left out follow from the noise."""

from __future__ import annotations

import math
from collections.abc import Callable

from platoon_cacc.core.control.safety.assumptions import Assumptions, Response
from platoon_cacc.core.control.settings import SensorModel, SupervisorSettings, VehicleSettings
from platoon_cacc.core.limits import GRAVITY
from platoon_cacc.core.loop import sample_ticks, ticks

# Standard deviations. White noise passes them in two of three samples about once in a hundred
# hours. An error that is correlated in time stays out once it is out, so it needs more.
WHITE, WHITE_RATE, WHITE_DRIFT, CORRELATED = 3.5, 3.0, 4.2, 5.0
LEAST_DRIFT = 0.002  # m
LEAST_BRAKING = 0.1  # of the brakes, that are planned with on a slope too steep for them
CUT_IN_SHARE, CUT_IN_BRAKING = 2 / 3, 4.0  # m/s²
MEDIAN = 0.67  # of the noise of three samples is left in their median


def assumptions(
    vehicle: VehicleSettings,
    sensor: SensorModel,
    supervisor: SupervisorSettings,
    period: float,
    min_gap: float,
    braking_ahead: float,
    span: Callable[[str], tuple[float, float]],
) -> Assumptions:
    """`span` gives the least and the greatest `tau`, `actuator_delay` and `gain`."""
    downhill = GRAVITY * math.sin(math.atan(supervisor.max_descent or 0.0))
    weakest, strongest = span("gain")
    brakes, margin = vehicle.max_braking * vehicle.gain, supervisor.response_margin
    braking = max(brakes - downhill, LEAST_BRAKING * brakes)
    sample_period = sample_ticks(max(sensor.period, sensor.range_period), period) * period
    own_latency = ticks(sensor.own_latency, period) * period
    latency = max(ticks(sensor.latency, period) * period, own_latency)
    lags = span("tau")
    delays = [ticks(each, period) * period for each in span("actuator_delay")]
    # A speed that is not sampled with the gap can be up to a period older.
    own_oldest = own_latency + sample_period * (sensor.own_latency != sensor.latency)

    own_error = _or(supervisor.speed_error, WHITE * sensor.speed_noise)
    speed_error = own_error + _or(supervisor.gap_rate_error, WHITE_RATE * sensor.gap_rate_noise)
    drift = baseline = 0.0
    if sensor.closing_speed_lag:
        baseline = 0.5
        for _ in range(3):  # each depends on the other
            drift = supervisor.gap_drift or max(_drift(sensor, baseline), LEAST_DRIFT)
            best = round(math.sqrt(2 * drift / braking_ahead) / sample_period)
            baseline = max(best, supervisor.wrong_samples + 1) * sample_period
        steps = range(-supervisor.wrong_samples, supervisor.wrong_samples + 1)
        spans = (baseline + step * sample_period for step in steps)
        losses = sorted(drift / span + braking_ahead * span / 2 for span in spans)
        speed_error = own_error + losses[supervisor.wrong_samples]
    deviations = CORRELATED if sensor.gap_noise_time else WHITE
    cut_in = supervisor.cut_in_braking or min(CUT_IN_SHARE * braking_ahead, CUT_IN_BRAKING)
    return Assumptions(
        min_gap=min_gap,
        period=period,
        braking_ahead=braking_ahead,
        cut_in_braking=min(cut_in, braking_ahead),
        gain=weakest,
        throttle_gain=strongest,
        downhill=brakes - braking if downhill else 0.0,
        braking=braking,
        full_command=-vehicle.max_braking,
        quickest=Response(lags[0], delays[0] + own_latency),
        slowest=Response(lags[1] + margin, delays[1] + ticks(margin, period) * period + own_oldest),
        response_time=lags[1] + delays[1] + margin,
        own_latency=own_latency,
        sample_period=sample_period,
        latency=latency,
        wrong_samples=supervisor.wrong_samples,
        gap_error=_or(supervisor.gap_error, deviations * sensor.gap_noise),
        speed_error=speed_error,
        own_speed_error=own_error,
        gap_drift=drift,
        baseline=baseline,
    )


def vote_noise(given: Assumptions, sensor: SensorModel) -> float:
    """The standard deviation of the speed ahead in the samples that the guard goes by."""
    if not given.baseline:
        return math.hypot(sensor.speed_noise, sensor.gap_rate_noise)
    return (
        _change(sensor, given.baseline) * (1 if sensor.gap_noise_time else MEDIAN) / given.baseline
    )


def _change(sensor: SensorModel, time: float) -> float:
    """The standard deviation of the change in the gap's error over that time."""
    kept = math.exp(-time / sensor.gap_noise_time) if sensor.gap_noise_time else 0.0
    return sensor.gap_noise * math.sqrt(2 * (1 - kept))


def _drift(sensor: SensorModel, baseline: float) -> float:
    if sensor.gap_noise_time:
        return CORRELATED * _change(sensor, baseline)
    return WHITE_DRIFT * sensor.gap_noise


def _or(given: float | None, default: float) -> float:
    return default if given is None else given
