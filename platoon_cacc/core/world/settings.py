"""The settings of what surrounds a controller: its sensors, its incoming link, the road."""

from __future__ import annotations

import math
from dataclasses import dataclass

from platoon_cacc.core.control.settings import SensorModel
from platoon_cacc.core.declare import (
    REQUIRED,
    SettingError,
    Settings,
    declarations,
    same_as,
    setting,
)
from platoon_cacc.core.limits import MAX_DROPOUTS, MAX_DURATION, MAX_SPEED
from platoon_cacc.core.loop import Loop

# Sizes follow Pareto distributions. This exponent joins the shortest miss in a public radar log,
# 0.7 s, to their median of 1.65 s; one miss in 17 is then as long as the log's longest, 23.8 s.
MISS_TAIL = 0.8
LONGEST_MISS = 25.0  # s
JUMP_TAIL = math.log2(11)  # ten jumps of 0.5 to 1 m were measured for each larger one
LARGEST_JUMP = 3.0  # m


@dataclass(frozen=True)
class Window(Settings):
    """A span of time."""

    start: float = setting(REQUIRED, "s", "When it begins.", 0.0, MAX_DURATION)
    end: float | None = setting(None, "s", "When it ends; left out, never.", 0.0, MAX_DURATION)

    def validate(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise SettingError("end", f"({self.end:g} s) must be after start ({self.start:g} s)")


@dataclass(frozen=True, kw_only=True)
class FalseTarget(Window):
    """An object that the radar reports in place of the vehicle ahead, for a span of time."""

    gap: float = setting(REQUIRED, "m", "The gap to it at `start`.", 0.01, 10_000.0)
    speed: float = setting(0.0, "m/s", "Its speed over the road.", -MAX_SPEED, MAX_SPEED)


@dataclass(frozen=True)
class SensorSettings(SensorModel):
    """Simulated sensors: the model that the controller is told, and faults that it is not told."""

    fails_at: float | None = setting(None, "s", "When the samples stop coming.", 0.0, MAX_DURATION)
    min_range: float = setting(0.0, "m", "Nearer than this there is no target.", 0.0, 1000.0)
    acceleration_bias: float = setting(
        0.0, "m/s²", "Offset of the measured acceleration.", -10.0, 10.0
    )
    misses: tuple[Window, ...] = setting((), "", "Times in which the radar reports no target.")
    false_targets: tuple[FalseTarget, ...] = setting(
        (), "", "Objects that it reports in place of the vehicle ahead."
    )
    miss_rate: float = setting(0.0, "1/min", "Random misses.", 0.0, 600.0)
    miss_duration: float = setting(
        1.65, "s", "Their median length. A few last far longer, up to 25 s.", 0.001, LONGEST_MISS
    )
    false_target_rate: float = setting(
        0.0, "1/min", "Random false targets, which stand nearer than the vehicle ahead.", 0.0, 600.0
    )
    false_target_duration: float = setting(0.1, "s", "How long each shows.", 0.001, 60.0)
    jump_rate: float = setting(
        0.0, "1/min", "Random steps of the range, counting those back to the truth.", 0.0, 600.0
    )
    jump_size: float = setting(
        0.5,
        "m",
        "The smallest. One in 11 is over twice that, and none over 3 m.",
        0.001,
        LARGEST_JUMP,
    )
    jump_duration: float = setting(10.0, "s", "Time until the range steps back.", 0.001, 3600.0)

    def validate(self) -> None:
        if self.min_range >= self.max_range:
            raise SettingError("min_range", f"must be below max_range ({self.max_range:g} m)")
        for fault, seconds in (
            ("miss", self.mean_miss),
            ("false_target", self.false_target_duration),
            ("jump", self.jump_duration / 2),
        ):
            if getattr(self, f"{fault}_rate") * seconds >= 60:
                raise SettingError(
                    f"{fault}_rate",
                    f"must be below {60 / seconds:.3g} a minute with this {fault}_duration",
                )

    @property
    def told(self) -> SensorModel:
        """What the controller knows of these sensors."""
        return SensorModel(**{name: getattr(self, name) for name in declarations(SensorModel)})

    @property
    def has_radar_faults(self) -> bool:
        rates = self.miss_rate or self.false_target_rate or self.jump_rate
        return bool(rates or self.min_range or self.misses or self.false_targets)

    @property
    def shortest_miss(self) -> float:
        return self.miss_duration / math.pow(2, 1 / MISS_TAIL)

    @property
    def mean_miss(self) -> float:
        growth = math.pow(LONGEST_MISS / self.shortest_miss, 1 - MISS_TAIL)
        return self.shortest_miss * (growth - MISS_TAIL) / (1 - MISS_TAIL)


@dataclass(frozen=True, kw_only=True)
class Manoeuvre(Window):
    """A constant command for a span of time."""

    acceleration: float = setting(REQUIRED, "m/s²", "The command.", -20.0, 20.0)


@dataclass(frozen=True)
class Zone(Settings):
    """A stretch of road. The leader starts at 0, and its followers behind that."""

    start: float = setting(REQUIRED, "m", "Where it begins.", -1e7, 1e7)
    end: float = setting(REQUIRED, "m", "Where it ends.", -1e7, 1e7)

    def validate(self) -> None:
        if self.end <= self.start:
            raise SettingError("end", f"({self.end:g} m) must be past start ({self.start:g} m)")


@dataclass(frozen=True)
class GradePoint(Settings):
    """The grade at one place on the road."""

    position: float = setting(REQUIRED, "m", "The place. The leader starts at 0.", -1e7, 1e7)
    grade: float = setting(REQUIRED, "m/m", "Rise of the road there.", -0.3, 0.3)


LIES = ("constant", "offset", "ramp", "scaled", "frozen", "random", "replayed")


@dataclass(frozen=True, kw_only=True)
class FalseBeacons(Window):
    """A forger changes one number in every beacon, for a span of time."""

    kind: str = setting(REQUIRED, "", "What it does to that number.", choices=LIES)
    value: float | None = setting(
        None,
        "",
        "The `constant`; the `offset`; what a `ramp` adds each second; the factor of `scaled`; the "
        "most that `random` adds or takes; the seconds by which `replayed` is late.",
        -100.0,
        100.0,
    )
    limit: float | None = setting(None, "", "The most that a `ramp` adds or takes.", 1e-6, 100.0)
    field: str = setting(
        "command", "", "The number. Only some laws hear a speed.", choices=("command", "speed")
    )

    def validate(self) -> None:
        super().validate()
        if (self.value is None) != (self.kind == "frozen"):
            problem = "is needed" if self.value is None else "has no effect"
            raise SettingError("value", f"{problem} when the kind is {self.kind!r}")
        if self.limit is not None and self.kind != "ramp":
            raise SettingError("limit", "has an effect only on a ramp")
        if self.kind == "replayed" and (self.value or 0) <= 0:
            raise SettingError("value", "must be above 0 s when the kind is 'replayed'")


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
    false_beacons: tuple[FalseBeacons, ...] = setting(
        (), "", "Lies, each with its own span of time."
    )
    false_command: float | None = setting(
        None, "m/s²", "Short for a `constant` among those that never ends.", -20.0, 20.0
    )
    false_from: float = setting(0.0, "s", "When the forgery begins.", 0.0, MAX_DURATION)

    @property
    def lies(self) -> tuple[FalseBeacons, ...]:
        if self.false_command is None:
            return self.false_beacons
        short = FalseBeacons(start=self.false_from, kind="constant", value=self.false_command)
        return (*self.false_beacons, short)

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
