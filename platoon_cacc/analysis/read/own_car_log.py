"""One vehicle's command and sensors from this package's own bags and saved runs."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from platoon_cacc.analysis.read.stored import read_trace
from platoon_cacc.core.adapter.settings import DriverSettings, Source
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import Bag
from platoon_cacc.data.car_log import CarLog, Series
from platoon_cacc.data.car_log.channels import Channel
from platoon_cacc.data.car_log.clocks import on_one_clock
from platoon_cacc.data.car_log.from_bags import Topics
from platoon_cacc.data.car_log.reading import while_engaged
from platoon_cacc.scenario.document import build, parse_document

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


def read_own_bag(bag: Bag, vehicle: int | None) -> CarLog | None:
    """None if the bag holds no command of this package's."""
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
    topics, space = Topics(bag), spaces.get(number, "")
    if f"{space}/command" in bag.topics:
        asked = [Channel(f"{space}/command", key) for key in ("acceleration", "engaged")]
    elif space:  # mode 0 is OFF
        asked = [Channel(f"{space}/status", key) for key in ("command", "mode")]
    else:
        asked = [Channel(states[0], "leader_command")]
    driver = _driver(bag, space)
    sources = {} if driver is None else _recorded_sources(bag, driver, space)
    if "speed" in sources:
        sensors = {role: channel for role, (channel, _) in sources.items()}
    elif states and f"{space}/measurement" not in bag.topics:
        sensors = {key: Channel(states[0], f"{key}[{number}]") for key in ("speed", "acceleration")}
    else:  # not its acceleration, which may be an estimate that lags
        topic = next(
            filter(bag.topics.__contains__, (f"{space}/measurement", f"{space}/status")), ""
        )
        if not topic:
            raise InputError(f"{bag.path}: has no {space}/measurement; name a --speed")
        sensors = {"speed": Channel(topic, "speed")}
    read = topics.read([(channel, "") for channel in (*asked, *sensors.values())])
    found = dict(zip((*("command", "engaged")[: len(asked)], *sensors), read, strict=True))
    if len(found["command"].time) < 2:
        raise InputError(f"{bag.path}: vehicle {number} was never commanded; play the step test")
    found = {role: each for role, each in found.items() if len(each.time) > 1}
    if "speed" not in sources:
        sources = {}
    for role, (_, source) in sources.items():
        if role in found and not source.use_stamp:
            found[role] = replace(found[role], stamp=None)
    timed = on_one_clock(found)
    command = while_engaged(timed.pop("command"), [timed.pop("engaged")] if space else [])
    for role, each in timed.items():
        timed[role] = (
            _as_driven(each, sources[role][1])
            if sources
            else replace(each, age=None, own_times=False)
        )
    notes = [f"{role} from {each.name}" for role, each in ({"command": command} | timed).items()]
    if sensors["speed"].group in states:
        notes.append(_simulated(number))
    known = _of_the_adapter(driver) if driver and sources else {}
    return CarLog(command, False, timed, (*notes, *bag.notes), known, every_command=True)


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


def _recorded_sources(
    bag: Bag, driver: DriverSettings, space: str
) -> dict[str, tuple[Channel, Source]]:
    sources = {
        "speed": driver.speed,
        "acceleration": driver.acceleration,
        "gap": driver.range,
        "gap_rate": driver.range_rate,
    }
    found = {}
    for role, source in sources.items():
        if source is None:
            continue
        under = "" if source.topic.startswith("/") else driver.namespace or space
        under = under if under.startswith("/") or not under else f"/{under}"
        topic = re.sub("/+", "/", f"{under}/{source.topic}")
        field = source.field or "range"
        # Of a scan or a list of targets, only the times are read.
        plain = not source.type.endswith("/LaserScan") and "]." not in field
        if topic in bag.topics and (plain or role.startswith("gap")):
            found[role] = Channel(topic, field if plain else ""), source
    return found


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
