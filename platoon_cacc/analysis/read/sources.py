"""Turns whatever a user has into a run record: a run's folder, a bag or a table."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from platoon_cacc.analysis.read.car_bags import are_one_drive, find_car_bags
from platoon_cacc.analysis.read.joining import read_cars
from platoon_cacc.analysis.read.platoon_bag import read_platoon
from platoon_cacc.analysis.read.platoon_topics import find_platoon
from platoon_cacc.analysis.read.stored import TRACE_FILE, read_trace
from platoon_cacc.analysis.record import MAX_RUNS, NOTHING, RunRecord, Series, Vehicle
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import (
    Bag,
    Speed,
    is_bag,
    open_bag,
    read_speed,
    read_speeds,
    speed_topics,
)
from platoon_cacc.data.description import described, flag
from platoon_cacc.data.tables import read_platoon_log
from platoon_cacc.data.tables.timeline import put_in_order
from platoon_cacc.scenario.names import user_path
from platoon_cacc.scenario.output import BAG_FOLDER

AnyPath = str | os.PathLike[str]

_GENERIC_NAMES = (BAG_FOLDER, "metadata.yaml", TRACE_FILE, "signals.csv")
_NUMBER = re.compile(r"(?i)(?P<sensor>(wheel|axle|encoder|gps|gnss|imu|sensor)s?[_/]?\d+)|\d+")
_DAMAGE_WORDS = ("cut short", "damaged", "not closed", "left out", "only this file")


def read_run(
    path: AnyPath | Sequence[AnyPath], *, namespace: str | None = None, **options: Any
) -> RunRecord:
    """Read one run; a list of paths is one car each, leader first.

    The options are the fields of a `Description`; each counts only where it applies.
    """
    given = [path] if isinstance(path, str | os.PathLike) else path
    paths, how = list(map(_recording, given)), described(options).given()
    if not paths or len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("name one file for each car, and none twice")
    how |= {"namespace": namespace} if namespace else {}
    name = _name(
        paths[0] if len(paths) == 1 else Path(os.path.commonpath(map(os.path.abspath, paths)))
    )
    kinds = {"trace" if p.suffix == ".npz" else "bag" if is_bag(p) else "table" for p in paths}
    cars = [find_car_bags(each) for each in paths] if "topic" not in how else [[]]
    if all(cars):
        record = read_cars([bag for each in cars for bag in each], name)
    elif kinds == {"table"}:
        record = _read_tables(paths, name, how)
    elif len(paths) == 1:
        record = read_trace(paths[0], name) if "trace" in kinds else _read_bag(paths[0], name, how)
    elif kinds == {"bag"}:
        record = _read_a_bag_for_each_car(paths, name, how)
    else:
        raise InputError("the files of one run's cars must be all tables or all bags")
    notes = [f"{flag(key)} does not apply to these data, and was ignored" for key in how]
    return replace(record, notes=(*record.notes, *notes))


def read_runs(
    paths: Sequence[AnyPath | Sequence[AnyPath]], names: Sequence[str] = (), **how: Any
) -> list[RunRecord]:
    """Read runs that are to be compared, and give each a name of its own.

    The bags that different cars made of themselves are one run.
    """
    plain = [each for each in paths if isinstance(each, str | os.PathLike)]
    if len(plain) == len(paths) and len(names) < 2 and are_one_drive(plain):
        paths = [plain]
    if len(paths) > MAX_RUNS:
        raise InputError(f"{len(paths)} runs were given, and at most {MAX_RUNS} can be compared")
    if names and len(names) != len(paths):
        raise InputError(f"give --name once for each of the {len(paths)} paths, or not at all")
    records = [read_run(path, **how) for path in paths]
    names = names or [record.name for record in records]
    if len(set(names)) < len(names):
        names = [f"{name} ({place})" for place, name in enumerate(names, start=1)]
    return [replace(record, name=name) for record, name in zip(records, names, strict=True)]


def _recording(given: AnyPath) -> Path:
    path = user_path(given)
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file or folder")
    if os.path.isdir(path / BAG_FOLDER):
        return path / BAG_FOLDER
    if os.path.isfile(path / TRACE_FILE):
        return path / TRACE_FILE
    if path.suffix.lower() in (".yaml", ".yml", ".html") and not is_bag(path):
        raise InputError(f"{path}: not a recording; name a run's folder, a bag or a table")
    return path


def _name(path: Path) -> str:
    path = Path(os.path.abspath(path))
    while path.name in _GENERIC_NAMES:
        path = path.parent
    return Path(path.name.removesuffix(".gz")).stem if path.is_file() else path.name


def _read_bag(path: Path, name: str, how: dict[str, Any]) -> RunRecord:
    """Like `_read_tables`, it takes the options that it uses out of `how`."""
    with open_bag(path) as bag:
        if "topic" not in how and (platoon := find_platoon(bag, how.get("namespace"))):
            how.pop("namespace", None)
            record = read_platoon(bag, platoon, name)
        else:
            record = _read_speed_topics(
                bag, name, how.pop("topic", None), how.pop("speed_unit", None)
            )
        notes = bag.notes
    missing = record.missing or _damage(notes)
    return replace(record, source=f"bag {path}", notes=(*notes, *record.notes), missing=missing)


def _damage(notes: Sequence[str]) -> tuple[str, ...]:
    damage = [note for note in notes if any(word in note for word in _DAMAGE_WORDS)]
    return tuple(f"comes from a bag that is not whole ({each})" for each in damage[:1])


def _read_tables(paths: list[Path], name: str, how: dict[str, Any]) -> RunRecord:
    options = {key: how.pop(key) for key in list(how) if key not in ("topic", "namespace")}
    log = read_platoon_log(paths, **options)
    vehicles = []
    for number, label in enumerate(log.names):
        speed, gap = log.speed[:, number], log.gap[:, number]
        own = np.isfinite(speed) | np.isfinite(gap)  # in a long table, the rest are other cars'
        time, following = log.time[own], log.following[own, number]
        vehicle = Vehicle(
            label,
            Series(time, speed[own]),
            gap=Series(time, gap[own]) if np.isfinite(gap).any() else NOTHING,
            behind_previous=not number or bool(log.following[:, number].any()),
        )
        if number and following.any() and not following.all():
            vehicle = replace(vehicle, following=Series(time, following.astype(float)))
        vehicles.append(vehicle)
    source = f"table {', '.join(map(str, paths))}"
    has_leader = bool(log.following[:, 0].any())
    return RunRecord(name, tuple(vehicles), source, notes=log.notes, has_leader=has_leader)


def _read_a_bag_for_each_car(paths: list[Path], name: str, how: dict[str, Any]) -> RunRecord:
    topics, unit = how.pop("topic", "").split(","), how.pop("speed_unit", None)
    if len(topics) not in (1, len(paths)):
        raise InputError(f"give --topic once for all {len(paths)} bags, or once for each")
    speeds, notes, missing = [], [], list[str]()
    for path, topic in zip(paths, cycle(topics), strict=False):
        with open_bag(path) as bag:
            speeds.append(read_speed(bag, topic.strip(), unit))
            notes += [f"{path}: {note}" for note in (*bag.notes, *speeds[-1].notes)]
            missing += _damage(bag.notes)
    if max(each.time.min() for each in speeds) > min(each.time.max() for each in speeds):
        raise InputError(f"{', '.join(map(str, paths))}: the bags have no time in common")
    names = list(map(_name, paths))
    names = names if len(set(names)) == len(names) else list(map(str, paths))
    vehicles = _on_one_clock(dict(zip(names, speeds, strict=True)), name, notes)
    source = f"bags {', '.join(map(str, paths))}"
    return RunRecord(name, vehicles, source, notes=tuple(notes), missing=tuple(missing))


def _on_one_clock(speeds: dict[str, Speed], source: str, notes: list[str]) -> tuple[Vehicle, ...]:
    origin = min(speed.time.min() for speed in speeds.values())
    vehicles = []
    for name, speed in speeds.items():
        rows, repairs = put_in_order(
            speed.time, speed.speed[:, None], f"{source}: {name}", lambda row: f"message {row + 1}"
        )
        notes += [f"{name}: {repair}" for repair in repairs]
        series = Series(speed.time[rows] - origin, speed.speed[rows])
        if not series.known():
            raise InputError(f"{source}: {name} holds no finite speed")
        vehicles.append(Vehicle(name, series))
    return tuple(vehicles)


def _read_speed_topics(bag: Bag, name: str, chosen: str | None, unit: str | None) -> RunRecord:
    topics = [each.strip() for each in (chosen or "").split(",") if each.strip()]
    topics = topics or speed_topics(bag)
    if len({topic.lstrip("/") for topic in topics}) < len(topics):
        raise InputError(f"{bag.path}: --topic names a topic twice")
    speeds = read_speeds(bag, topics, unit)
    for topic in topics if chosen else ():
        if topic not in speeds:
            raise InputError(f"{bag.path}: topic {topic} has no messages")
    if not speeds:
        read_speed(bag)  # raises, and says which topics there are
        raise InputError(f"{bag.path}: no topic holds a speed")
    notes = [note for speed in speeds.values() for note in speed.notes]
    if not chosen and len(speeds) > 1:
        _require_one_per_car(bag, list(speeds))
        notes.append(
            f"the cars are taken to drive in the order {', '.join(speeds)}; "
            "--topic can give another"
        )
    vehicles = _on_one_clock(speeds, str(bag.path), notes)
    covered = max(float(each.speed.time[-1]) for each in vehicles)
    if bag.duration > 1.01 * covered:
        notes.append(f"the bag lasts {bag.duration:,.1f} s, and the speeds cover {covered:,.1f} s")
    return RunRecord(name, vehicles, notes=tuple(notes), duration=max(covered, bag.duration))


def _require_one_per_car(bag: Bag, topics: Sequence[str]) -> None:
    """Two speed sensors on one car must not pass for a platoon of two."""
    if len({_NUMBER.sub(lambda found: found["sensor"] or "#", topic) for topic in topics}) > 1:
        raise InputError(
            f"{bag.path}: several topics hold a speed ({', '.join(topics[:12])}); name one for "
            "each car with --topic, leader first and with commas between them"
        )
