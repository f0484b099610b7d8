"""The points of a sweep."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.law_file import names_a_file
from platoon_cacc.scenario.options import OPTIONS, flag
from platoon_cacc.scenario.ranges import parse_values

# Those that change the loop come first, so that runs with one certificate are neighbours.
LOOP_AXES = ("gains", "law", "kp", "kd", "time_gap", "tau", "actuator_delay", "link_delay")
AXES = (*LOOP_AXES, "dropouts", "seed")
NAMED_AXES = ("gains", "law")  # their values keep the order in which they were given
MAX_RUNS = 200_000

Grid = Mapping[str, Sequence[Any]]
Point = dict[str, Any]


def parse_grid(words: Mapping[str, Sequence[str] | None]) -> dict[str, list[Any]]:
    """The values of each axis, from words such as `0.5`, `0.5,0.7` and `0.4:1.1:0.1`."""
    grid = {}
    for axis in AXES:
        values = [value for word in words.get(axis) or () for value in _values(axis, word)]
        if values:
            grid[axis] = list(dict.fromkeys(values)) if axis in NAMED_AXES else sorted(set(values))
    if (size := math.prod(map(len, grid.values()))) > MAX_RUNS:
        raise InputError(f"the grid has {size:,} runs, and the limit is {MAX_RUNS:,}")
    return grid


def points(grid: Grid) -> list[Point]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _values(axis: str, word: str) -> list[Any]:
    kind = OPTIONS[axis].kind
    if axis == "law" and not names_a_file(word):
        return word.lower().split(",")
    return [word] if kind is str else parse_values(word, flag(axis), MAX_RUNS, kind)
