"""Speeds and gaps of one or several cars, from a wide or a long table."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.tables import quantities
from platoon_cacc.data.tables.cells import Column, clean
from platoon_cacc.data.tables.layout import Layout, find_layout
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.tables.sources import read_sheets
from platoon_cacc.data.tables.table import Table, table_in
from platoon_cacc.data.tables.timeline import describe_holes, put_in_order
from platoon_cacc.data.tables.units import SPEED, TIME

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


def read_platoon_log(
    path: str | os.PathLike[str],
    *,
    speed_unit: str | None = None,
    speed_column: str | Sequence[str] | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    topic: str | None = None,
    leader_only: bool = False,
) -> PlatoonLog:
    """Reads a table as it stands, with no resampling. docs/data-files.md has the rules."""
    if topic:
        raise InputError(f"{path}: --topic is for bags; in a table, use --speed-column")
    SPEED.from_flag(speed_unit)
    TIME.from_flag(time_unit)
    table = table_in(read_sheets(path), str(path))
    layout = find_layout(table, time_column, speed_column)
    rows = _Rows(table, layout, leader_only, speed_unit, time_unit)
    names, time, speed, gap = rows.by_time() if rows.vehicle is None else rows.by_vehicle()

    if np.count_nonzero(~np.isnan(speed[:, 0])) < 2:
        raise InputError(
            f"{table.source}: {table.label(layout.cars[0].speed)} has fewer than two speeds "
            + (f"of {names[0]}" if len(names) > 1 else "at different times")
        )
    if rows.time_was_assumed:
        _check_pace(table.source, time, speed[:, 0])
    time = np.round(time - time[0], 6)
    gap[:, 0] = np.nan
    notes = [*rows.understood, f"{count(len(rows.time), 'row')}, {time[-1]:.6g} s"]
    if len(names) > 1:
        notes.append(f"{count(len(names), 'car')}, leader first: {_some(names)}")
    blanks = np.count_nonzero(np.isnan(rows.speed))
    if blanks and not leader_only:
        notes.append(f"{count(blanks, 'speed')} blank")
    notes += [*table.notes, *rows.repairs, *([] if leader_only else describe_holes(time))]
    return PlatoonLog(_distinct(names), time, speed, gap, tuple(notes))


class _Rows:
    """The table's columns in SI, in the order of the file."""

    def __init__(
        self,
        table: Table,
        layout: Layout,
        leader_only: bool,
        speed_unit: str | None,
        time_unit: str | None,
    ) -> None:
        self._table, self._leader_only = table, leader_only
        self._cars = layout.cars[:1] if leader_only else layout.cars
        self.understood: list[str] = []
        self.repairs: list[str] = []
        _refuse_a_time_for_each_car(table, layout.time, len(self._cars))
        nanoseconds = table.column_called(_nanoseconds_of(table.names[layout.time]))
        units = table.column_called({"unit", "units", "speed unit", "speed units"})
        gaps = {i: car.gap for i, car in enumerate(self._cars) if car.gap is not None}
        gaps = {} if leader_only else gaps
        wanted = [layout.time, nanoseconds, units, layout.vehicle]
        wanted += [index for car in self._cars for index in (car.speed, car.sideways)]
        wanted += gaps.values()
        columns = table.read([index for index in wanted if index is not None])

        self._read_time(columns, layout, time_unit, nanoseconds is not None)
        stated = quantities.speed_unit_of_table(
            table, layout.known_as, None if units is None else next(columns)
        )
        self.vehicle = None if layout.vehicle is None else _vehicles(next(columns), self.time)
        self.speed = np.empty((len(self.time), len(self._cars)))
        self.gap = np.full_like(self.speed, np.nan)
        metric = self._read_speeds(columns, speed_unit, stated)
        if len(layout.cars) > len(self._cars):
            self.understood.append(
                f"that is {self._cars[0].name}, first of {len(layout.cars)} cars"
            )
        self._read_gaps(gaps, columns, metric)

    def _read_time(
        self, columns: Iterator[Column], layout: Layout, unit: str | None, in_two_parts: bool
    ) -> None:
        column = next(columns)
        name = self._table.names[layout.time]
        time, how = quantities.seconds(column, name, unit, layout.known_as)
        if in_two_parts:
            nanoseconds = next(columns)
            time = time + np.nan_to_num(nanoseconds.numbers(TIME)[0]) / 1e9
            how += f" plus {nanoseconds.name}"
        self.time: Array = np.round(time, 6)
        self.time_was_assumed = quantities.ASSUMED in how
        self._lines = column.lines
        self.understood.append(f"time from {column.name}, {how}")

    def _read_speeds(
        self, columns: Iterator[Column], speed_unit: str | None, stated: quantities.Statement
    ) -> bool:
        """Returns whether they are all in metric units."""
        hows: dict[str, list[str]] = {}
        metric = True
        for i, car in enumerate(self._cars):
            name = self._table.names[car.speed]
            self.speed[:, i], unit, how = quantities.speeds(next(columns), name, speed_unit, stated)
            metric &= unit not in ("mph", "ft/s")
            if car.sideways is not None:
                y = next(columns).numbers(SPEED)[0] * SPEED.size(unit)
                self.speed[:, i], used = quantities.along_the_road(self.speed[:, i], y)
                how += ", together with y" if used else ""
            hows.setdefault(how, []).append(self._table.label(car.speed))
        self.understood += [f"speed from {_columns(each)}, {how}" for how, each in hows.items()]
        return metric

    def _read_gaps(self, gaps: dict[int, int], columns: Iterator[Column], metric: bool) -> None:
        units: dict[str | None, list[str]] = {}
        no_reading = 0
        for car, index in gaps.items():
            name = self._table.names[index]
            values, unit = quantities.gaps(next(columns), name, metric)
            units.setdefault(unit, []).append(self._table.label(index))
            if name.is_range_sensor:
                no_reading += int(np.sum(values <= 0))
                values[values <= 0] = np.nan
            self.gap[:, car] = values
        for unit, labels in units.items():
            self.understood.append(
                f"gap from {_columns(labels)}, in {unit}"
                if unit
                else f"{_columns(labels)} not read: add [m] or [ft] to the name"
            )
        if no_reading:
            self.repairs.append(f"{count(no_reading, 'range')} of 0 or less taken as no reading")

    def by_time(self) -> tuple[list[str], Array, Array, Array]:
        kept = self._in_order(np.arange(len(self.time)), "")
        return [car.name for car in self._cars], self.time[kept], self.speed[kept], self.gap[kept]

    def by_vehicle(self) -> tuple[list[str], Array, Array, Array]:
        assert self.vehicle is not None
        names, owner, how = self.vehicle
        self.understood.append(how)
        if self._leader_only:
            self.understood.append(f"the leader is {names[0]}, first of {len(names)} cars")
            names = names[:1]
        time = np.unique(self.time[owner < len(names)])
        if len(time) * len(names) > MAX_SAMPLES:
            raise InputError(
                f"{self._table.source}: {len(names)} cars at {len(time)} different times exceed "
                f"the limit of {MAX_SAMPLES:,} samples"
            )
        speed, gap = np.full((2, len(time), len(names)), np.nan)
        groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner)))
        for car, name in enumerate(names):
            kept = self._in_order(groups[car], f"{name}: ")
            at = np.searchsorted(time, self.time[kept])
            speed[at, car], gap[at, car] = self.speed[kept, 0], self.gap[kept, 0]
        _refuse_a_leader_further_back(self._table.source, names, gap)
        return names, time, speed, gap

    def _in_order(self, rows: Array, prefix: str) -> Array:
        kept, notes = put_in_order(
            self.time[rows],
            self.speed[rows],
            self._table.source,
            lambda row: f"line {self._lines[rows[row]]}",
        )
        self.repairs += [prefix + note for note in notes]
        result: Array = rows[kept]
        return result


def _vehicles(column: Column, time: Array) -> tuple[list[str], Array, str] | None:
    """Names from the front, each row's place among them, and how that order is known."""
    cleaned = {cell: clean(cell) for cell in dict.fromkeys(column.cells)}
    labels = list(dict.fromkeys(cleaned.values()))
    named = [label for label in labels if label]
    numbers_rows = len(labels) > len(column.cells) / 2
    if len(named) < 2 or numbers_rows:
        return None
    if len(named) < len(labels):
        row = next(i for i, cell in enumerate(column.cells) if not cleaned[cell])
        raise column.error(row, "names no vehicle")
    keys = {label: key for label in labels if (key := Name(label).car)}
    same_kind = len({Name(label).signal for label in labels if keys.get(label) != (0, 0)}) == 1
    if same_kind and len(set(keys.values())) == len(labels):
        labels.sort(key=keys.__getitem__)
        how = "ordered by their numbers"
    else:
        labels.sort(key=lambda label: keys.get(label) != (0, 0))
        how = "in the order in which they appear"
    place = {label: i for i, label in enumerate(labels)}
    owner = np.array([place[cleaned[cell]] for cell in column.cells])
    in_turn = np.count_nonzero(np.diff(owner)) == len(labels) - 1 and np.all(np.diff(time) >= 0)
    if in_turn:  # never two at once: laps or phases of one drive
        return None
    names = [f"vehicle {label}" if label.isdigit() else label for label in labels]
    return names, owner, f"cars from {column.name}, {how}"


def _nanoseconds_of(name: Name) -> set[str]:
    """The names that the other half of a ROS stamp can have."""
    *start, last = name.words.split() or [""]
    endings = ("nanosec", "nsec", "nsecs") if last in ("sec", "secs") else ()
    return {" ".join([*start, ending]) for ending in endings}


def _refuse_a_time_for_each_car(table: Table, time: int, cars: int) -> None:
    own = table.names[time]
    twins = [i for i, name in enumerate(table.names) if own.text and name.signal == own.signal]
    twins = [i for i in twins if table.names[i].car != own.car or table.names[i].text == own.text]
    if cars > 1 and any(table.sample(i) != table.sample(time) for i in twins):
        raise InputError(
            f"{table.source}: each car has a time column of its own; give them one time, or "
            "one row per car and time with the columns time, vehicle and speed"
        )


def _refuse_a_leader_further_back(source: str, names: list[str], gap: Array) -> None:
    """The one car with no gap has nobody ahead of it."""
    without = np.flatnonzero(np.isnan(gap).all(axis=0))
    if len(without) == 1 and without[0] > 0:
        raise InputError(
            f"{source}: {names[0]} comes first, but {names[without[0]]} seems to lead, as only it "
            "has no gap; number the cars from the front, and leave the leader's gap blank"
        )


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


def _columns(labels: list[str]) -> str:
    bare = [label.removeprefix("column ") for label in labels]
    return labels[0] if len(labels) == 1 else f"columns {_some(bare)}"


def _some(items: list[str]) -> str:
    return ", ".join(items if len(items) <= 8 else [*items[:3], "...", items[-1]])


def _distinct(names: list[str]) -> tuple[str, ...]:
    times = Counter(names)
    return tuple(name if times[name] == 1 else f"{name} {i + 1}" for i, name in enumerate(names))
