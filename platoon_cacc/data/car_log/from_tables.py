"""The channels of one table, or of a folder with a table for each topic."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.car_log.channels import Channel, Series, Wanted
from platoon_cacc.data.description import Description
from platoon_cacc.data.tables import quantities
from platoon_cacc.data.tables.cells import FALSE_WORDS, TRUE_WORDS, Column, clean, is_blank
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.tables.sources import read_sheets
from platoon_cacc.data.tables.table import Table, table_in
from platoon_cacc.data.tables.time_column import find_time
from platoon_cacc.data.tables.timeline import put_in_order
from platoon_cacc.data.units import LENGTH, SPEED, TIME, Quantity

MAX_FILES = 500
ASSUMED = "assumed"
_TABLE_FILE = re.compile(r"[^.~].*\.(csv|tsv|txt|dat|xlsx|parquet|mat)(\.gz)?", re.IGNORECASE)
_SQUARED = r" ?/ ?s(?:ec)?(?: ?\^?2|/s)"
_ACCELERATION = Quantity(
    "acceleration",
    "",
    {
        "m/s²": (1.0, rf"m{_SQUARED}|mps2|m ?s ?\^?-2"),
        "ft/s²": (0.3048, rf"ft{_SQUARED}"),
        "cm/s²": (0.01, rf"cm{_SQUARED}"),
        "km/h/s": (1 / 3.6, r"(?:km/h|kph)/s"),
        "mph/s": (0.44704, r"mph/s"),
        "g": (9.80665, "g"),
    },
)
_QUANTITIES = {"speed": SPEED, "gap_rate": SPEED, "gap": LENGTH, "acceleration": _ACCELERATION}
_TRUTH = dict.fromkeys((*TRUE_WORDS, "on"), 1.0) | dict.fromkeys((*FALSE_WORDS, "off"), 0.0)


def table_files(folder: Path) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if _TABLE_FILE.fullmatch(each.name))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


class Tables:
    def __init__(self, path: Path, wanted: Wanted) -> None:
        keys = ("speed_unit", "time_column", "time_unit", "sample_period")
        self._told = Description(**{key: getattr(wanted, key) for key in keys})
        self._vehicle = wanted.vehicle
        self.notes: list[str] = []
        self._tables: dict[str, Table] = {}
        if not path.is_dir():
            self._tables[""] = table_in(read_sheets(path), str(path))
        elif len(files := table_files(path)) > MAX_FILES:
            raise InputError(f"{path}: more than the limit of {MAX_FILES} tables")
        else:
            for file in files:
                try:
                    self._tables[file.name] = table_in(read_sheets(file), str(file))
                except InputError as error:
                    self.notes.append(f"left out: {error}")
        self.channels = [
            Channel(group, name.text or str(index + 1), index)
            for group, table in self._tables.items()
            for index, name in enumerate(table.names)
            if name.time_rank is None and (name.text or index)
        ]

    def read(self, wanted: Sequence[tuple[Channel, str]]) -> list[Series]:
        found: dict[tuple[Channel, str], Series] = {}
        for group in dict.fromkeys(channel.group for channel, _ in wanted):
            own = [each for each in wanted if each[0].group == group]
            found |= zip(own, self._read_table(self._tables[group], own), strict=True)
        return [found[each] for each in wanted]

    def _read_table(self, table: Table, wanted: list[tuple[Channel, str]]) -> list[Series]:
        indices = [channel.index for channel, _ in wanted]
        clock = find_time(table, self._told, indices)
        stamps = [i for i, name in enumerate(table.names) if "stamp" in name.words.split()]
        stamp = next((i for i in stamps if i not in (clock, table.other_part(clock))), None)
        cars = next((i for i, name in enumerate(table.names) if name.is_vehicle), None)
        others = (table.other_part(clock), stamp, table.other_part(stamp), cars)
        column = table.gather([i for i in (clock, *indices, *others) if i is not None])
        time, how = self._time(table, column, clock, len(column(indices[0]).cells))
        values = [self._values(table, column(each.index), each, kind) for each, kind in wanted]
        rows = np.arange(len(time)) if cars is None else self._rows_of_car(column(cars), time)
        lines = column(indices[0]).lines[rows]
        merged = np.transpose([value[rows] for value, _ in values])
        time, merged, lines = _one_row_a_time(time[rows], merged, lines)
        kept, repairs = put_in_order(time, merged, table.source, lambda row: f"line {lines[row]}")
        stamped = None
        with suppress(InputError):
            if stamp is not None and len(time) == len(rows):
                stamped = self._time(table, column, stamp, 0)[0][rows][kept]
        where = f"{group}: " if (group := wanted[0][0].group) else ""
        self.notes += [where + note for note in (f"time {how}", *table.notes, *repairs)]
        found = []
        for (channel, _), (_, unit), value in zip(wanted, values, merged[kept].T, strict=True):
            there = np.isfinite(value)
            own_times = bool(group) or there.mean() < 0.9
            own_stamp = None if stamped is None else stamped[there]
            found.append(
                Series(
                    channel.name, time[kept][there], value[there], own_stamp, None, own_times, unit
                )
            )
        return found

    def _time(
        self, table: Table, column: Callable[[int], Column], index: int | None, rows: int
    ) -> tuple[Array, str]:
        if period := self._told.period:
            count = np.arange(rows) if index is None else column(index).numbers(TIME)[0]
            return count * period, "from --sample-period"
        assert index is not None
        time, origin, how = quantities.moments(column(index), self._told.time_unit)
        if (part := table.other_part(index)) is not None and "week" not in table.names[part].words:
            time = time + np.nan_to_num(column(part).numbers(TIME)[0]) / 1e9
        return origin + time, f"from {table.label(index)}, {how}"

    def _rows_of_car(self, column: Column, time: Array) -> Array:
        labels = np.array([clean(cell) for cell in column.cells])
        names = list(dict.fromkeys(labels.tolist()))
        if len(names) == 1 or len(np.unique(time)) > 0.75 * len(time):
            return np.arange(len(time))
        chosen = [name for name in names if re.findall(r"\d+", name) == [str(self._vehicle)]]
        if not chosen:
            raise InputError(
                f"{column.source}: {column.name} names several vehicles "
                f"({', '.join(names[:6])}); choose one by its number with --vehicle"
            )
        return np.flatnonzero(labels == chosen[0])

    def _values(
        self, table: Table, column: Column, channel: Channel, kind: str
    ) -> tuple[Array, str]:
        if kind == "flag":
            return _flags(column), ""
        quantity = _QUANTITIES.get(kind, _ACCELERATION)
        values, in_cells = column.numbers(quantity)
        if not kind:
            return values, ""
        place, name = f"{column.source}: {column.name}", table.names[channel.index]
        stated = {*quantity.find(name.text), *filter(None, [in_cells])}
        if not stated and name.bracketed and any(map(_seems_a_unit, name.bracketed)):
            raise InputError(f"{place} is in none of the units of {kind}, {quantity.choices}")
        if len(stated) > 1:
            raise InputError(f"{place} states two units; correct the file")
        stated = stated or set(quantity.find(Path(channel.group).stem) if quantity is SPEED else ())
        if not stated and quantity is SPEED:
            stated = set(filter(None, [quantities.speed_unit_of_table(table, None)[0]]))
        flag = self._told.speed_unit if quantity is SPEED else None
        if stated or flag:
            unit, how = quantity.settle(place, next(iter(stated), None), "as the file says", flag)
        else:
            unit = next(unit for unit in quantity.units if quantity.size(unit) == 1)
            how = "as ROS defines it" if name.words.endswith("linear x") else ASSUMED
        return values * quantity.size(unit), f"in {unit} ({how})"


def _seems_a_unit(text: str) -> bool:
    return "/" in text or "%" in text or Name(text).words in ("mg", "nm", "n", "rpm")


def _flags(column: Column) -> Array:
    """1 or 0; NaN where blank, and the number itself where it is another."""
    meaning = {}
    for cell in dict.fromkeys(column.cells):
        word = clean(cell).lower()
        try:
            meaning[cell] = _TRUTH[word] if word in _TRUTH else float(word.replace(",", "."))
        except ValueError:
            if not is_blank(word):
                raise column.error(column.cells.index(cell), "is neither true nor false") from None
            meaning[cell] = np.nan
    return np.array([meaning[cell] for cell in column.cells])


def _one_row_a_time(time: Array, values: Array, lines: Array) -> tuple[Array, Array, Array]:
    """Joins neighbouring rows of one time that fill different columns, as merged topics do."""
    starts = np.flatnonzero(np.diff(time, prepend=np.nan) != 0)
    if np.add.reduceat(np.isfinite(values).astype(int), starts).max() > 1:
        return time, values, lines
    return time[starts], np.fmax.reduceat(values, starts), lines[starts]
