"""The points of a sweep."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.document import Entry, typed
from platoon_cacc.scenario.options import OPTIONS, flag

# Those that change the loop come first, so that runs with one certificate are neighbours.
LOOP_AXES = ("gains", "kp", "kd", "time_gap", "tau", "actuator_delay", "link_delay")
AXES = (*LOOP_AXES, "dropouts", "seed")
MAX_RUNS = 200_000

Grid = Mapping[str, Sequence[Any]]
Point = dict[str, Any]


def parse_grid(words: Mapping[str, Sequence[str] | None]) -> dict[str, list[Any]]:
    """The values of each axis, from words such as `0.5`, `0.5,0.7` and `0.4:1.1:0.1`."""
    grid = {}
    for axis in AXES:
        values = [value for word in words.get(axis) or () for value in _values(axis, word)]
        if values:
            grid[axis] = list(dict.fromkeys(values)) if axis == "gains" else sorted(set(values))
    if (size := math.prod(map(len, grid.values()))) > MAX_RUNS:
        raise InputError(f"the grid has {size:,} runs, and the limit is {MAX_RUNS:,}")
    return grid


def points(grid: Grid) -> list[Point]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _values(axis: str, word: str) -> list[Any]:
    kind, place = OPTIONS[axis].kind, flag(axis)
    if kind is str:
        return [word]
    if kind is float and re.fullmatch(r"\d+,\d+", word):
        raise InputError(
            f"{place}: {word!r} could be one number or two; write a decimal point, or a space"
        )
    values = []
    for part in word.split(","):
        numbers = [typed(kind, Entry(text, place), "each value") for text in part.split(":")]
        if len(numbers) == 2 and kind is int:
            numbers.append(1)
        if len(numbers) not in (1, 3):
            raise InputError(f"{place}: a range is START:STOP:STEP, not {part!r}")
        values += numbers if len(numbers) == 1 else _range(place, *numbers)
    return values


def _range(place: str, start: Any, stop: Any, step: Any) -> list[Any]:
    if step <= 0 or stop < start:
        raise InputError(f"{place}: a range must rise, with a step above 0")
    if (steps := (stop - start) / step + 1e-9) >= MAX_RUNS:
        raise InputError(f"{place}: the range has more than {MAX_RUNS:,} values, the limit")
    return [round(start + index * step, 12) for index in range(int(steps) + 1)]
