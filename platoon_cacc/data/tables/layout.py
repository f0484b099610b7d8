"""Decides which columns hold each car's speed and gap."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from platoon_cacc.data.description import Description
from platoon_cacc.data.tables.names import Name, jumps
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.tables.time_column import find_time


@dataclass(frozen=True)
class Car:
    name: str
    speed: int  # column
    sideways: int | None = None  # the y that goes with a speed called x
    gap: int | None = None
    behind_previous: bool = True  # for the first car: whether it is the leader


def find_layout(
    table: Table, told: Description, leader_only: bool
) -> tuple[int | None, list[Car], int | None]:
    """The time, the cars from the front, and the column that says whose row it is, if one does."""
    chosen = table.columns(told.speed_column or "", "--speed-column")
    gaps = table.columns(told.gap_column or "", "--gap-column")
    vehicle = table.named(told.vehicle_column, "--vehicle-column") if told.vehicle_column else None
    time = find_time(table, told, [*chosen, *gaps])
    if time is not None and time in chosen:
        raise table.error(
            f"{table.label(time)} cannot be both time and speed; "
            "check --time-column and --speed-column"
        )
    cars = [
        Car(table.names[i].car_label, i, None if chosen else _sideways(table, i))
        for i in chosen or _speeds(table, [time, vehicle, *gaps])
    ]
    gaps = gaps or [i for i, name in enumerate(table.names) if name.is_gap]
    if len(cars) > 1 and vehicle is not None:
        raise table.error("with --vehicle-column, name one --speed-column")
    if len(cars) == 1 and vehicle is None:
        columns = [i for i, name in enumerate(table.names) if name.is_vehicle]
        vague = {"id": 1, "name": 1, "node id": 2, "module": 3}
        vehicle = min(columns, key=lambda i: vague.get(table.names[i].words, 0), default=None)
    platoon = table.same_signal(table.names[cars[0].speed].signal)
    if vehicle is None and (len(cars) > 1 or len(platoon) > 1):
        cars = _in_a_platoon(table, told, cars, platoon, gaps)
    elif len(gaps) == 1:
        cars = [replace(cars[0], gap=gaps[0])]
    if told.gap_column and all(car.gap is None for car in cars):
        raise table.error("--gap-column needs one column for each follower")
    if time is not None and len(cars) > 1 and not leader_only:
        _refuse_a_time_for_each_car(table, time)
    return time, cars, vehicle


def _refuse_a_time_for_each_car(table: Table, time: int) -> None:
    own = table.names[time]
    twins = [i for i, name in enumerate(table.names) if own.text and name.signal == own.signal]
    twins = [i for i in twins if table.names[i].car != own.car or table.names[i].text == own.text]
    if any(table.sample(i) != table.sample(time) for i in twins):
        raise table.error(
            "each car has a time column of its own; give them one time, or one "
            "sheet each, or one row per car and time with the columns time, vehicle and speed"
        )


def _speeds(table: Table, taken: list[int | None]) -> list[int]:
    names = table.names
    ranks = {i: rank for i, name in enumerate(names) if (rank := name.speed_rank) is not None}
    ranks = {i: rank for i, rank in ranks.items() if i not in taken}
    best = min(ranks.values(), default=0)
    found = [i for i in ranks if ranks[i] == best]
    if not found:
        found = [i for i in table.filled() if i not in taken]
        if len(found) == 1 and names[found[0]].is_unknown:
            return found
        raise table.error(
            f"no column is named as a speed ({table.listed()}); name it with --speed-column"
        )
    found = table.once_each([i for i in found if names[i].car or table.sample(i)] or found)
    if cars := found if len(found) == 1 else table.one_for_each_car(found):
        return cars
    raise table.error(
        f"several columns may be the speed ({table.listed(found)}); choose with "
        "--speed-column, by name or number (for several cars, a list with the leader first)"
    )


def _sideways(table: Table, speed: int) -> int | None:
    words, is_x = re.subn(r"\b(v?)x\b", r"\1y", table.names[speed].words)
    return table.column_called({words}) if is_x else None


def _in_a_platoon(
    table: Table, told: Description, cars: list[Car], speeds: list[int], columns: list[int]
) -> list[Car]:
    """Gives the cars their gaps and names, and says which are neighbours in the whole platoon."""
    platoon = [key for i in speeds if (key := table.names[i].car)]
    keys = [table.names[car.speed].car for car in cars]
    numbered = table.one_for_each_car(columns)
    gaps = {table.names[i].car: i for i in numbered}
    of_followers = gaps and (0, 0) not in gaps
    if told.gap_behind and (told.names_row or len(columns) != len(platoon) - 1):
        gaps = {(key[0], key[1] + 1): i for key, i in gaps.items() if key}
    elif len(platoon) == 2 and len(columns) == 1:
        gaps = {platoon[1]: columns[0]}
    elif of_followers and len(gaps) == len(platoon) - 1:
        gaps = dict(zip(platoon[1:], numbered, strict=True))
    elif of_followers and table.sample(numbered[0]) and not table.sample(numbered[-1]):
        gaps = {}  # the last car has none and the first has, so each may be the gap behind
    pairs = list(pairwise([None, *keys]))
    own = [gaps.get(pair[1]) if pair in set(pairwise(platoon)) else None for pair in pairs]
    if told.gap_column and not told.gap_behind and len(cars) - len(columns) in (0, 1):
        own = [None, *columns][-len(cars) :]

    title = Name(told.names_row or "").words
    row = next((row[1:] for row in table.titles if title and Name(row[0]).words == title), [])
    names = {(1, place): name for place, name in enumerate(filter(None, row), start=1)}
    holes = jumps([(1, 0), *platoon] if names else platoon, surely_places=bool(names))
    listed = re.search("[,\n]", told.speed_column or "") and len(cars) >= len(platoon) and not names
    in_order = keys == [key for key in platoon if key in keys] and not listed
    follows = {pair for pair in pairwise([None, *platoon]) if pair[1] not in holes}
    return [
        replace(
            car,
            name=names.get(pair[1] or (0, 0), car.name),
            gap=gap,
            behind_previous=pair in follows or not in_order,
        )
        for car, gap, pair in zip(cars, own, pairs, strict=True)
    ]
