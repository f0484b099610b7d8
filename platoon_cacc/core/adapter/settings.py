"""The settings that tie the controller to a vehicle's own driver."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

import re
from dataclasses import dataclass

from platoon_cacc.core.declare import REQUIRED, SettingError, Settings, setting
from platoon_cacc.core.limits import MAX_SPEED

RANGE, LASER_SCAN = "sensor_msgs/msg/Range", "sensor_msgs/msg/LaserScan"
_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_TOPIC = re.compile(rf"/?{_WORD}(/{_WORD})*")
_TYPE = re.compile(rf"({_WORD})/(?:msg/)?({_WORD})")
_FIELD = re.compile(rf"{_WORD}(\[\d+\])?(\.{_WORD}(\[\d+\])?)*")


def check_topic(section: Settings, name: str) -> None:
    if (value := getattr(section, name)) is not None and not _TOPIC.fullmatch(value):
        raise SettingError(name, f"must be a ROS name such as odom or /car/odom, not {value!r}")


def _check_field(section: Settings, name: str) -> None:
    if (value := getattr(section, name)) is not None and not _FIELD.fullmatch(value):
        raise SettingError(name, f"must be a path such as twist.linear.x or data[0], not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Topic(Settings):
    """A topic of the vehicle's driver."""

    topic: str = setting(REQUIRED, "", "Its name; without a leading /, under `namespace`.")
    type: str = setting(REQUIRED, "", "Its message type, such as nav_msgs/msg/Odometry.")

    def validate(self) -> None:
        check_topic(self, "topic")
        if not (parts := _TYPE.fullmatch(self.type)):
            raise SettingError("type", f"must read like nav_msgs/msg/Odometry, not {self.type!r}")
        object.__setattr__(self, "type", f"{parts[1]}/msg/{parts[2]}")


@dataclass(frozen=True, kw_only=True)
class Source(Topic):
    """A number that the driver publishes."""

    field: str | None = setting(None, "", "Where in the message, such as twist.twist.linear.x.")
    scale: float = setting(1.0, "", "The field times this is in SI units.", -1e9, 1e9)
    latency: float = setting(0.0, "s", "Age of the value that its stamp does not show.", 0.0, 2.0)
    use_stamp: bool = setting(
        True, "", "Judge its age by its stamp, if it has one. That needs the same clock as ours."
    )

    def validate(self) -> None:
        super().validate()
        _check_field(self, "field")
        if self.scale == 0:
            raise SettingError("scale", "must not be 0")
        if self.field is None and not self.self_describing:
            raise SettingError("field", f"is needed to find the value in {self.type}")

    @property
    def self_describing(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class SpeedSource(Source):
    """The vehicle's own speed."""

    smoothing: float = setting(
        0.08, "s", "Lag of the acceleration that is estimated from it, if none is given.", 0.01, 1.0
    )


@dataclass(frozen=True, kw_only=True)
class RangeSource(Source):
    """The distance to the vehicle ahead. Range and LaserScan need no `field`."""

    offset: float = setting(
        0.0,
        "m",
        "What it reads when the bumpers touch: how far the sensor sits behind our front, plus how "
        "far the point that it tracks lies inside the target.",
        -50.0,
        50.0,
    )
    noise: float = setting(0.05, "m", "Standard deviation of one sample.", 0.001, 5.0)
    smoothing: float = setting(
        0.15,
        "s",
        "Lag of the closing speed that is estimated from it, if none is given.",
        0.02,
        2.0,
    )
    memory: float | None = setting(
        None,
        "s",
        "How long a target must stay away before that is believed. It replaces "
        "`supervisor.target_memory`, and is best left out.",
        0.0,
        10.0,
    )
    stop_without_target: bool = setting(
        False, "", "A follower with no target stops, and cannot be engaged, instead of cruising."
    )
    min_range: float = setting(
        0.0, "m", "Nearest that it sees, if the message does not say or says less.", 0.0, 100.0
    )
    max_range: float = setting(250.0, "m", "From here on there is no target.", 0.05, 10_000.0)
    width: float = setting(2.0, "m", "LaserScan: width of the lane that is searched.", 0.01, 20.0)
    heading: float = setting(0.0, "rad", "LaserScan: the angle that points forward.", -6.3, 6.3)

    def validate(self) -> None:
        super().validate()
        if self.scale < 0:
            raise SettingError("scale", "must be above 0")
        if self.self_describing and self.field not in (None, "range", "ranges"):
            raise SettingError("field", f"must be left out for {self.type}")
        if self.min_range >= self.max_range:
            raise SettingError("max_range", f"must be above min_range ({self.min_range:g} m)")

    @property
    def self_describing(self) -> bool:
        return self.type in (RANGE, LASER_SCAN)


@dataclass(frozen=True, kw_only=True)
class Takeover(Topic):
    """A sign that a person or another system has the vehicle."""

    field: str | None = setting(None, "", "The field to watch. Left out, any message is the sign.")
    values: tuple[str, ...] = setting((), "", "The values of that field that are the sign.")
    latched: bool = setting(
        False, "", "Also hear what was published before the start. The publisher must be latched."
    )
    after: float | None = setting(
        None,
        "s",
        "It counts only once the adapter has commanded for this long: for a sign such as "
        '"no command arrives".',
        0.0,
        10.0,
    )

    def validate(self) -> None:
        super().validate()
        _check_field(self, "field")
        if (self.field is None) != (not self.values):
            raise SettingError("values", "and field must be given together")


@dataclass(frozen=True)
class Constant(Settings):
    """A field that is the same in every command."""

    field: str = setting(REQUIRED, "", "Where in the message.")
    value: str = setting(REQUIRED, "", "A number, true or false, or text, as the field takes.")

    def validate(self) -> None:
        _check_field(self, "field")


@dataclass(frozen=True, kw_only=True)
class CommandSink(Topic):
    """The command that the driver takes: a speed, an acceleration, or both."""

    speed_field: str | None = setting(None, "", "Where the commanded speed goes.")
    speed_scale: float = setting(1.0, "", "The field is m/s times this.", -1e9, 1e9)
    acceleration_field: str | None = setting(None, "", "Where the signed acceleration goes.")
    acceleration_scale: float = setting(1.0, "", "The field is m/s² times this.", -1e9, 1e9)
    constants: tuple[Constant, ...] = setting((), "", "Other fields to set, such as a mode.")
    steering_topic: str | None = setting(
        None,
        "",
        "Where your own stack publishes messages of the same type. Each command is its latest "
        "message with the fields above replaced. Left out, all other fields are 0.",
    )
    max_speed: float = setting(MAX_SPEED, "m/s", "Highest speed to command.", 0.01, MAX_SPEED)
    period: float = setting(0.02, "s", "Time between two commands, and measurements.", 0.002, 0.2)
    timeout: float = setting(
        0.2, "s", "Silence of the controller after which the adapter stops the vehicle.", 0.02, 2.0
    )
    stop_on_disengage: bool = setting(
        False, "", "Stop before letting go: for a vehicle that has nobody on board to take over."
    )
    stay_stopped: bool = setting(
        False, "", "After a sensor fault, come to rest and stay there until engaged again."
    )
    check_motion: bool = setting(
        True, "", "Stop, until engaged again, if the motion contradicts the command or the range."
    )
    dead_man: bool = setting(
        False, "", "For a driver with no time-out: a second process stops it if the adapter dies."
    )

    def validate(self) -> None:
        super().validate()
        check_topic(self, "steering_topic")
        for quantity in ("speed", "acceleration"):
            _check_field(self, f"{quantity}_field")
            if getattr(self, f"{quantity}_scale") == 0:
                raise SettingError(f"{quantity}_scale", "must not be 0")
        if self.speed_field is None and self.acceleration_field is None:
            raise SettingError("speed_field", "or acceleration_field is needed")
        fields = [self.speed_field, self.acceleration_field, *(c.field for c in self.constants)]
        if twice := [name for name in fields if name and fields.count(name) > 1]:
            raise SettingError("constants", f"and the command's fields set {twice[0]} twice")
        if self.timeout < 2 * self.period:
            raise SettingError("timeout", f"must be at least two periods ({2 * self.period:g} s)")


@dataclass(frozen=True, kw_only=True)
class DriverSettings(Settings):
    """Where the adapter finds one vehicle's sensors and its command."""

    namespace: str | None = setting(
        None, "", "Namespace of the driver's topics. Left out, the vehicle's own: /vehicle_N."
    )
    speed: SpeedSource = setting(REQUIRED, "m/s", "Its speed, positive forward.")
    acceleration: Source | None = setting(None, "m/s²", "Left out, it is estimated from the speed.")
    range: RangeSource | None = setting(None, "m", "The distance ahead. A follower needs it.")
    range_rate: Source | None = setting(
        None, "m/s", "Positive when the gap opens. Left out, it is estimated from the range."
    )
    takeover: tuple[Takeover, ...] = setting((), "", "Signs on which the adapter lets go at once.")
    command: CommandSink = setting(REQUIRED, "", "Where the command goes.")

    def validate(self) -> None:
        if self.namespace != "/":
            check_topic(self, "namespace")
        if self.range_rate is not None and self.range is None:
            raise SettingError("range_rate", "needs a range")
