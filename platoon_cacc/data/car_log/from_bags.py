"""The channels of a bag: every single number in every topic whose type is known."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from platoon_cacc.data.bags import Bag, Topic
from platoon_cacc.data.bags.definitions import types_of
from platoon_cacc.data.car_log.channels import Channel, Series
from platoon_cacc.data.tables.quantities import along_the_road
from platoon_cacc.data.units import SPEED

_STAMPS = ("header.stamp", "stamp")
_USUALLY_COMMANDS = re.compile(r"/(Twist|AckermannDrive(Stamped)?)$")
_MEASURED = re.compile(r"odom|meas|actual|current|feedback|status|state|report|estimat")
_ELEMENT = re.compile(r"(.*)\[(\d+)\]")


class Topics:
    """A channel with no field has only its times, which is all that is read of a laser scan."""

    def __init__(self, bag: Bag, speed_unit: str | None = None) -> None:
        self._bag, self._speed_unit = bag, speed_unit
        self._fields = {name: _fields_of(topic) for name, topic in bag.topics.items()}
        self.channels = [
            Channel(name, path, hint=_hint(topic))
            for name, topic in bag.topics.items()
            for path in ([""] if topic.type.endswith("/LaserScan") else self._fields[name])
            if path not in _STAMPS
        ]

    @property
    def notes(self) -> list[str]:
        return self._bag.notes

    def read(self, wanted: Sequence[tuple[Channel, str]]) -> list[Series]:
        fields: dict[str, set[str]] = {}
        for channel, kind in wanted:
            paths = (_array_of(channel.field), self._stamp(channel), self._sideways(channel, kind))
            fields.setdefault(channel.group, set()).update(filter(None, paths))
        data = self._bag.read(fields)
        return [self._series(channel, kind, data[channel.group]) for channel, kind in wanted]

    def _stamp(self, channel: Channel) -> str | None:
        return next((path for path in _STAMPS if path in self._fields[channel.group]), None)

    def _sideways(self, channel: Channel, kind: str) -> str | None:
        measured = kind == "speed" and channel.role != "command"
        return channel.field[:-1] + "y" if measured and channel.field.endswith("linear.x") else None

    def _series(self, channel: Channel, kind: str, columns: dict[str, Any]) -> Series:
        time = columns["log_time"] / 1e9
        value = columns.get(_array_of(channel.field), np.full(len(time), np.nan)).astype(float)
        if element := _ELEMENT.fullmatch(channel.field):
            index = int(element[2])
            value = value[:, index] if index < value.shape[-1] else np.full(len(time), np.nan)
        if sideways := self._sideways(channel, kind):
            value = along_the_road(value, columns[sideways])[0]
        how = ""
        if kind == "speed" and channel.field == "data":
            named = next(iter(SPEED.find(channel.group.replace("/", " "))), None)
            unit, how = "m/s", "assumed"
            if named or self._speed_unit:
                place = f"{self._bag.path}: topic {channel.group}"
                unit, how = SPEED.settle(place, named, "from its name", self._speed_unit)
            value, how = value * SPEED.size(unit), f"in {unit} ({how})"
        stamp = self._stamp(channel)
        value = np.where(np.isfinite(value), value, np.nan)
        return Series(channel.name, time, value, columns[stamp] / 1e9 if stamp else None, how=how)


def _array_of(path: str) -> str:
    return _ELEMENT.sub(r"\1", path)


def _hint(topic: Topic) -> str:
    if topic.type.endswith("/LaserScan"):
        return "range"
    commands = _USUALLY_COMMANDS.search(topic.type) and not _MEASURED.search(topic.name)
    return "command" if commands else ""


def _fields_of(topic: Topic) -> list[str]:
    with suppress(ValueError, KeyError, RecursionError):
        return list(_numbers_in(types_of(topic.type, topic.definition), topic.type, ""))
    return []


def _numbers_in(types: Any, kind: str, prefix: str) -> Iterator[str]:
    for name, (node, detail) in types[kind][1]:
        if node.name == "BASE" and "string" not in detail[0]:
            yield prefix + name
        elif node.name == "NAME" and detail.startswith("builtin_interfaces/"):
            yield from [prefix + name] if prefix + name in _STAMPS else []
        elif node.name == "NAME":
            yield from _numbers_in(types, detail, f"{prefix}{name}.")
