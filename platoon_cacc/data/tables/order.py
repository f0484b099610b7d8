"""Who follows whom, in a table with one row for each car and time."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.cells import Column, is_blank, label_of, shown, some
from platoon_cacc.data.tables.names import Name, jumps

NOBODY, UNLISTED = -1, -2  # ahead of a car: no car, or one that has no rows
BY_APPEARANCE = "in the order in which they appear"


class Fleet:
    def __init__(self, column: Column) -> None:
        self.column, self.labels = column, [label for label in column.labels() if label]
        self.owner = self.named_in(column)  # each row's car, or NOBODY

    def named_in(self, column: Column) -> Array:
        cars = {"0": NOBODY, "-1": NOBODY} | {label: i for i, label in enumerate(self.labels)}
        return column.mapped(lambda label: cars.get(label, NOBODY if is_blank(label) else UNLISTED))

    def rows(self) -> list[Array]:
        """Of each car."""
        ends = np.cumsum(np.bincount(self.owner - NOBODY))
        return np.split(np.argsort(self.owner, kind="stable"), ends)[1:-1]

    def are_cars(self, time: Array) -> bool:
        """An id may also number the rows, or the laps or phases of one drive."""
        changes = np.count_nonzero(np.diff(self.owner))
        in_turn = changes == len(self.labels) - 1 and np.all(np.diff(time) >= 0)
        return 1 < len(self.labels) <= len(time) / 2 and not in_turn

    def next_in_lane(self, time: Array, position: Array, lane: Array) -> Array:
        rows = np.lexsort((position, lane, time))
        same = (np.diff(time[rows]) == 0) & (np.diff(lane[rows]) == 0)
        same &= ~np.isnan(position[rows[1:]])
        ahead = np.full(len(time), NOBODY)
        ahead[rows[:-1][same]] = self.owner[rows[1:][same]]
        return ahead

    def strings_by(self, ahead: Array) -> list[list[int]]:
        """Joins first the pairs that last longest. The longest string comes first."""
        size = len(self.labels)
        known = (ahead >= 0) & (self.owner >= 0)
        pairs, rows = np.unique(ahead[known] * size + self.owner[known], return_counts=True)
        string_of = {car: [car] for car in range(size)}
        for pair in pairs[np.argsort(-rows, kind="stable")].tolist():
            front, back = divmod(pair, size)
            first, second = string_of[front], string_of[back]
            if first is not second and (first[-1], second[0]) == (front, back):
                first += second
                string_of.update(dict.fromkeys(second, first))
        return sorted((s for car, s in string_of.items() if s[0] == car), key=len, reverse=True)

    def strings_by_name(self) -> tuple[list[list[int]], str]:
        """The cars from the front, parted where a number is missing, and how that is known."""
        names = [Name(label) for label in self.labels]
        keys = {i: name.car for i, name in enumerate(names) if name.car}
        kinds = {name.signal for name in names if name.car != (0, 0)}
        if len(kinds) != 1 or len(set(keys.values())) < len(names):
            cars = sorted(range(len(names)), key=lambda i: names[i].car != (0, 0))
            return [cars], BY_APPEARANCE
        strings: list[list[int]] = [[]]
        holes = jumps(sorted(keys.values()))
        for car in sorted(keys, key=keys.__getitem__):
            strings += [[]] * (keys[car] in holes)
            strings[-1].append(car)
        return strings, "ordered by their numbers"

    def refuse_a_misspelt_name(self) -> None:
        """It shows as a car of one row, beside a car that lacks one."""
        sizes = [len(rows) for rows in self.rows()]
        if 1 in sizes and max(sizes) > 3 and max(sizes) - 1 in sizes:
            cause = "is in no other row; correct the name, or list the cars with --order"
            self.column.refuse(self.owner == sizes.index(1), cause)

    def listed(self, order: str) -> list[int]:
        wanted = [label_of(each) for each in order.split(",")]
        for label in wanted:
            if label not in self.labels or wanted.count(label) > 1:
                fault = "twice" if label in self.labels else f"but the cars are {some(self.labels)}"
                raise InputError(f"{self.column.source}: --order names {shown(label)}, {fault}")
        return [self.labels.index(label) for label in wanted]


def while_behind(ahead: Array, front: int) -> Array:
    """The rows in which a car follows `front`. It may lose sight of it, as at the end of a lane."""
    rows = np.flatnonzero(ahead == front)
    following: Array = ahead == front
    if len(rows):
        following[rows[0] : rows[-1]] |= ahead[rows[0] : rows[-1]] == NOBODY
    return following
