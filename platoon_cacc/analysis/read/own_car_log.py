"""One vehicle's command and sensors from this package's own bags and saved runs."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from platoon_cacc.analysis.read.stored import read_trace
from platoon_cacc.core.adapter.settings import DriverSettings, Source, Topic
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import Bag
from platoon_cacc.data.car_log import CarLog, Series, Wanted
from platoon_cacc.data.car_log.channels import SENSORS, Channel
from platoon_cacc.data.car_log.clocks import on_one_clock
from platoon_cacc.data.car_log.from_bags import Topics
from platoon_cacc.data.car_log.reading import choose, while_engaged
from platoon_cacc.scenario.document import build, parse_document

_ROLES = ("command", "engaged", *SENSORS)
_OWN = "platoon_cacc/msg/"
_OF_A_VEHICLE = re.compile(r"(?P<space>.*/vehicle_(?P<number>\d+))/(command|status)")


def read_saved_run(path: Path, vehicle: int | None) -> CarLog:
    number = _chosen(path, list(range(len(read_trace(path, "").vehicles))), vehicle)
    with np.load(path, allow_pickle=False) as trace:
        signals = {
            name: Series(name, trace["time"], trace[name][:, number], own_times=False)
            for name in ("command", "speed", "acceleration")
        }
    return CarLog(signals.pop("command"), False, signals, (_simulated(number),), every_command=True)


def read_own_bag(bag: Bag, wanted: Wanted) -> CarLog | None:
    """None if the bag holds no command of this package's. What `wanted` names beats the rest."""
    named = {role: text for role in _ROLES if (text := getattr(wanted, role))}
    hinted = re.search(r"vehicle_(\d+)/", " ".join(named.values()))
    try:
        log = _as_recorded(bag, int(hinted[1]) if hinted else wanted.vehicle)
    except InputError:
        if "command" not in named:
            raise
        return None
    if log is None or not named:
        return None if log is None else _described(log)
    usual: dict[str, Any] = {"command": log.command.name, "speed": log.sensors["speed"].name}
    usual.update(named)
    other = choose(Topics(bag, wanted.speed_unit), replace(wanted, **usual), bag.path)
    sensors = dict(log.sensors)
    if "speed" in named:
        sensors.pop("acceleration", None)  # it would be fitted instead of what the user chose
    sensors |= {role: each for role, each in other.sensors.items() if role in named}
    if named.keys() & {"command", "engaged"}:
        log = replace(log, command=other.command, commands_speed=other.commands_speed)
    return _described(replace(log, sensors=sensors))


def _described(log: CarLog) -> CarLog:
    commanded = "commanded speed" if log.commands_speed else "commanded acceleration"
    signals = {commanded: log.command, **log.sensors}
    lines = (f"{role} from {each.name} {each.how}".strip() for role, each in signals.items())
    return replace(log, notes=(*lines, *log.notes))


def _as_recorded(bag: Bag, vehicle: int | None) -> CarLog | None:
    spaces: dict[int, str] = {}
    for name, topic in bag.topics.items():
        match = _OF_A_VEHICLE.fullmatch(name)
        if not match or topic.type not in (_OWN + "Command", _OWN + "ControllerStatus"):
            continue
        if spaces.setdefault(int(match["number"]), match["space"]) != match["space"]:
            raise InputError(f"{bag.path}: holds several platoons; name one with --command")
    states = [name for name, topic in bag.topics.items() if topic.type == _OWN + "PlatoonState"]
    if not spaces and not states:
        return None
    number = _chosen(bag.path, sorted({*spaces, *[0] * len(states)}), vehicle)
    space = spaces.get(number, "")
    if f"{space}/command" in bag.topics:
        channels = {
            "command": Channel(f"{space}/command", "acceleration"),
            "engaged": Channel(f"{space}/command", "engaged"),
        }
    elif space:  # mode 0 is OFF
        status = f"{space}/status"
        channels = {"command": Channel(status, "command"), "engaged": Channel(status, "mode")}
    else:
        channels = {"command": Channel(states[0], "leader_command")}
    driver = _driver(bag, space)
    if driver is not None and _topic(driver, driver.speed, space) in bag.topics:
        return _of_a_driver(bag, driver, space, channels)
    notes = []
    if states and f"{space}/measurement" not in bag.topics:
        channels |= {key: Channel(states[0], f"{key}[{number}]") for key in SENSORS[:2]}
        notes.append(_simulated(number))
    else:  # not its acceleration, which may be an estimate that lags
        name = "measurement" if f"{space}/measurement" in bag.topics else "status"
        channels["speed"] = Channel(f"{space}/{name}", "speed")
    command, sensors = _timed(bag, _read(bag, channels))
    sensors = {role: replace(each, age=None, own_times=False) for role, each in sensors.items()}
    return CarLog(command, False, sensors, (*notes, *bag.notes), every_command=True)


def _of_a_driver(
    bag: Bag, driver: DriverSettings, space: str, channels: dict[str, Channel]
) -> CarLog:
    """From the driver's own topics. The adapter keeps a speed command near the measured speed, by
    a lag that may still be a guess, so the controller's command is not what the vehicle got."""
    sources = zip(
        SENSORS, (driver.speed, driver.acceleration, driver.range, driver.range_rate), strict=True
    )
    recorded = {}
    for role, source in sources:
        if source is not None and (topic := _topic(driver, source, space)) in bag.topics:
            field = source.field or "range"
            # Of a scan or a list of targets, only the times are read.
            plain = not source.type.endswith("/LaserScan") and "]." not in field
            channels[role], recorded[role] = Channel(topic, field if plain else ""), source
    sink = driver.command
    by_speed = sink.acceleration_field is None
    if (topic := _topic(driver, sink, space)) in bag.topics:
        channels["sent"] = Channel(topic, sink.acceleration_field or sink.speed_field or "")
    found = _read(bag, channels)
    if sent := found.pop("sent", None):
        scale = sink.speed_scale if by_speed else sink.acceleration_scale
        how = f"(the {sink.period / 2:g} s that a command waits in the adapter count as dead time)"
        found["command"] = replace(sent, value=sent.value / scale, how=how)
    for role in found.keys() & recorded.keys():
        if not recorded[role].use_stamp:
            found[role] = replace(found[role], stamp=None)
    command, sensors = _timed(bag, found)
    return CarLog(
        replace(command, time=command.time - sink.period / 2) if sent else command,
        bool(sent) and by_speed,
        {role: _as_driven(each, recorded[role]) for role, each in sensors.items()},
        tuple(bag.notes),
        _of_the_adapter(driver),
        every_command=not sent,
    )


def _read(bag: Bag, channels: dict[str, Channel]) -> dict[str, Series]:
    """Without those that have no messages."""
    read = Topics(bag).read([(channel, "") for channel in channels.values()])
    return {role: each for role, each in zip(channels, read, strict=True) if len(each.time) > 1}


def _timed(bag: Bag, found: dict[str, Series]) -> tuple[Series, dict[str, Series]]:
    if "command" not in found or "speed" not in found:
        problem = "its speed was not recorded" if "command" in found else "it was never commanded"
        raise InputError(f"{bag.path}: {problem}; record the step test (docs/identify.md)")
    timed = on_one_clock(found)
    flags = [timed.pop("engaged")] if "engaged" in timed else []
    return while_engaged(timed.pop("command"), flags), timed


def _chosen(path: Path, numbers: list[int], vehicle: int | None) -> int:
    """Without a choice the first, since a leader's command has the sharpest steps."""
    if vehicle is not None and vehicle not in numbers:
        there = (
            f"vehicles {numbers[0]} to {numbers[-1]}" if numbers[1:] else f"vehicle {numbers[0]}"
        )
        raise InputError(f"{path}: has no command of vehicle {vehicle}, only of {there}")
    return numbers[0] if vehicle is None else vehicle


def _simulated(number: int) -> str:
    return f"that is the true motion of simulated vehicle {number}; --vehicle chooses another"


def _driver(bag: Bag, space: str) -> DriverSettings | None:
    if (topic := f"{space}/driver") not in bag.topics:
        return None
    for text in bag.read({topic: ["data"]})[topic]["data"]:
        place = f"{bag.path}: {topic}"
        entries = parse_document(text, place).mapping("a driver file")
        known = declarations(DriverSettings)
        own = {key: e for key, e in entries.items() if key in known and e.value is not None}
        return build(DriverSettings, own, "", place)
    return None


def _topic(driver: DriverSettings, topic: Topic, space: str) -> str:
    under = "" if topic.topic.startswith("/") else driver.namespace or space
    return re.sub("/+", "/", f"/{under}/{topic.topic}")


def _as_driven(series: Series, source: Source) -> Series:
    """With the driver file's scale, and the latency that the stamps do not show."""
    return replace(
        series,
        time=series.time - source.latency,
        value=np.multiply(series.value, source.scale),
        age=(series.age or 0.0) + source.latency,
    )


def _of_the_adapter(driver: DriverSettings) -> dict[str, float]:
    if driver.range is None or driver.range_rate is not None:
        return {}
    return {"closing_speed_lag": driver.range.smoothing}
