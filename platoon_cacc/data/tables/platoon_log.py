"""Speeds and gaps of one or several cars, from one table or from one for each car."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.description import described
from platoon_cacc.data.tables.cells import some
from platoon_cacc.data.tables.names import Name, jumps
from platoon_cacc.data.tables.signals import Signals
from platoon_cacc.data.tables.sources import read_sheets
from platoon_cacc.data.tables.table import tables_in
from platoon_cacc.data.tables.timeline import describe_holes
from platoon_cacc.data.tables.tracks import Track, tracks_in
from platoon_cacc.data.units import TIME

MAX_SAMPLES = 50_000_000  # rows times cars
_IMPOSSIBLE_ACCELERATION = 15.0  # m/s^2


@dataclass(frozen=True)
class PlatoonLog:
    """One row per time and one column per car, leader first. What the file lacks is NaN."""

    names: tuple[str, ...]
    time: Array  # s from 0, strictly increasing
    speed: Array  # m/s, signed
    gap: Array  # m, to the car ahead
    notes: tuple[str, ...]  # what was understood, and every repair
    following: Array  # whether the car is right behind the one before it; the first: if it leads


def read_platoon_log(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    leader_only: bool = False,
    **how: Any,
) -> PlatoonLog:
    """Reads a table as it stands, with no resampling. Several paths are one car each.

    `how` is the fields of a `Description`. docs/data-files.md has the rules.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    told, source = described(how), some([str(each) for each in paths])
    if told.topic:
        raise InputError(f"{source}: --topic is for bags; in a table, use --speed-column")
    readings = []
    for file in paths:
        tables = tables_in(read_sheets(file), str(file), told.sheet)
        stem = Path(str(file).removesuffix(".gz")).stem if len(paths) > 1 else ""
        for table in tables[: 1 if leader_only else None]:
            name = table.sheet.name if len(tables) > 1 else stem
            readings.append(_read(name, Signals(table, told, leader_only), leader_only))
    tracks, notes = readings[0].tracks, readings[0].notes
    if readings[0].name:
        tracks, notes = _joined(readings, source, bool(told.sheet))

    logged = [int(np.sum(~np.isnan(each.speed))) > 1 for each in tracks]
    if not any(logged):
        raise InputError(f"{source}: fewer than two speeds of the first car, at different times")
    if first := logged.index(True):
        notes.append(f"left out, with no speeds: {some([each.name for each in tracks[:first]])}")
        tracks[: first + 1] = [replace(tracks[first], following=tracks[first].following & False)]
    if tracks[0].following.any() and not np.isnan(tracks[0].gap).all():
        notes.append(f"the gap of {tracks[0].name} is left out, as it leads")
        tracks[0].gap[:] = np.nan

    time = np.unique(np.concatenate(list({id(each.time): each.time for each in tracks}.values())))
    if len(time) * len(tracks) > MAX_SAMPLES:
        raise InputError(
            f"{source}: {len(tracks)} cars at {len(time)} different times exceed the limit of "
            f"{MAX_SAMPLES:,} samples; choose a lane or a span of time with --rows"
        )
    speed, gap = np.full((2, len(time), len(tracks)), np.nan)
    following = np.zeros(speed.shape, bool)
    for car, each in enumerate(tracks):
        at = np.searchsorted(time, each.time)
        speed[at, car], gap[at, car], following[at, car] = each.speed, each.gap, each.following
    time, times = np.round(time - time[0], 6), Counter(each.name for each in tracks)
    names = [f"{t.name} {i + 1}" if times[t.name] > 1 else t.name for i, t in enumerate(tracks)]
    if len(names) > 1:
        notes.append(f"{count(len(names), 'car')}, from the front: {some(names)}")
    if apart := [names[car] for car in range(1, len(names)) if not following[:, car].any()]:
        notes.append(f"not right behind the car listed before: {some(apart)}")
    notes += [] if leader_only else describe_holes(time)
    return PlatoonLog(tuple(names), time, speed, gap, tuple(notes), following)


class _Reading(NamedTuple):
    name: str  # of its car, if each table is one car's
    tracks: list[Track]
    origin: float
    notes: list[str]


def _read(name: str, read: Signals, leader_only: bool) -> _Reading:
    tracks = tracks_in(read, leader_only)
    if read.time_was_assumed and np.count_nonzero(~np.isnan(tracks[0].speed)) > 1:
        _check_pace(read.table.source, tracks[0].time, tracks[0].speed)
    notes = [*read.notes, f"{count(len(read.time), 'row')}, {np.ptp(read.time):.6g} s"]
    if not leader_only and (blanks := np.count_nonzero(np.isnan(read.speed))):
        notes.append(f"{count(blanks, 'speed')} blank")
    return _Reading(name, tracks, read.origin, notes + read.table.notes)


def _joined(readings: list[_Reading], source: str, listed: bool) -> tuple[list[Track], list[str]]:
    """The cars of all tables on one clock, and the notes, of which shared ones come once."""
    origin, tracks = min(each.origin for each in readings), []
    keys = [car.car for each in readings if (car := Name(each.name)).is_a_cars_name and car.car]
    holes = set() if listed else jumps(keys)
    for name, (track, *others), start, _ in readings:
        if others:
            raise InputError(f"{source}: {name} holds several cars; name one with --speed-column")
        time = np.round(track.time + (start - origin), 6)
        following = np.full(len(time), (Name(name).car or (0, 0)) not in holes)
        tracks.append(replace(track, name=name, time=time, following=following))
    for front, back in pairwise(tracks):
        if back.time[0] > front.time[-1] or back.time[-1] < front.time[0]:
            raise InputError(f"{source}: {front.name} and {back.name} have no time in common")
    shared = [note for note in readings[0].notes if all(note in each.notes for each in readings)]
    own = [f"{each.name}: {note}" for each in readings for note in each.notes if note not in shared]
    return tracks, shared + own


def _check_pace(source: str, time: Array, speed: Array) -> None:
    """Minutes or hours taken for seconds show as accelerations that no car reaches."""
    known = ~np.isnan(speed)
    grid = np.linspace(time[0], time[-1], int(np.clip(2 * (time[-1] - time[0]), 2, 10_000)))
    rates = np.abs(np.diff(np.interp(grid, time[known], speed[known]))) / (grid[1] - grid[0])
    if np.mean(rates > _IMPOSSIBLE_ACCELERATION) > 0.25:
        raise InputError(
            f"{source}: with time in seconds, the speed would change by up to {rates.max():.3g} "
            f"m/s^2; give --time-unit {TIME.choices}"
        )
