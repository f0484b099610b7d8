"""What a controller is told: its law, its supervisor, and its vehicle."""

from __future__ import annotations

import math
from dataclasses import dataclass

from platoon_cacc.core.declare import REQUIRED, Settings, same_as, setting
from platoon_cacc.core.limits import MAX_DROPOUTS, MAX_SPEED
from platoon_cacc.core.loop import Loop, check_periods

LAWS, OWN_LAW = ("ploeg", "blend", "acc", "path", "consensus", "flatbed"), "own"
ACC_TIME_GAP = 1.5  # s, unless another is asked for


@dataclass(frozen=True, kw_only=True)
class ControllerSettings(Settings):
    """The law. Whichever it is, the supervisor follows with `kp` and `kd` when it takes over."""

    kp: float = setting(REQUIRED, "1/s²", "Gain on the spacing error.", 1e-6, 1000.0)
    kd: float = setting(REQUIRED, "1/s", "Gain on the rate of the spacing error.", 1e-6, 1000.0)
    time_gap: float = same_as(Loop, "time_gap")
    standstill_gap: float = setting(2.0, "m", "Bumper-to-bumper gap at rest.", 0.05, 100.0)
    control_period: float = setting(0.01, "s", "Time between two control steps.", 0.001, 0.5)
    beacon_period: float = same_as(Loop, "beacon_period")
    law: str = setting(
        "ploeg",
        "",
        "The law; `own` is the Python file that `--law` names.",
        choices=(*LAWS, OWN_LAW),
    )
    spacing: float | None = setting(
        None, "m", "Constant gap of `path` and `flatbed`, if not 5, or of an own law.", 0.05, 1000.0
    )
    blend_lag: float = same_as(Loop, "blend_lag")
    blend_decay: float = same_as(Loop, "blend_decay")
    match_tau: float | None = setting(
        None, "s", "Lag of a slower reference vehicle, which this one then imitates.", 0.01, 5.0
    )
    match_delay: float | None = setting(None, "s", "That vehicle's dead time.", 0.0, 2.0)

    def validate(self) -> None:
        check_periods(self.time_gap, self.beacon_period, self.control_period)

    @property
    def policy(self) -> tuple[float, float]:
        """The standstill gap and the time gap that the law keeps, if it is left alone."""
        if self.law in ("path", "flatbed") or (self.law == OWN_LAW and self.spacing):
            return self.spacing or 5.0, 0.0
        return (15.0, 0.8) if self.law == "consensus" else (self.standstill_gap, self.time_gap)


@dataclass(frozen=True)
class VehicleSettings(Settings):
    """The plant. The supervisor plans its braking with these, so they must not flatter the car."""

    tau: float = same_as(Loop, "tau")
    actuator_delay: float = same_as(Loop, "actuator_delay")
    length: float = setting(4.0, "m", "Bumper to bumper.", 0.05, 50.0)
    max_acceleration: float = setting(4.0, "m/s²", "Strongest acceleration.", 0.05, 20.0)
    max_braking: float = setting(9.0, "m/s²", "Strongest braking, as a positive number.", 0.1, 20.0)
    gain: float = setting(
        1.0, "", "Acceleration that the driveline gives for each m/s² commanded.", 0.2, 3.0
    )
    drag: float = setting(
        0.0, "1/m", "Deceleration by the air, over speed squared; about 0.0003 for a car.", 0.0, 1.0
    )


@dataclass(frozen=True)
class SensorModel(Settings):
    """What the sensors are like. Noise is white and Gaussian, given as a standard deviation."""

    period: float = setting(0.0, "s", "Time between samples; 0 is every control step.", 0.0, 2.0)
    latency: float = setting(0.0, "s", "Age of a sample when it arrives.", 0.0, 2.0)
    speed_latency: float | None = setting(
        None, "s", "The same for the vehicle's own speed and acceleration, if it differs.", 0.0, 2.0
    )
    closing_speed_lag: float = setting(
        0.0, "s", "Lag of the speed ahead, where that is estimated from ranges.", 0.0, 5.0
    )
    speed_noise: float = setting(0.0, "m/s", "Noise on the vehicle's own speed.", 0.0, 5.0)
    acceleration_noise: float = setting(0.0, "m/s²", "Noise on its acceleration.", 0.0, 5.0)
    gap_noise: float = setting(0.0, "m", "Noise on the gap.", 0.0, 5.0)
    gap_rate_noise: float = setting(0.0, "m/s", "Noise on the gap's rate.", 0.0, 5.0)
    max_range: float = setting(250.0, "m", "Past this there is no target.", 0.1, 10_000.0)
    gap_noise_time: float = setting(0.0, "s", "Correlation time of `gap_noise`; 0 is white.", 0, 60)

    @property
    def own_latency(self) -> float:
        return self.latency if self.speed_latency is None else self.speed_latency

    @property
    def speed_ahead_noise(self) -> float:
        """Where it is estimated from ranges, their noise is in it too."""
        lag = self.closing_speed_lag
        from_ranges = self.gap_noise * math.sqrt(self.range_period / lag**3) if lag else 0.0
        return max(math.hypot(self.speed_noise, self.gap_rate_noise), from_ranges)

    @property
    def range_period(self) -> float:
        """Ranges that are tracked come at about 20 Hz, unless the period is known."""
        return self.period or (0.05 if self.closing_speed_lag else 0.0)


@dataclass(frozen=True)
class SupervisorSettings(Settings):
    """When the plain law is set aside, and for what."""

    trusted_dropouts: int | None = setting(
        None,
        "",
        "Longest outage through which the held beacon is trusted. Left out, it is the "
        "certificate's `max_dropouts`, or at most 5 if no certificate fits the loop.",
        0,
        MAX_DROPOUTS,
    )
    recovery_time: float = setting(
        3.0,
        "s",
        "After false beacons, how long true ones must arrive to be trusted; relapses double it.",
        0.1,
        60,
    )
    fallback_time_gap: float | None = setting(
        None,
        "s",
        "Time gap in a long outage. Left out, it is computed to be string stable.",
        0.05,
        30.0,
    )
    time_gap_rate: float = setting(
        0.02, "s/s", "The fastest that the time gap may change.", 0.001, 0.5
    )
    estimator_lag: float = setting(
        0.2, "s", "Smoothing of the estimate of the predecessor's acceleration.", 0.02, 5.0
    )
    set_speed: float | None = setting(
        None,
        "m/s",
        "Cruising speed, and a ceiling while following. Left out, there is no ceiling and a car "
        "that loses its target keeps the speed it had.",
        0.0,
        MAX_SPEED,
    )
    approach_speed: float = setting(
        2.0, "m/s", "Speed at which a large spacing error is worked off.", 0.05, 20.0
    )
    comfort_acceleration: float = setting(
        2.0, "m/s²", "Limit while cruising or working off a large spacing error.", 0.05, 20.0
    )
    comfort_jerk: float = setting(
        4.0, "m/s³", "Jerk limit without a link or a target, and when coming to rest.", 0.1, 1000.0
    )
    max_jerk: float = setting(
        12.0, "m/s³", "Jerk limit at all other times, emergency braking apart.", 0.1, 1000.0
    )
    min_gap: float | None = setting(
        None,
        "m",
        "Gap that the guard keeps. Left out, half the standstill gap.",
        0.01,
        100.0,
    )
    predecessor_braking: float | None = setting(
        None,
        "m/s²",
        "Hardest braking to expect from the vehicle ahead. Left out, a simulation uses what that "
        "vehicle can do, and a node 9, or its own braking if that is more.",
        0.1,
        20.0,
    )
    graded_brakes: bool | None = setting(
        None,
        "",
        "The vehicle ahead really cannot brake harder than that, so stronger brakes may shorten "
        "the time gap. Left out, a simulation knows whether it is so, and a node assumes not.",
    )
    stop_speed: float = setting(0.1, "m/s", "Below this a vehicle counts as stopped.", 0.001, 2.0)
    hold_braking: float = setting(1.0, "m/s²", "Braking held at a standstill.", 0.01, 20.0)
    sensor_timeout: float = setting(
        0.5, "s", "Age at which a measurement is stale and the vehicle stops.", 0.01, 10.0
    )
    stop_braking: float = setting(3.0, "m/s²", "Braking of that controlled stop.", 0.05, 20.0)
    max_descent: float | None = setting(
        None,
        "m/m",
        "Steepest descent that the guard allows for; 0.05 is 5%, and below 0 the road always "
        "climbs. Left out, a simulation takes its road's, and a node 0.",
        -0.3,
        0.3,
    )
    response_margin: float = setting(
        0.1, "s", "By how much the lag and the dead time together may be longer than stated.", 0, 2
    )
    wrong_samples: int = setting(
        1, "", "k: of any 2k + 1 samples in a row, k may be outside the error bounds.", 0, 5
    )
    gap_error: float | None = setting(
        None,
        "m",
        "Error bound of the gap. Left out, 3.5 times `sensor.gap_noise`, or 5 if it is correlated.",
        0.0,
        50.0,
    )
    gap_rate_error: float | None = setting(
        None, "m/s", "Error bound of the gap's rate. Left out, 3 times its noise.", 0.0, 50.0
    )
    speed_error: float | None = setting(
        None, "m/s", "Error bound of its own speed. Left out, 3.5 times its noise.", 0.0, 50.0
    )
    gap_drift: float | None = setting(
        None,
        "m",
        "With ranges only: bound on the change of the gap's error within about half a second. "
        "Left out, it follows from the noise.",
        0.001,
        50.0,
    )
    cut_in_braking: float | None = setting(
        None,
        "m/s²",
        "Least braking to expect from a vehicle that cuts in too close for `predecessor_braking`. "
        "Left out, two thirds of that, and at most 4.",
        0.05,
        20.0,
    )
    target_memory: float = setting(
        30.0, "s", "For how long a lost target is predicted before the road counts as open.", 0, 600
    )

    @property
    def crawl_speed(self) -> float:
        """Below this the brakes may be holding the vehicle, so its motion tells little."""
        return 10 * self.stop_speed
