"""Turns whatever a user has into a run record: a run's folder, a bag or a table."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from platoon_cacc.analysis.read.platoon_bag import read_platoon
from platoon_cacc.analysis.read.platoon_topics import find_platoon
from platoon_cacc.analysis.read.stored import TRACE_FILE, read_trace
from platoon_cacc.analysis.record import MAX_RUNS, NOTHING, RunRecord, Series, Vehicle
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import Bag, is_bag, open_bag, read_speed, read_speeds, speed_topics
from platoon_cacc.data.tables import read_platoon_log
from platoon_cacc.data.tables.timeline import put_in_order
from platoon_cacc.scenario.names import user_path
from platoon_cacc.scenario.options import flag
from platoon_cacc.scenario.output import BAG_FOLDER

_GENERIC_NAMES = (BAG_FOLDER, "metadata.yaml", TRACE_FILE, "signals.csv")
_NUMBER = re.compile(r"(?i)(?P<sensor>(wheel|axle|encoder|gps|gnss|imu|sensor)s?[_/]?\d+)|\d+")
_DAMAGE_WORDS = ("cut short", "damaged", "not closed", "left out", "only this file")


def read_run(
    path: str | os.PathLike[str],
    *,
    topic: str | Sequence[str] | None = None,
    namespace: str | None = None,
    speed_unit: str | None = None,
    speed_column: str | Sequence[str] | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
) -> RunRecord:
    """Read one run. The options are the flags of `analyze`; each counts only where it applies."""
    path = user_path(path)
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file or folder")
    name = _name(path)
    if os.path.isdir(path / BAG_FOLDER):
        path = path / BAG_FOLDER
    elif os.path.isfile(path / TRACE_FILE):
        path = path / TRACE_FILE
    if path.suffix.lower() in (".yaml", ".yml", ".html") and not is_bag(path):
        raise InputError(f"{path}: not a recording; name a run's folder, a bag or a table")
    how: dict[str, Any] = {"topic": topic, "namespace": namespace, "speed_unit": speed_unit}
    how |= {"speed_column": speed_column, "time_column": time_column, "time_unit": time_unit}
    if path.suffix == ".npz":
        record = read_trace(path, name)
    else:
        record = (_read_bag if is_bag(path) else _read_table)(path, name, how)
    unused = [flag(key) for key, value in how.items() if value is not None]
    notes = [f"{each} does not apply to these data, and was ignored" for each in unused]
    return replace(record, notes=(*record.notes, *notes))


def read_runs(
    paths: Sequence[str | os.PathLike[str]], names: Sequence[str] = (), **how: Any
) -> list[RunRecord]:
    """Read runs that are to be compared, and give each a name of its own."""
    if len(paths) > MAX_RUNS:
        raise InputError(f"{len(paths)} runs were given, and at most {MAX_RUNS} can be compared")
    if names and len(names) != len(paths):
        raise InputError(f"give --name once for each of the {len(paths)} paths, or not at all")
    records = [read_run(path, **how) for path in paths]
    names = names or [record.name for record in records]
    if len(set(names)) < len(names):
        names = [f"{name} ({place})" for place, name in enumerate(names, start=1)]
    return [replace(record, name=name) for record, name in zip(records, names, strict=True)]


def _name(path: Path) -> str:
    path = Path(os.path.abspath(path))
    while path.name in _GENERIC_NAMES:
        path = path.parent
    return path.stem if path.is_file() else path.name


def _read_bag(path: Path, name: str, how: dict[str, Any]) -> RunRecord:
    """Like `_read_table`, it takes the options that it uses out of `how`."""
    with open_bag(path) as bag:
        if not how["topic"] and (platoon := find_platoon(bag, how["namespace"])):
            del how["namespace"]
            record = read_platoon(bag, platoon, name)
        else:
            record = _read_speed_topics(bag, name, how.pop("topic"), how.pop("speed_unit"))
        notes, missing = bag.notes, record.missing
    damage = [note for note in notes if any(word in note for word in _DAMAGE_WORDS)]
    if damage and not missing:
        missing = (f"comes from a bag that is not whole ({damage[0]})",)
    return replace(record, source=f"bag {path}", notes=(*notes, *record.notes), missing=missing)


def _read_table(path: Path, name: str, how: dict[str, Any]) -> RunRecord:
    options = ("speed_unit", "speed_column", "time_column", "time_unit")
    log = read_platoon_log(path, **{key: how.pop(key) for key in options})
    vehicles = []
    for number, label in enumerate(log.names):
        speed, gap = log.speed[:, number], log.gap[:, number]
        own = np.isfinite(speed) | np.isfinite(gap)  # in a long table, the rest are other cars'
        time = log.time[own]
        gaps = Series(time, gap[own]) if np.isfinite(gap).any() else NOTHING
        vehicles.append(Vehicle(label, Series(time, speed[own]), gap=gaps))
    return RunRecord(name, tuple(vehicles), f"table {path}", notes=tuple(log.notes))


def _read_speed_topics(
    bag: Bag, name: str, chosen: str | Sequence[str] | None, unit: str | None
) -> RunRecord:
    if isinstance(chosen, str):
        chosen = [each.strip() for each in chosen.split(",") if each.strip()]
    topics = list(chosen or speed_topics(bag))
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
    origin = min(speed.time.min() for speed in speeds.values())
    vehicles = []
    for topic, speed in speeds.items():
        rows, repairs = put_in_order(
            speed.time,
            speed.speed[:, None],
            f"{bag.path}: {topic}",
            lambda row: f"message {row + 1}",
        )
        notes += [f"{topic}: {repair}" for repair in repairs]
        series = Series(speed.time[rows] - origin, speed.speed[rows])
        if not series.known():
            raise InputError(f"{bag.path}: topic {topic} holds no finite speed")
        vehicles.append(Vehicle(topic, series))
    covered = max(float(each.speed.time[-1]) for each in vehicles)
    if bag.duration > 1.01 * covered:
        notes.append(f"the bag lasts {bag.duration:,.1f} s, and the speeds cover {covered:,.1f} s")
    return RunRecord(name, tuple(vehicles), notes=tuple(notes), duration=max(covered, bag.duration))


def _require_one_per_car(bag: Bag, topics: Sequence[str]) -> None:
    """Two speed sensors on one car must not pass for a platoon of two."""
    if len({_NUMBER.sub(lambda found: found["sensor"] or "#", topic) for topic in topics}) > 1:
        raise InputError(
            f"{bag.path}: several topics hold a speed ({', '.join(topics[:12])}); name one for "
            "each car with --topic, leader first and with commas between them"
        )
