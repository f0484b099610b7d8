"""Parts a table's rows into each car's samples, from the front car on and in order of time."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.data.tables.order import BY_APPEARANCE, NOBODY, Fleet, while_behind
from platoon_cacc.data.tables.signals import Signals
from platoon_cacc.data.tables.timeline import put_in_order
from platoon_cacc.data.units import LENGTH

_SHORTEST_CAR = 2.0  # m


@dataclass(frozen=True)
class Track:
    name: str
    time: Array  # s from the table's origin
    speed: Array
    gap: Array
    following: Array  # the car before it; for the first car, whether it leads


def tracks_in(read: Signals, leader_only: bool) -> list[Track]:
    fleet = read.fleet
    if fleet and fleet.labels and (read.told.vehicle_column or fleet.are_cars(read.time)):
        return _by_vehicle(read, fleet, leader_only)
    kept = _in_order(read, np.arange(len(read.time)), "")
    time, follows = read.time[kept], ~read.no_target[kept]
    follows[:, 0] = len(read.cars) > 1 or np.isnan(read.gap).all()
    follows &= [car.behind_previous for car in read.cars]
    return [
        Track(car.name, time, read.speed[kept, i], read.gap[kept, i], follows[:, i])
        for i, car in enumerate(read.cars)
    ]


def _by_vehicle(read: Signals, fleet: Fleet, leader_only: bool) -> list[Track]:
    fleet.column.refuse((fleet.owner < 0) & ~np.isnan(read.speed[:, 0]), "names no vehicle")
    ahead, how = _ahead(read, fleet)
    if read.told.order:
        strings, how = [fleet.listed(read.told.order)], "in the order of --order"
    else:
        strings, how = fleet.strings_by_name() if ahead is None else (fleet.strings_by(ahead), how)
    read.notes.append(f"cars from {fleet.column.name}, {how}")
    names = [f"vehicle {label}" if label.isdigit() else label for label in fleet.labels]
    pairs = [pair for each in strings for pair in pairwise([NOBODY, *each])]
    if leader_only:
        read.notes.append(f"the leader is {names[pairs[0][1]]}, first of {len(pairs)} cars")
    elif how == BY_APPEARANCE:
        fleet.refuse_a_misspelt_name()

    groups, lengths = fleet.rows(), _lengths(read, fleet, ahead)
    tracks: list[Track] = []
    for front, car in pairs[: 1 if leader_only else None]:
        rows = _in_order(read, groups[car], f"{names[car]}: ")
        if ahead is None:
            gap, following = read.gap[rows, 0] - lengths[front], ~read.no_target[rows, 0]
        else:
            gap = np.where(ahead[rows] == NOBODY, np.nan, read.gap[rows, 0] - lengths[ahead[rows]])
            following = while_behind(ahead[rows], front)
        if front == NOBODY:
            # Unless a car is named ahead of it, a leader's gap is to whatever its sensor saw.
            is_follower = (ahead is not None or len(names) == 1) and not np.isnan(gap).all()
            following[:] = not tracks and not is_follower
        tracks.append(Track(names[car], read.time[rows], read.speed[rows, 0], gap, following))

    without = [each for each in tracks if np.isnan(each.gap).all()]
    if ahead is None and not read.told.order and len(without) == 1 and without[0] is not tracks[0]:
        raise read.table.error(
            f"{tracks[0].name} comes first, but {without[0].name} seems to "
            "lead, as only it has no gap; give the cars from the front with --order"
        )
    return tracks


def _ahead(read: Signals, fleet: Fleet) -> tuple[Array | None, str]:
    """The car ahead in each row, if the table says, and how that is known."""
    if (index := read.extra.get("predecessor_column")) is not None:
        return fleet.named_in(read.column(index)), f"ordered by {read.table.label(index)}"
    if (index := read.extra.get("position_column")) is None:
        return None, ""
    lane = read.extra.get("lane_column")
    lanes = np.zeros(len(read.time)) if lane is None else Fleet(read.column(lane)).owner
    ahead = fleet.next_in_lane(read.time, read.column(index).numbers(LENGTH)[0], lanes)
    return ahead, f"ordered by {read.table.label(index)}" + " in each lane" * (lane is not None)


def _lengths(read: Signals, fleet: Fleet, ahead: Array | None) -> Array:
    """What to take off a gap behind each car, and then behind an unlisted one and nobody."""
    if (index := read.extra.get("length_column")) is None:
        return np.zeros(len(fleet.labels) + 2)
    lengths, layout = np.full(len(fleet.labels) + 2, np.nan), read.told.layout
    lengths[fleet.owner] = own = read.metres(index)[0]
    if "gap_unit" in read.table.units and np.mean(own < _SHORTEST_CAR) > 0.5:
        raise read.table.error(
            f"in the units of {layout} the cars are too short, so this copy "
            f"seems converted; give --layout {layout} with --speed-unit and --gap-unit"
        )
    read.notes.append(f"gaps less the length of the car ahead, from {read.table.label(index)}")
    if ahead is not None and (lost := np.isnan(lengths[ahead])[ahead != NOBODY].sum()):
        read.notes.append(f"rows with no gap, as the length of the car ahead is unknown: {lost:,}")
    return lengths


def _in_order(read: Signals, rows: Array, prefix: str) -> Array:
    time, speed, lines = read.time[rows], read.speed[rows], read.lines[rows]
    kept, notes = put_in_order(time, speed, read.table.source, lambda row: f"line {lines[row]}")
    read.table.notes += [prefix + note for note in notes]
    result: Array = rows[kept]
    return result
