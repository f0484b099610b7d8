"""Reads the columns of one table into each car's samples, in SI and in order of time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.description import Description, flag
from platoon_cacc.data.tables import quantities
from platoon_cacc.data.tables.cells import Column, some
from platoon_cacc.data.tables.clock import WEEK
from platoon_cacc.data.tables.layout import find_layout
from platoon_cacc.data.tables.order import NOBODY, Fleet, while_behind
from platoon_cacc.data.tables.published import with_layout
from platoon_cacc.data.tables.rows import gather_rows
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.tables.timeline import put_in_order
from platoon_cacc.data.units import LENGTH, SPEED, TIME

_SHORTEST_CAR = 2.0  # m
_OF_LONG_TABLES = ("predecessor_column", "position_column", "lane_column", "length_column")


@dataclass(frozen=True)
class Track:
    name: str
    time: Array  # s from the table's origin
    speed: Array
    gap: Array
    following: Array  # the car before it; for the first car, whether it leads


class Reading:
    """One table's `tracks`, the `origin` of their times in s, and `notes` on how it was read."""

    def __init__(self, table: Table, told: Description, leader_only: bool) -> None:
        self._table, self._told = table, with_layout(table, told)
        self._leader_only, self._layout = leader_only, find_layout(table, self._told)
        time, vehicle, cars = self._layout.time, self._layout.vehicle, self._layout.cars
        self._cars = [replace(cars[0], gap=None)] if leader_only else cars
        self._refuse_a_time_for_each_car()
        given = self._told.given()
        self._extra = {
            key: table.named(given[key], flag(key)) for key in _OF_LONG_TABLES if key in given
        }
        if vehicle is None and (
            stray := [k for k in told.given() if k in (*_OF_LONG_TABLES, "order")]
        ):
            raise InputError(f"{table.source}: {flag(stray[0])} needs --vehicle-column")
        units = table.column_called({"unit", "units", "speed unit", "speed units"})
        used = [time, *(i for car in self._cars for i in (car.speed, car.sideways, car.gap))]
        used += [table.other_part(time), units, vehicle, *self._extra.values()]
        indices = [i for i in used if i is not None]
        self._column = gather_rows(table, indices, self._told.rows or "", keep_blank=time is None)
        self._lines = self._column(indices[0]).lines
        self.notes = [f"read as {self._told.layout} data"] if self._told.layout else []
        self._repairs: list[str] = []

        fleet = None if vehicle is None else Fleet.of(self._column(vehicle))
        self._read_time(fleet)
        self._read_speeds(None if units is None else self._column(units))
        self._read_gaps()
        if fleet and fleet.labels and (self._told.vehicle_column or fleet.are_cars(self._time)):
            self.tracks = self._by_vehicle(fleet)
        else:
            self.tracks = self._side_by_side()
        self.notes.append(f"{count(len(self._time), 'row')}, {np.ptp(self._time):.6g} s")
        if not leader_only:
            self._note_what_is_left(set(indices))
        self.notes += table.notes + self._repairs

    def _read_time(self, fleet: Fleet | None) -> None:
        index, period, self.origin = self._layout.time, self._told.period, 0.0
        if index is None:
            time = np.arange(len(self._lines), dtype=float)
            for car in (
                range(len(fleet.labels)) if fleet and len(fleet.labels) <= len(time) / 2 else ()
            ):
                time[fleet.owner == car] = np.arange(np.sum(fleet.owner == car))  # type: ignore[union-attr]
            time, how = time * period, f"the count of each car's rows, {period:g} s apart"
        elif period:
            column = self._column(index)
            frames = column.numbers(TIME, rising=True)[0]
            if (faults := frames != np.round(frames)).any():
                raise column.error(int(faults.argmax()), "is not the number of a frame")
            time, self.origin = (frames - frames.min()) * period, frames.min() * period
            how = f"{column.name}, as frames {period:g} s apart"
        else:
            column, stated = self._column(index), self._table.units.get("time_unit")
            time, self.origin, how = quantities.moments(
                column, self._table.names[index], self._told.time_unit, stated
            )
            how = f"{column.name}, {how}"
            if (other := self._table.other_part(index)) is not None:
                size = WEEK if "week" in self._table.names[other].words else 1e-9
                part = np.nan_to_num(self._column(other).numbers(TIME)[0]) * size
                time, self.origin = time + (part - part[0]), self.origin + part[0]
                how += f" plus {self._table.label(other)}"
        self._time: Array = np.round(time, 6)
        self.time_was_assumed = quantities.ASSUMED in how
        self.notes.append(f"time from {how}")

    def _read_speeds(self, unit_cells: Column | None) -> None:
        stated = quantities.speed_unit_of_table(self._table, unit_cells)
        self._speed, self._metric = np.empty((len(self._time), len(self._cars))), True
        hows: dict[str, list[int]] = {}
        for i, car in enumerate(self._cars):
            column, name = self._column(car.speed), self._table.names[car.speed]
            speed, unit, how = quantities.speeds(
                column, name, self._told.speed_unit, stated, bool(self._told.absolute_speed)
            )
            if car.sideways is not None:
                y = self._column(car.sideways).numbers(SPEED)[0] * SPEED.size(unit)
                speed, used = quantities.along_the_road(speed, y)
                how += ", together with y" if used else ""
            self._speed[:, i] = speed
            self._metric &= unit not in ("mph", "ft/s")
            hows.setdefault(how, []).append(car.speed)
        self.notes += [f"speed from {self._labels(each)}, {how}" for how, each in hows.items()]

    def _read_gaps(self) -> None:
        self._gap = np.full_like(self._speed, np.nan)
        self._no_target = np.zeros(self._gap.shape, bool)
        units: dict[str | None, list[int]] = {}
        for i, index in ((i, car.gap) for i, car in enumerate(self._cars) if car.gap is not None):
            try:
                gap, unit = self._metres(index)
            except InputError as error:
                if len(self._cars) > 1 or self._told.gap_column or self._layout.vehicle is not None:
                    raise
                self.notes.append(f"no gap is read: {error}")  # a lone car can do without
                continue
            units.setdefault(unit, []).append(index)
            if unit and self._told.no_target is not None:
                self._no_target[:, i] = gap == self._told.no_target * LENGTH.size(unit)
            no_reading = self._table.names[index].is_range_sensor & (gap <= 0)
            self._gap[:, i] = np.where(no_reading | self._no_target[:, i], np.nan, gap)
            if no_reading.any():
                self._repairs.append(
                    f"{count(no_reading.sum(), 'range')} of 0 or less in "
                    f"{self._table.label(index)} taken as no reading"
                )
        for unit, each in units.items():
            labels = self._labels(each)
            self.notes.append(
                f"gap from {labels}, in {unit}" if unit else f"{labels} not read: give --gap-unit"
            )
        if blanked := np.count_nonzero(self._no_target):
            self._repairs.append(
                f"{count(blanked, 'gap')} of {self._told.no_target:g} taken as no car ahead"
            )

    def _metres(self, index: int) -> tuple[Array, str | None]:
        column, name, stated = (
            self._column(index),
            self._table.names[index],
            self._table.units.get("gap_unit"),
        )
        return quantities.gaps(column, name, self._told.gap_unit, stated, self._metric)

    def _side_by_side(self) -> list[Track]:
        kept = self._in_order(np.arange(len(self._time)), "")
        time, follows = self._time[kept], ~self._no_target[kept]
        follows[:, 0] = len(self._cars) > 1 or np.isnan(self._gap).all()
        if len(self._layout.cars) > len(self._cars):
            self.notes.append(
                f"that is {self._cars[0].name}, first of {len(self._layout.cars)} cars"
            )
        return [
            Track(
                car.name,
                time,
                self._speed[kept, i],
                self._gap[kept, i],
                follows[:, i] & car.behind_previous,
            )
            for i, car in enumerate(self._cars)
        ]

    def _by_vehicle(self, fleet: Fleet) -> list[Track]:
        assert self._layout.vehicle is not None
        if (faults := (fleet.owner < 0) & ~np.isnan(self._speed[:, 0])).any():
            raise self._column(self._layout.vehicle).error(int(faults.argmax()), "names no vehicle")
        ahead, how = self._ahead(fleet)
        if self._told.order:
            strings, how = (
                [fleet.listed(self._told.order, self._table.source)],
                "in the --order given",
            )
        elif ahead is not None:
            strings = fleet.strings_by(ahead)
        else:
            strings, how = fleet.strings_by_name()
        self.notes.append(f"cars from {self._table.label(self._layout.vehicle)}, {how}")
        order = [
            (car, front)
            for each in strings
            for car, front in zip(each, [None, *each], strict=False)
        ]
        names = [f"vehicle {label}" if label.isdigit() else label for label in fleet.labels]
        if self._leader_only:
            self.notes.append(f"the leader is {names[order[0][0]]}, first of {len(order)} cars")
        groups = np.split(
            np.argsort(fleet.owner, kind="stable"), np.cumsum(np.bincount(fleet.owner + 1))
        )
        lengths = self._lengths(fleet)
        tracks = []
        for car, front in order[: 1 if self._leader_only else None]:
            rows = self._in_order(groups[car + 1], f"{names[car]}: ")
            its = (
                np.full(len(rows), NOBODY if front is None else front)
                if ahead is None
                else ahead[rows]
            )
            gap = self._gap[rows, 0] - lengths[its]
            if front is not None:
                following = while_behind(its, front) & ~(self._no_target[rows, 0] & (ahead is None))
            else:
                # With nobody named ahead, a leader's gap is to whatever its sensor saw.
                gap[(its == NOBODY) & (ahead is not None)] = np.nan
                alone = ahead is not None or len(fleet.labels) == 1
                following = np.full(len(rows), not tracks and (np.isnan(gap).all() or not alone))
            tracks.append(Track(names[car], self._time[rows], self._speed[rows, 0], gap, following))
        without = [each.name for each in tracks if np.isnan(each.gap).all()]
        if (
            ahead is None
            and not self._told.order
            and len(without) == 1
            and without[0] != tracks[0].name
        ):
            raise InputError(
                f"{self._table.source}: {tracks[0].name} comes first, but {without[0]} seems to "
                "lead, as only it has no gap; give the cars from the front with --order"
            )
        return tracks

    def _ahead(self, fleet: Fleet) -> tuple[Array | None, str]:
        """The car ahead in each row, if the table says, and how that is known."""
        if (index := self._extra.get("predecessor_column")) is not None:
            return fleet.named_in(self._column(index)), f"ordered by {self._table.label(index)}"
        if (index := self._extra.get("position_column")) is None:
            return None, ""
        lane = self._extra.get("lane_column")
        lanes = np.zeros(len(self._time)) if lane is None else Fleet.of(self._column(lane)).owner
        ahead = fleet.next_in_lane(self._time, self._column(index).numbers(LENGTH)[0], lanes)
        return ahead, f"ordered by {self._labels([index] if lane is None else [lane, index])}"

    def _lengths(self, fleet: Fleet) -> Array:
        """What to take off a gap behind each car, and then behind an unlisted one and nobody."""
        if (index := self._extra.get("length_column")) is None:
            return np.zeros(len(fleet.labels) + 2)
        lengths = np.full(len(fleet.labels) + 2, np.nan)
        lengths[fleet.owner] = own = self._metres(index)[0]
        if "gap_unit" in self._table.units and np.mean(own < _SHORTEST_CAR) > 0.5:
            raise InputError(
                f"{self._table.source}: in the units of {self._told.layout} the cars are too "
                f"short, so this copy seems converted; give --layout {self._told.layout} with "
                "--speed-unit and --gap-unit"
            )
        self.notes.append(f"gaps less the length of the car ahead, from {self._table.label(index)}")
        return lengths

    def _in_order(self, rows: Array, prefix: str) -> Array:
        kept, notes = put_in_order(
            self._time[rows],
            self._speed[rows],
            self._table.source,
            lambda row: f"line {self._lines[rows[row]]}",
        )
        self._repairs += [prefix + note for note in notes]
        result: Array = rows[kept]
        return result

    def _note_what_is_left(self, used: set[int]) -> None:
        if blanks := np.count_nonzero(np.isnan(self._speed)):
            self.notes.append(f"{count(blanks, 'speed')} blank")
        left = [i for i, name in enumerate(self._table.names) if name.may_be_gap and i not in used]
        if left:
            doubt = (
                "since whose gap it is is unclear"
                if self._table.names[left[0]].is_gap
                else "though it may be a gap"
            )
            self.notes.append(f"not read, {doubt} (see --gap-column): {self._table.listed(left)}")

    def _refuse_a_time_for_each_car(self) -> None:
        table, time = self._table, self._layout.time
        if time is None or len(self._cars) == 1 or not (own := table.names[time]).text:
            return
        twins = [i for i, name in enumerate(table.names) if name.signal == own.signal]
        twins = [
            i for i in twins if table.names[i].car != own.car or table.names[i].text == own.text
        ]
        if any(table.sample(i) != table.sample(time) for i in twins):
            raise InputError(
                f"{table.source}: each car has a time column of its own; give them one time, or "
                "one sheet each, or one row per car and time with a column called vehicle"
            )

    def _labels(self, columns: list[int]) -> str:
        bare = [self._table.label(i).removeprefix("column ") for i in columns]
        return f"column{'s' * (len(bare) > 1)} {some(bare)}"
