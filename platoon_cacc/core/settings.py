"""The settings of one vehicle: its controller, supervisor, plant, sensors and incoming link."""

from __future__ import annotations

from dataclasses import dataclass

from platoon_cacc.core.declare import REQUIRED, SettingError, Settings, same_as, setting
from platoon_cacc.core.loop import Loop, check_periods

MAX_DROPOUTS = 100_000
MAX_DURATION = 86_400.0
MAX_SPEED = 100.0


@dataclass(frozen=True, kw_only=True)
class ControllerSettings(Settings):
    """The PD law with a zero-order hold."""

    kp: float = setting(REQUIRED, "1/s²", "Gain on the spacing error.", 1e-6, 1000.0)
    kd: float = setting(REQUIRED, "1/s", "Gain on the rate of the spacing error.", 1e-6, 1000.0)
    time_gap: float = same_as(Loop, "time_gap")
    standstill_gap: float = setting(2.0, "m", "Bumper-to-bumper gap at rest.", 0.05, 100.0)
    control_period: float = setting(0.01, "s", "Time between two control steps.", 0.001, 0.5)
    beacon_period: float = same_as(Loop, "beacon_period")

    def validate(self) -> None:
        check_periods(self.time_gap, self.beacon_period, self.control_period)


@dataclass(frozen=True)
class VehicleSettings(Settings):
    """The plant. The supervisor plans its braking with these, so they must not flatter the car."""

    tau: float = same_as(Loop, "tau")
    actuator_delay: float = same_as(Loop, "actuator_delay")
    length: float = setting(4.0, "m", "Bumper to bumper.", 0.05, 50.0)
    max_acceleration: float = setting(4.0, "m/s²", "Strongest acceleration.", 0.05, 20.0)
    max_braking: float = setting(9.0, "m/s²", "Strongest braking, as a positive number.", 0.1, 20.0)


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
        3.0, "s", "How long the link must be good to be trusted again; relapses double it.", 0.1, 60
    )
    fallback_time_gap: float | None = setting(
        None,
        "s",
        "Time gap without a link. Left out, it is computed to be string stable.",
        0.05,
        30.0,
    )
    time_gap_rate: float = setting(0.02, "s/s", "How fast the time gap may change.", 0.001, 0.5)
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
        "Gap that emergency braking aims to leave. Left out, half the standstill gap.",
        0.01,
        100.0,
    )
    predecessor_braking: float | None = setting(
        None,
        "m/s²",
        "Hardest braking to expect from the vehicle ahead; never taken as less than this "
        "vehicle's own. Left out, a simulation uses that vehicle's limit, and a node 9.",
        0.1,
        20.0,
    )
    stop_speed: float = setting(0.1, "m/s", "Below this a vehicle counts as stopped.", 0.001, 2.0)
    hold_braking: float = setting(1.0, "m/s²", "Braking held at a standstill.", 0.01, 20.0)
    sensor_timeout: float = setting(
        0.5, "s", "Age at which a measurement is stale and the vehicle stops.", 0.01, 10.0
    )
    stop_braking: float = setting(3.0, "m/s²", "Braking of that controlled stop.", 0.05, 20.0)


@dataclass(frozen=True)
class SensorSettings(Settings):
    """Simulated sensors. Noise is white and Gaussian, given as a standard deviation."""

    period: float = setting(0.0, "s", "Time between samples; 0 is every control step.", 0.0, 2.0)
    latency: float = setting(0.0, "s", "Age of a sample when it arrives.", 0.0, 2.0)
    speed_noise: float = setting(0.0, "m/s", "Noise on the vehicle's own speed.", 0.0, 5.0)
    acceleration_noise: float = setting(0.0, "m/s²", "Noise on its acceleration.", 0.0, 5.0)
    gap_noise: float = setting(0.0, "m", "Noise on the gap.", 0.0, 5.0)
    gap_rate_noise: float = setting(0.0, "m/s", "Noise on the gap's rate.", 0.0, 5.0)
    max_range: float = setting(250.0, "m", "Past this there is no target.", 0.1, 10_000.0)
    fails_at: float | None = setting(None, "s", "When the samples stop coming.", 0.0, MAX_DURATION)


@dataclass(frozen=True)
class Window(Settings):
    """A span of time."""

    start: float = setting(REQUIRED, "s", "When it begins.", 0.0, MAX_DURATION)
    end: float | None = setting(None, "s", "When it ends; left out, never.", 0.0, MAX_DURATION)

    def validate(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise SettingError("end", f"({self.end:g} s) must be after start ({self.start:g} s)")


@dataclass(frozen=True)
class Zone(Settings):
    """A stretch of road. The leader starts at 0, and its followers behind that."""

    start: float = setting(REQUIRED, "m", "Where it begins.", -1e7, 1e7)
    end: float = setting(REQUIRED, "m", "Where it ends.", -1e7, 1e7)

    def validate(self) -> None:
        if self.end <= self.start:
            raise SettingError("end", f"({self.end:g} m) must be past start ({self.start:g} m)")


LOSS_MODELS = ("periodic", "bursts", "independent", "gilbert_elliott", "pattern")


@dataclass(frozen=True)
class LinkSettings(Settings):
    """The link into a vehicle: one loss model, and any jammers on top of it."""

    model: str = setting("periodic", "", "The loss model.", choices=LOSS_MODELS)
    dropouts: int = setting(
        5, "", "Δ: beacons lost before each delivery; for `bursts`, the most.", 0, MAX_DROPOUTS
    )
    loss_probability: float = setting(
        0.0, "", "`independent`: chance of a loss. `gilbert_elliott`: the same, when good.", 0, 1
    )
    bad_loss_probability: float = setting(
        1.0, "", "`gilbert_elliott`: chance of a loss in the bad state.", 0, 1
    )
    good_to_bad: float = setting(0.05, "", "`gilbert_elliott`: chance per beacon.", 0, 1)
    bad_to_good: float = setting(0.25, "", "`gilbert_elliott`: chance per beacon.", 0, 1)
    pattern: str = setting(
        "", "", "`pattern`: 1 for a delivery and 0 for a loss, one per beacon. It repeats."
    )
    blackouts: tuple[Window, ...] = setting((), "", "Times in which every beacon is lost.")
    zones: tuple[Zone, ...] = setting((), "", "Stretches of road on which a receiver is jammed.")
    braking_jam: float = setting(
        0.0, "s", "How long a jammer strikes whenever the sender starts to brake.", 0, MAX_DURATION
    )
    braking_threshold: float = setting(
        0.5, "m/s²", "Commanded braking that sets that jammer off.", 0.001, 20.0
    )
    delay: float = same_as(Loop, "link_delay")
    jitter: float = setting(0.0, "s", "Extra delay, uniform from 0 to this.", 0.0, 0.3)
    false_command: float | None = setting(
        None, "m/s²", "A forged command that replaces the sender's.", -20.0, 20.0
    )
    false_from: float = setting(0.0, "s", "When the forgery begins.", 0.0, MAX_DURATION)

    def validate(self) -> None:
        object.__setattr__(self, "pattern", "".join(self.pattern.split()))
        if stray := self.pattern.strip("01"):
            raise SettingError("pattern", f"may hold only 0 and 1, not {stray[0]!r}")
        if self.model == "pattern" and not self.pattern:
            raise SettingError("pattern", "is needed when the model is 'pattern'")
        for name, models in MODELS_OF.items():
            if self.model not in models and getattr(self, name) != getattr(LinkSettings, name):
                raise SettingError(
                    name, f"has no effect on the model {self.model!r}; set model: {models[0]}"
                )


MODELS_OF = {
    "dropouts": ("periodic", "bursts"),
    "loss_probability": ("independent", "gilbert_elliott"),
    "bad_loss_probability": ("gilbert_elliott",),
    "good_to_bad": ("gilbert_elliott",),
    "bad_to_good": ("gilbert_elliott",),
    "pattern": ("pattern",),
}
