"""Decides which columns hold the time, and each car's speed and gap."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.cells import is_number, is_value, shown
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.tables.units import SPEED

_CARMA_SPEED = "avg speed driven wheels"


@dataclass(frozen=True)
class Car:
    name: str
    speed: int  # column
    gap: int | None = None
    sideways: int | None = None  # the y that goes with a speed called x


@dataclass(frozen=True)
class Layout:
    time: int
    cars: list[Car]  # leader first; just one if `vehicle` is set
    vehicle: int | None  # the column that says whose row it is
    known_as: str | None  # a published layout, whose units are s, m/s and m


def find_layout(
    table: Table, time_column: str | None, speed_column: str | Sequence[str] | None
) -> Layout:
    known_as = _published_layout(table)
    chosen = _chosen_speeds(table, speed_column) if speed_column else []
    time = _one_named(table, time_column, "--time-column") if time_column else _time(table, chosen)
    if time in chosen:
        raise InputError(
            f"{table.source}: {table.label(time)} cannot be both time and speed; "
            "check --time-column and --speed-column"
        )
    speeds = chosen or _speeds(table, time, known_as)
    cars = [Car(table.names[i].car_label, i) for i in speeds]
    vehicle = None
    if len(cars) == 1:
        columns = [i for i, name in enumerate(table.names) if name.is_vehicle]
        vehicle = min(columns, key=lambda i: table.names[i].words in ("id", "name"), default=None)
    if vehicle is not None:
        gaps = [i for i, name in enumerate(table.names) if name.is_gap]
        cars = [replace(cars[0], gap=gaps[0] if len(gaps) == 1 else None)]
    else:
        cars = _with_gaps_and_names(table, cars)
    if not chosen:
        cars = [replace(car, sideways=_sideways(table, car.speed)) for car in cars]
    return Layout(time, cars, vehicle, known_as)


def _published_layout(table: Table) -> str | None:
    signals = {name.signal for name in table.names if name.car}
    if {"carma mode", "gps carma speed", _CARMA_SPEED} <= signals:
        return "CARMA"
    if "speed" in signals and (_vehicle_order(table) or {"ivs", "e", "n"} <= signals):
        return "OpenACC"
    return None


def _vehicle_order(table: Table) -> list[str]:
    rows = (row[1:] for row in table.titles if Name(row[0]).words == "vehicle order")
    return [cell for cell in next(rows, []) if cell]


def _filled(table: Table) -> list[int]:
    """The columns that hold values, without the nameless row numbers that pandas and R add."""
    filled = [i for i in range(len(table.names)) if any(map(is_value, table.sample(i)))]
    named = [i for i in filled if table.names[i].text]
    return named if len(named) > 1 else filled


def _time(table: Table, speeds: list[int]) -> int:
    ranks = {i: rank for i in _filled(table) if (rank := table.names[i].time_rank) is not None}
    if ranks:
        # A column that moves on in every row beats one rounded to seconds or days.
        return min(ranks, key=lambda i: (ranks[i] > 2, _repeats(table, i), ranks[i], i))
    filled = [i for i in _filled(table) if i not in speeds]
    if not table.has_header and filled and len(table.names) > 1:
        return filled[0]
    unknown = [i for i in filled if table.names[i].is_unknown and table.names[i].speed_rank is None]
    clocks = [i for i in unknown if not any(map(is_number, table.sample(i)))]
    if len(clocks) == 1 or (unknown and len(filled) + len(speeds) == 2):
        return (clocks or unknown)[0]
    raise InputError(
        f"{table.source}: no column is named as a time ({_listed(table)}); "
        + ("name it with --time-column" if len(table.names) > 1 else "add one")
    )


def _repeats(table: Table, index: int) -> bool:
    cells = table.sample(index)
    return len(set(cells)) < len(cells) / 2


def _speeds(table: Table, time: int, known_as: str | None) -> list[int]:
    names = table.names
    ranks = {i: name.speed_rank for i, name in enumerate(names) if name.speed_rank is not None}
    ranks.pop(time, None)
    best = min(ranks.values(), default=0)
    found = [i for i in ranks if ranks[i] == best]
    if known_as == "CARMA":
        found = [i for i in found if names[i].signal == _CARMA_SPEED]
        table.notes.append(
            "of the CARMA speeds, that of the driven wheels is used; "
            "--speed-column GPS_CARMA_speed would choose another"
        )
    if not found:
        found = [i for i in _filled(table) if i != time]
        if len(found) == 1 and names[found[0]].is_unknown:
            return found
        raise InputError(
            f"{table.source}: no column is named as a speed ({_listed(table)}); "
            "name it with --speed-column"
        )
    found = [i for i in found if names[i].car or table.sample(i)] or found
    found = _once_each(table, found)
    if len(found) == 1:
        return found
    if cars := _one_for_each_car(table, found):
        return cars
    raise InputError(
        f"{table.source}: several columns may be the speed ({_listed(table, found)}); choose with "
        "--speed-column, by name or number (for several cars, a list with the leader first)"
    )


def _sideways(table: Table, speed: int) -> int | None:
    words, is_x = re.subn(r"\b(v?)x\b", r"\1y", table.names[speed].words)
    return table.column_called({words}) if is_x else None


def _once_each(table: Table, columns: list[int]) -> list[int]:
    """Keeps the first of columns that are one speed in different units."""
    units: dict[str, list[list[str]]] = {}
    kept = []
    for i in columns:
        unit, earlier = SPEED.find(table.names[i].text), units.setdefault(table.names[i].stem, [])
        if not (unit and earlier and all(earlier) and unit not in earlier):
            kept.append(i)
        earlier.append(unit)
    return kept


def _one_for_each_car(table: Table, columns: list[int]) -> list[int]:
    """The columns from the front car on, if they are the same signal of different cars."""
    by_car = {car: i for i in columns if (car := table.names[i].car)}
    if len(by_car) < len(columns) or len({table.names[i].signal for i in columns}) > 1:
        return []
    return [by_car[car] for car in sorted(by_car)]


def _same_signal(table: Table, signal: str) -> list[int]:
    columns = [i for i, name in enumerate(table.names) if name.car and name.signal == signal]
    return _one_for_each_car(table, _once_each(table, columns))


def _with_gaps_and_names(table: Table, cars: list[Car]) -> list[Car]:
    """A gap is kept only between cars that are neighbours in the whole platoon too."""
    platoon = [table.names[i].car for i in _same_signal(table, table.names[cars[0].speed].signal)]
    keys = [table.names[car.speed].car for car in cars]
    columns = [i for i, name in enumerate(table.names) if name.is_gap]
    gaps: dict[tuple[int, int] | None, int] = {}
    if len(platoon) == 2 and len(columns) == 1:
        gaps = {platoon[1]: columns[0]}
    elif numbered := _one_for_each_car(table, columns):
        gaps = {table.names[i].car: i for i in numbered}
        # Gaps may be numbered after the car in front, as IVS1 lies between cars 1 and 2.
        if len(gaps) == len(platoon) - 1 and (0, 0) not in gaps:
            gaps = dict(zip(platoon[1:], numbered, strict=True))
        elif any(table.names[i].signal == "ivs" for i in numbered):
            gaps = {back: gaps[front] for front, back in pairwise(platoon) if front in gaps}
        elif (0, 0) not in gaps and table.sample(numbered[0]) and not table.sample(numbered[-1]):
            gaps = {}  # the last car has none and the first has, so each may be the gap behind
    order = _vehicle_order(table)
    names = dict(zip(platoon, order, strict=True)) if len(order) == len(platoon) else {}
    neighbours = set(pairwise(platoon))
    cars = [
        Car(
            names.get(key, car.name),
            car.speed,
            gaps.get(key) if (ahead, key) in neighbours else None,
        )
        for car, key, ahead in zip(cars, keys, [None, *keys], strict=False)
    ]
    if columns and len(cars) > 1 and all(car.gap is None for car in cars):
        table.notes.append(f"not read, since whose gap it is is unclear: {_listed(table, columns)}")
    return cars


def _chosen_speeds(table: Table, given: str | Sequence[str]) -> list[int]:
    wanted = [given] if isinstance(given, str) else list(given)
    parts = [
        part.strip()
        for each in wanted
        for part in ([each] if _named(table, each) else each.split(","))
        if part.strip()
    ]
    names_no_column = len(parts) == 1 and not _named(table, parts[0])
    if names_no_column and (every_car := _same_signal(table, Name(parts[0]).stem)):
        return every_car
    columns = [_one_named(table, part, "--speed-column") for part in parts]
    if len(set(columns)) < len(columns):
        raise InputError(f"{table.source}: --speed-column names the same column twice")
    return columns


def _named(table: Table, given: str) -> list[int]:
    wanted = Name(given.strip())
    for part in ("text", "words", "stem"):
        value = getattr(wanted, part)
        if part == "stem" and wanted.stem != wanted.words:
            break  # a unit was asked for, and no column has it
        if found := [
            i for i, name in enumerate(table.names) if value and getattr(name, part) == value
        ]:
            return found
    if wanted.text.isdecimal() and 1 <= int(wanted.text) <= len(table.names):
        return [int(wanted.text) - 1]
    return []


def _one_named(table: Table, given: str, flag: str) -> int:
    found = _named(table, given)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{table.source}: {flag} {shown(given)} fits {_listed(table, found)}; give its number"
        )
    raise InputError(
        f"{table.source}: {flag} {shown(given)} is none of the columns ({_listed(table)})"
    )


def _listed(table: Table, columns: Sequence[int] = ()) -> str:
    labels = [
        f"{i + 1} {shown(table.names[i].text)}" if table.names[i].text else f"column {i + 1}"
        for i in columns or range(len(table.names))
    ]
    return ", ".join(labels[:10]) + (", ..." if len(labels) > 10 else "")
