"""The grade along the road."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from platoon_cacc.core.arrays import Floats
from platoon_cacc.core.limits import GRAVITY
from platoon_cacc.core.world.settings import GradePoint


def slope_load(grade: float) -> float:
    """The deceleration by gravity on that grade, in m/s²."""
    return GRAVITY * math.sin(math.atan(grade))


class Terrain:
    """Grades joined by straight lines. Before the first point and past the last they stay."""

    varies: bool
    _positions: Floats
    _grades: Floats

    def __init__(self, points: Sequence[GradePoint]) -> None:
        self._positions = np.array([point.position for point in points])
        self._grades = np.array([point.grade for point in points])
        self.varies = len(points) > 1

    def grade(self, position: float) -> float:
        low, high = 0, len(self._positions) - 1
        if position <= self._positions[low]:
            return float(self._grades[low])
        if position >= self._positions[high]:
            return float(self._grades[high])
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._positions[middle] <= position else (low, middle)
        share = (position - self._positions[low]) / (self._positions[high] - self._positions[low])
        return float(self._grades[low] + share * (self._grades[high] - self._grades[low]))


def constant_grade(grade: float) -> Terrain:
    return Terrain([GradePoint(0.0, grade)])
