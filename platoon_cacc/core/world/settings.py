"""The settings of what surrounds a controller: its sensors and its incoming link."""

from __future__ import annotations

from dataclasses import dataclass

from platoon_cacc.core.control.settings import SensorModel
from platoon_cacc.core.declare import REQUIRED, SettingError, Settings, same_as, setting
from platoon_cacc.core.limits import MAX_DROPOUTS, MAX_DURATION
from platoon_cacc.core.loop import Loop


@dataclass(frozen=True)
class SensorSettings(SensorModel):
    """Simulated sensors. Noise is white and Gaussian, given as a standard deviation."""

    fails_at: float | None = setting(None, "s", "When the samples stop coming.", 0.0, MAX_DURATION)


@dataclass(frozen=True)
class Window(Settings):
    """A span of time."""

    start: float = setting(REQUIRED, "s", "When it begins.", 0.0, MAX_DURATION)
    end: float | None = setting(None, "s", "When it ends; left out, never.", 0.0, MAX_DURATION)

    def validate(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise SettingError("end", f"({self.end:g} s) must be after start ({self.start:g} s)")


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
