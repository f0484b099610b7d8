"""Reads the time, speeds and gaps of a table in SI, in the order of its rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.description import Description, flag
from platoon_cacc.data.tables import quantities
from platoon_cacc.data.tables.cells import Column
from platoon_cacc.data.tables.clock import WEEK
from platoon_cacc.data.tables.layout import find_layout
from platoon_cacc.data.tables.names import RANGE_SENSOR
from platoon_cacc.data.tables.order import Fleet
from platoon_cacc.data.tables.published import with_layout
from platoon_cacc.data.tables.rows import gather_rows
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.units import LENGTH, SPEED, TIME

_OF_LONG_TABLES = ("predecessor_column", "position_column", "lane_column", "length_column")


class Signals:
    """`time` in s from `origin`; `speed`, `gap` and `no_target` have a column for each car."""

    def __init__(self, table: Table, given: Description, leader_only: bool) -> None:
        self.table, self.told = table, (told := with_layout(table, given))
        clock, cars, vehicle = find_layout(table, told, leader_only)
        self.cars = [replace(cars[0], gap=None)] if leader_only else cars
        stray = [key for key in given.given() if key in (*_OF_LONG_TABLES, "order")]
        if stray and vehicle is None:
            raise table.error(f"{flag(stray[0])} needs --vehicle-column")
        named = {key: name for key, name in told.given().items() if key in _OF_LONG_TABLES}
        self.extra = {key: table.named(name, flag(key)) for key, name in named.items()}
        units = table.column_called({"unit", "units", "speed unit", "speed units"})
        of_cars = [i for car in self.cars for i in (car.speed, car.sideways, car.gap)]
        others = [table.other_part(clock), units, vehicle, *self.extra.values()]
        used = [i for i in (clock, *of_cars, *others) if i is not None]
        self.column = gather_rows(table, used, told.rows or "", keep_blank=clock is None)
        self.lines = self.column(used[0]).lines
        self.fleet = None if vehicle is None else Fleet(self.column(vehicle))

        time, self.origin, how = self._counted() if clock is None else self._times(clock)
        self.time: Array = np.round(time, 6)
        self.time_was_assumed = quantities.ASSUMED in how
        self.notes = [f"read as {told.layout} data"] * bool(told.layout) + [f"time from {how}"]
        self._read_speeds(None if units is None else self.column(units))
        self._read_gaps()
        if len(cars) > len(self.cars):
            self.notes.append(f"that is {cars[0].name}, first of {len(cars)} cars")
        left = [i for i, name in enumerate(table.names) if name.may_be_gap and i not in used]
        if left and not leader_only:
            unclear = table.names[left[0]].is_gap
            doubt = "since whose gap it is is unclear" if unclear else "though it may be a gap"
            table.notes.append(f"not read, {doubt} (see --gap-column): {table.listed(left)}")

    def metres(self, index: int) -> tuple[Array, str]:
        stated = self.table.units.get("gap_unit", quantities.UNSTATED)
        return quantities.gaps(self.column(index), self.told.gap_unit, stated, self._metric)

    def _counted(self) -> tuple[Array, float, str]:
        number, period = np.arange(len(self.lines)), self.told.period or 0.0
        if self.fleet and 1 < len(self.fleet.labels) <= len(number) / 2:
            groups = self.fleet.rows()
            if len(set(map(len, groups))) > 1:
                raise self.table.error(
                    "the cars differ in their number of rows, so counting gives no common time; "
                    "name a column of frames with --time-column"
                )
            number[np.array(groups)] = np.arange(len(groups[0]))
        return number * period, 0.0, f"counting the rows, {period:g} s apart"

    def _times(self, index: int) -> tuple[Array, float, str]:
        table, column = self.table, self.column(index)
        if period := self.told.period:
            frames = column.numbers(TIME, rising=True)[0]
            column.refuse(frames != np.round(frames), "is not the number of a frame")
            how = f"{column.name}, as frames {period:g} s apart"
            return (frames - frames.min()) * period, frames.min() * period, how
        stated = table.units.get("time_unit", quantities.UNSTATED)
        time, origin, how = quantities.moments(column, self.told.time_unit, stated)
        other = table.other_part(index)
        weeks = other is not None and "week" in table.names[other].words
        if other is None or (weeks and origin > WEEK):
            return time, origin, f"{column.name}, {how}"
        part = np.nan_to_num(self.column(other).numbers(TIME)[0]) * (WEEK if weeks else 1e-9)
        how = f"{column.name}, {how} plus {table.label(other)}"
        return time + (part - part[0]), origin + part[0], how

    def _read_speeds(self, units: Column | None) -> None:
        stated = quantities.speed_unit_of_table(self.table, units)
        self.speed, self._metric = np.empty((len(self.time), len(self.cars))), True
        hows: dict[str, list[int]] = {}
        given, absolute = self.told.speed_unit, bool(self.told.absolute_speed)
        for i, car in enumerate(self.cars):
            column = self.column(car.speed)
            self.speed[:, i], unit, how = quantities.speeds(column, given, stated, absolute)
            if car.sideways is not None:
                y = self.column(car.sideways).numbers(SPEED)[0] * SPEED.size(unit)
                self.speed[:, i], used = quantities.along_the_road(self.speed[:, i], y)
                how += ", together with y" if used else ""
            self._metric &= unit not in ("mph", "ft/s")
            hows.setdefault(how, []).append(car.speed)
        self.notes += [f"speed from {self.table.label(*each)}, {how}" for how, each in hows.items()]

    def _read_gaps(self) -> None:
        table, marker = self.table, self.told.no_target
        self.gap = np.full_like(self.speed, np.nan)
        self.no_target, no_reading = np.zeros((2, *self.gap.shape), bool)
        units: dict[str, list[int]] = {}
        for i, index in ((i, car.gap) for i, car in enumerate(self.cars) if car.gap is not None):
            try:
                self.gap[:, i], unit = self.metres(index)
            except InputError as error:
                if len(self.cars) > 1 or self.told.gap_column or self.fleet:
                    raise
                self.notes.append(f"no gap is read: {error}")  # a lone car can do without
                continue
            units.setdefault(unit, []).append(index)
            no_reading[:, i] = table.names[index].says(RANGE_SENSOR) & (self.gap[:, i] <= 0)
            if unit and marker is not None:
                self.no_target[:, i] = self.gap[:, i] == marker * LENGTH.size(unit)
        self.gap[no_reading | self.no_target] = np.nan
        for unit, each in units.items():
            read = f"gap from {table.label(*each)}, in {unit}"
            self.notes.append(read if unit else f"{table.label(*each)} not read: give --gap-unit")
        if blanked := np.count_nonzero(no_reading):
            table.notes.append(f"{count(blanked, 'range')} of 0 or less taken as no reading")
        if blanked := np.count_nonzero(self.no_target):
            table.notes.append(f"{count(blanked, 'gap')} of {marker:g} taken as no car ahead")
