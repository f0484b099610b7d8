"""Puts rows in order of time where that is a repair, and refuses where it would mix two drives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count

_SAME_SPEED = 1.0  # m/s: two readings at one time may differ by this much


def put_in_order(
    time: Array, speed: Array, source: str, place: Callable[[int], str]
) -> tuple[Array, list[str]]:
    """The rows to keep, in strictly rising time, and a note for each repair.

    `speed` has one column per car. `place` turns a row into words such as "line 12".
    """
    notes = []
    rows = np.arange(len(time))
    steps = np.diff(time)
    back = np.flatnonzero(steps < 0) + 1
    if len(back) and not np.any(steps > 0):
        rows = rows[::-1]
        notes.append("time runs backwards throughout, so the rows were reversed")
    elif len(back):
        rows = np.argsort(time, kind="stable")
        if _mixes_drives(time, speed, rows):
            worst = int(np.argmin(steps)) + 1
            raise InputError(
                f"{source}: {place(worst)}: time jumps back by {-steps.min():.6g} s, and sorting "
                "would not give one drive; choose one with --rows, say whose each row is with "
                "--vehicle-column, or name another time with --time-column"
            )
        notes.append(
            f"time runs backwards in {count(len(back), 'place')} (first: {place(back[0])}), "
            "so the rows were sorted"
        )

    repeats = np.flatnonzero(np.diff(time[rows]) == 0) + 1
    if len(repeats):
        change = np.nan_to_num(np.abs(speed[rows[repeats]] - speed[rows[repeats - 1]])).max(axis=1)
        if change.max() > _SAME_SPEED or np.count_nonzero(change) > max(len(rows) / 5, 2):
            at = repeats[change.argmax()]
            raise InputError(
                f"{source}: {place(rows[at - 1])} and {place(rows[at])} give different speeds for "
                "the same time; use a finer time (--time-column) or, if the rows are of several "
                "cars or trips, give --vehicle-column (or call it 'vehicle') or --rows"
            )
        notes.append(
            f"{count(len(repeats), 'row')} repeating a time left out "
            f"(first: {place(rows[repeats[0]])})"
        )
        # Of rows at one time, keep the first of those with the fewest blanks.
        rows = rows[np.lexsort((np.isnan(speed[rows]).sum(axis=1), time[rows]))]
        rows = np.delete(rows, repeats)
    return rows, notes


def describe_holes(time: Array) -> list[str]:
    """A note on pauses in what is otherwise a steady recording."""
    steps = np.diff(time)
    holes = np.count_nonzero(steps > _long_step(steps))
    if not holes:
        return []
    return [
        f"{count(holes, 'pause')} in the data; the longest is {steps.max():.6g} s, "
        f"from {time[steps.argmax()] - time[0]:.6g} s on"
    ]


def _long_step(steps: Array) -> float:
    return max(5 * float(np.median(steps)), 1.0)


def _mixes_drives(time: Array, speed: Array, order: Array) -> bool:
    """Sorting rows that were merely shuffled makes the speed smoother, never rougher."""
    if _roughness(speed[order]) > 1.5 * _roughness(speed) + 2 * _SAME_SPEED:
        return True
    # A row from the middle that would land far outside all others has a wrong time.
    steps = np.diff(time[order])
    far = steps > 10 * _long_step(steps)
    return bool(np.any(far & (np.diff(order) != 1)))


def _roughness(speed: Array) -> float:
    return float(sum(np.abs(np.diff(each[~np.isnan(each)])).sum() for each in speed.T))
