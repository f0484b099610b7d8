"""Chooses the channels of a log by their names, and refuses to guess between rivals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import is_bag, open_bag
from platoon_cacc.data.car_log.channels import SENSORS, CarLog, Channel, Series, Source, Wanted
from platoon_cacc.data.car_log.clocks import on_one_clock
from platoon_cacc.data.car_log.from_bags import Topics
from platoon_cacc.data.car_log.from_tables import Tables, table_files
from platoon_cacc.data.tables.cells import shown, some
from platoon_cacc.data.tables.names import Name

_FLAGS = ("engaged", "taken_over")
_MOTIONS = ("acceleration", "speed")
_BAG_FILES = ("*.mcap", "*.db3", "*.bag", "metadata.yaml", "*/metadata.yaml")

Found = list[tuple[Channel, Series]]


def holds_tables(path: Path) -> bool:
    if not path.is_dir():
        return not is_bag(path)
    return bool(table_files(path)) and not any(any(path.glob(each)) for each in _BAG_FILES)


def read_car_log(path: Path, wanted: Wanted) -> CarLog:
    if holds_tables(path):
        return choose(Tables(path, wanted), wanted, path)
    with open_bag(path) as bag:
        return choose(Topics(bag, wanted.speed_unit), wanted, path)


def choose(source: Source, wanted: Wanted, path: Path) -> CarLog:
    """What `wanted` names, and for the rest whatever is plain."""
    named = {
        role: _named(source.channels, text, role, path)
        for role in ("command", "engaged", *SENSORS)
        if (text := getattr(wanted, role))
    }
    taken = [channel for channels in named.values() for channel in channels]
    offered = {
        role: named.get(role) or [c for c in source.channels if c.role == role and c not in taken]
        for role in ("command", *_FLAGS, *SENSORS)
    }
    if not offered["command"]:
        raise _missing(source, path, "a command", "--command")
    found = _read(source, offered)
    notes: list[str] = []
    sensors = _sensors(found, named, notes, path)
    if not sensors.keys() & set(_MOTIONS):
        raise _missing(source, path, "a measured motion", "--acceleration or --speed")
    channel, command = _command(found["command"], path)
    quantity = channel.quantity if channel.quantity in _MOTIONS else None
    if quantity is None:
        quantity = _quantity_by_values(command, sensors.get("speed"))
        (command,) = source.read([(channel, quantity)])
    flags = [each for each in _flags(found, "engaged" in named, path) if len(each.time)]
    timed = on_one_clock({"command": command, **sensors} | {each.name: each for each in flags})
    command = while_engaged(timed["command"], [timed[each.name] for each in flags])
    said = {f"commanded {quantity}": command, **sensors}
    lines = [f"{role} from {each.name} {each.how}".strip() for role, each in said.items()]
    lines += [f"engaged or not by {each.name}" for each in flags]
    all_notes = tuple(dict.fromkeys([*lines, *notes, *source.notes]))
    sensors = {role: timed[role] for role in sensors}
    return CarLog(command, quantity == "speed", sensors, all_notes, {}, command.own_times)


def while_engaged(command: Series, flags: Sequence[Series]) -> Series:
    """NaN wherever a flag is 0. Before its first value, a flag has that value."""
    changes = [flag.time[1:][np.diff(flag.value) != 0] for flag in flags]
    time = np.unique(np.concatenate([command.time, *changes]))
    time = time[(command.time[0] <= time) & (time <= command.time[-1])]
    value, *engaged = (
        each.value[np.maximum(np.searchsorted(each.time, time, "right") - 1, 0)]
        for each in (command, *flags)
    )
    return replace(command, time=time, value=np.where(np.all(engaged, axis=0), value, np.nan))


def _named(channels: list[Channel], text: str, role: str, path: Path) -> list[Channel]:
    """A whole name, a column's number, a field, or a group and the fields in it that fit."""

    def same(name: str) -> bool:
        return Name(name.replace("/", " ")).words == Name(text.replace("/", " ")).words

    tests = (
        lambda c: c.name == text,
        lambda c: same(c.name) or same(f"{Path(c.group).stem} {c.field}"),
        lambda c: same(c.group) or same(Path(c.group).stem) or Path(text).name == c.group,
        lambda c: same(c.field) or same(Name(c.field).stem),
        lambda c: not c.group and text == str(c.index + 1),
    )
    flag = "--" + role.replace("_", "-")
    fitting = next(filter(None, ([c for c in channels if test(c)] for test in tests)), None)
    if not fitting:
        raise InputError(f"{path}: {flag} {shown(text)} is none of {_listed(channels)}")
    kinds = _MOTIONS if role == "command" else (role,)
    likely = [c for c in fitting if c.role == role]
    likely = likely or [c for c in fitting if c.role and c.quantity in kinds]
    if not likely and len(fitting) > 1:
        raise InputError(f"{path}: {flag} {shown(text)} fits {some([c.name for c in fitting])}")
    return likely or fitting


def _read(source: Source, offered: Mapping[str, list[Channel]]) -> dict[str, Found]:
    def kind(role: str, channel: Channel) -> str:
        if role == "command":
            return channel.quantity if channel.quantity in _MOTIONS else ""
        return "flag" if role in _FLAGS else role

    pairs = [(role, channel) for role, channels in offered.items() for channel in channels]
    series = source.read([(channel, kind(role, channel)) for role, channel in pairs])
    found: dict[str, Found] = {role: [] for role in offered}
    for (role, channel), each in zip(pairs, series, strict=True):
        # A range sensor with nothing in sight still shows its period and age.
        if role in _FLAGS or _changes(each) or (role == "gap" and len(each.time) > 10):
            found[role].append((channel, each))
    if not found["command"]:
        names = some([channel.name for channel in offered["command"]])
        raise InputError(f"the command ({names}) never changes; record the step test")
    return found


def _changes(series: Series) -> bool:
    values = series.value[np.isfinite(series.value)]
    return bool(len(values) and np.ptp(values))


def _sensors(
    found: Mapping[str, Found], named: Mapping[str, object], notes: list[str], path: Path
) -> dict[str, Series]:
    sensors = {role: found[role][0][1] for role in SENSORS if len(found[role]) == 1}
    if "speed" in named and "acceleration" not in named:
        sensors.pop("acceleration", None)  # it would be fitted instead of what the user chose
    for role in SENSORS:
        flag = "--" + role.replace("_", "-")
        if role in named and not found[role]:
            raise InputError(f"{path}: what {flag} names has no values, or they never change")
        if len(found[role]) > 1:
            names = some([channel.name for channel, _ in found[role]])
            doubt = f"the {role} may be any of {names}; choose with {flag}"
            if role in named or (role in _MOTIONS and not sensors.keys() & set(_MOTIONS)):
                raise InputError(f"{path}: {doubt}")
            notes.append(doubt)
    return sensors


def _command(found: Found, path: Path) -> tuple[Channel, Series]:
    """An acceleration before a speed: a stack that logs both makes the first from the second."""
    order = ("acceleration", None, "speed")
    ranks = [order.index(c.quantity if c.quantity in order else None) for c, _ in found]
    best = [each for each, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
    if len(best) > 1:
        names = some([channel.name for channel, _ in best])
        raise InputError(f"{path}: the command may be any of {names}; choose with --command")
    return best[0]


def _quantity_by_values(command: Series, speed: Series | None) -> str:
    """A speed command stays near the speed, or a multiple of it, which an acceleration cannot."""
    if speed is None:
        return "acceleration"
    known = np.isfinite(speed.value)
    there = np.interp(command.time, speed.time[known], speed.value[known])
    rows = np.isfinite(command.value)
    asked, there = command.value[rows], there[rows]
    likeness = asked @ there / (np.linalg.norm(asked) * np.linalg.norm(there) + 1e-12)
    return "speed" if likeness > 0.85 else "acceleration"


def _flags(found: Mapping[str, Found], was_named: bool, path: Path) -> list[Series]:
    """Each as 1 for engaged and 0 for not."""
    flags = []
    for role in _FLAGS[: 2 - was_named]:
        for channel, each in found[role]:
            if np.isin(each.value, (0, 1)).all():
                inverted = channel.role == "taken_over"
                flags.append(replace(each, value=1 - each.value) if inverted else each)
            elif was_named:
                raise InputError(f"{path}: {channel.name} must be true or false, or 1 or 0")
    return flags


def _missing(source: Source, path: Path, what: str, flags: str) -> InputError:
    left_out = [note for note in source.notes if note.startswith("left out")]
    problem = f"nothing is plainly {what} among {_listed(source.channels)}; name it with {flags}"
    return InputError("; ".join([f"{path}: {problem}", *left_out[:1]]))


def _listed(channels: list[Channel]) -> str:
    names = list(dict.fromkeys(channel.group or shown(channel.field) for channel in channels))
    return ", ".join(names[:12]) + ", ..." * (len(names) > 12) or "what can be read"
