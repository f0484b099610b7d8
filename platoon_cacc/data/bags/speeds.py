"""Finds and reads the topics of a bag that hold a vehicle's speed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags.bag import Bag
from platoon_cacc.data.bags.files import natural_order
from platoon_cacc.data.bags.records import Columns, Topic
from platoon_cacc.data.tables.quantities import along_the_road, implausible
from platoon_cacc.data.units import SPEED, normalise

_STAMP = "header.stamp"
_WHOLE_PLATOON = "platoon_cacc/msg/PlatoonState"
_CLOCKS_AGREE = 0.5  # s


@dataclass(frozen=True)
class _Layout:
    field: str
    stamped: bool = True
    usually_a_command: bool = False

    @property
    def sideways(self) -> str | None:
        return self.field[:-1] + "y" if self.field.endswith("linear.x") else None

    @property
    def bare_number(self) -> bool:
        return self.field == "data"


_LAYOUTS = {
    "nav_msgs/msg/Odometry": _Layout("twist.twist.linear.x"),
    "geometry_msgs/msg/TwistWithCovarianceStamped": _Layout("twist.twist.linear.x"),
    "geometry_msgs/msg/TwistStamped": _Layout("twist.linear.x"),
    "geometry_msgs/msg/Twist": _Layout("linear.x", stamped=False, usually_a_command=True),
    "std_msgs/msg/Float32": _Layout("data", stamped=False),
    "std_msgs/msg/Float64": _Layout("data", stamped=False),
    "ackermann_msgs/msg/AckermannDriveStamped": _Layout("drive.speed", usually_a_command=True),
    "ackermann_msgs/msg/AckermannDrive": _Layout("speed", stamped=False, usually_a_command=True),
    "autoware_vehicle_msgs/msg/VelocityReport": _Layout("longitudinal_velocity"),
    "autoware_auto_vehicle_msgs/msg/VelocityReport": _Layout("longitudinal_velocity"),
    "ds_dbw_msgs/msg/UlcReport": _Layout("vel_meas"),
    _WHOLE_PLATOON: _Layout("speed"),
    "platoon_cacc/msg/Measurement": _Layout("speed"),
    "platoon_cacc/msg/ControllerStatus": _Layout("speed"),
}
_COMMAND = re.compile(
    r"cmd|command|setpoint|desired|request|teleop|"
    r"\b(ref|reference|target|goal|set|limit|max|min|joy|key|(nav|input|smoothed) vel)\b"
)
_MEASURED = re.compile(r"odom|meas|actual|current|feedback|status|state|report|estimat")
_SPEED_WORD = re.compile(r"speed|velocity|\bvel\b")
_NOT_THE_VEHICLE = re.compile(r"motor|engine|rpm|steer|servo|angular|yaw|wind|fan|rel(ative)?\b")


@dataclass(frozen=True)
class Speed:
    time: Array  # s on the bag's clock, in order of logging
    speed: Array  # m/s, signed
    notes: tuple[str, ...]


def speed_topics(bag: Bag) -> list[str]:
    """The topics that measure one car's speed, judged by type and name; never a command."""
    names = [topic.name for topic in bag.topics.values() if _measures_speed(topic)]
    return sorted(names, key=natural_order)


def read_speed(bag: Bag, topic: str | None = None, speed_unit: str | None = None) -> Speed:
    """The speed on `topic` or, without one, of a recorded platoon's leader or the only car."""
    platoons = [each.name for each in bag.topics.values() if each.type == _WHOLE_PLATOON]
    names = [topic] if topic else platoons or speed_topics(bag)
    if len(names) > 1:
        filled = {block.topic for block in bag.blocks(names)}
        names = [name for name in names if name in filled]
    if len(names) > 1:
        raise InputError(
            f"{bag.path}: several topics hold a speed ({_listed(names)}); choose one with --topic"
        )
    if not names:
        raise InputError(f"{bag.path}: no topic is clearly a measured speed; {_choices(bag)}")
    for speed in read_speeds(bag, names, speed_unit).values():
        return speed
    raise InputError(f"{bag.path}: topic {names[0]} has no messages; {_choices(bag)}")


def read_speeds(bag: Bag, topics: Sequence[str], speed_unit: str | None = None) -> dict[str, Speed]:
    """The speeds on several topics, on one clock. Topics with no messages are left out."""
    found = {name: _find(bag, name) for name in topics}
    layouts = {topic.name: _LAYOUTS[topic.type] for topic in found.values()}
    units = {topic.name: _unit(bag, topic, speed_unit) for topic in found.values()}
    fields = {
        name: [each for each in (layout.field, layout.sideways, layout.stamped and _STAMP) if each]
        for name, layout in layouts.items()
    }
    data = {name: each for name, each in bag.read(fields).items() if len(each["log_time"])}
    clock = _STAMP if _stamps_are_usable(list(data.values())) else "log_time"
    speeds = {}
    for name, topic in found.items():
        if topic.name in data:
            speeds[name] = _speed(bag, topic, data[topic.name], clock, *units[topic.name])
    return speeds


def _speed(bag: Bag, topic: Topic, columns: Columns, clock: str, unit: str, source: str) -> Speed:
    layout = _LAYOUTS[topic.type]
    speed = columns[layout.field].astype(float)
    timed_by = "header stamps" if clock == _STAMP else "the time of recording"
    notes = [
        f"speed from topic {topic.name} ({topic.type}, field {layout.field}), "
        f"in {unit} ({source}), timed by {timed_by}"
    ]
    if topic.type == _WHOLE_PLATOON:
        speed = speed[:, 0] if speed.size else np.full(len(speed), np.nan)
        notes.append("that is the leader, first of the platoon")
    if _is_command(topic):
        notes.append(f"{topic.name} looks like a command, not a measured speed")
    if layout.sideways:
        speed, used = along_the_road(speed, columns[layout.sideways])
        if used:
            notes.append(f"{topic.name} moves along y as well, so its speed is the size of (x, y)")
    speed = np.where(np.isfinite(speed), speed * SPEED.size(unit), np.nan)
    if len(speed) and (fault := implausible(speed, unit)):
        raise InputError(f"{bag.path}: topic {topic.name}, message {fault[0] + 1} {fault[1]}")
    return Speed(columns[clock] / 1e9, speed, tuple(notes))


def _stamps_are_usable(topics: list[Columns]) -> bool:
    """Stamps say when a speed was measured, unless they are unset, jump, or disagree by car."""
    offsets = []
    for columns in topics:
        if _STAMP not in columns:
            return False
        steps = np.diff(columns[_STAMP]) / 1e9
        if len(steps):
            jump = np.abs(steps - np.diff(columns["log_time"]) / 1e9).max()
            if np.mean(steps > 0) < 0.5 or jump > max(10.0, 100 * float(np.median(steps))):
                return False
        offsets.append(np.median(columns[_STAMP] - columns["log_time"]) / 1e9)
    return bool(offsets) and max(offsets) - min(offsets) < _CLOCKS_AGREE


def _unit(bag: Bag, topic: Topic, given: str | None) -> tuple[str, str]:
    stated: str | None = "m/s"
    source = "as the message type defines"
    if _LAYOUTS[topic.type].bare_number:
        named = SPEED.find(topic.name.replace("/", " "))
        stated, source = named[0] if len(named) == 1 else None, "from the topic's name"
    return SPEED.settle(f"{bag.path}: topic {topic.name}", stated, source, given)


def _find(bag: Bag, name: str) -> Topic:
    topic = bag.topics.get(name) or bag.topics.get("/" + name)
    if topic is None:
        raise InputError(f"{bag.path}: the bag has no topic {name}; {_choices(bag)}")
    if topic.type not in _LAYOUTS:
        raise InputError(
            f"{bag.path}: topic {name} is a {topic.type}, not a known speed message; "
            + _choices(bag)
        )
    return topic


def _words(topic: Topic) -> str:
    return normalise(topic.name.replace("/", " "))


def _is_command(topic: Topic) -> bool:
    words = _words(topic)
    if _COMMAND.search(words) and not topic.type.endswith(("Odometry", "Report")):
        return True
    return _LAYOUTS[topic.type].usually_a_command and not _MEASURED.search(words)


def _measures_speed(topic: Topic) -> bool:
    if topic.type not in _LAYOUTS or topic.type == _WHOLE_PLATOON or _is_command(topic):
        return False
    words = _words(topic)
    return not _LAYOUTS[topic.type].bare_number or bool(
        _SPEED_WORD.search(words) and not _NOT_THE_VEHICLE.search(words)
    )


def _choices(bag: Bag) -> str:
    names = [name for name, topic in bag.topics.items() if topic.type in _LAYOUTS]
    if not names:
        return f"none of its topics ({_listed(list(bag.topics))}) has a known speed type"
    return f"--topic can name {_listed(sorted(names, key=natural_order))}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
