"""Arithmetic that reads the same on one vehicle's floats and on a whole batch of arrays.

The controller is written once against `Ops`. A node runs it on plain floats, which are many times
quicker than one-element arrays, and the offline simulator runs it on every vehicle at once. Both
do the same IEEE operations in the same order, so they give the same numbers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Values: TypeAlias = Any  # a float, int or bool for one vehicle, or an array with one per vehicle


@dataclass(frozen=True)
class Ops:
    gather: Callable[[Sequence[Any]], Values]
    where: Callable[[Values, Values, Values], Values]
    minimum: Callable[[Values, Values], Values]
    maximum: Callable[[Values, Values], Values]
    sqrt: Callable[[Values], Values]
    negate: Callable[[Values], Values]
    any: Callable[[Values], Any]

    def clip(self, value: Values, low: Values, high: Values) -> Values:
        return self.minimum(self.maximum(value, low), high)


def _where(condition: Values, yes: Values, no: Values) -> Values:
    """`np.where`, without the copy when all vehicles agree, as they mostly do."""
    count = np.count_nonzero(condition)
    if count == 0 and isinstance(no, np.ndarray):
        return no
    if isinstance(yes, np.ndarray) and count == yes.size:
        return yes
    return np.where(condition, yes, no)


ONE = Ops(
    gather=lambda values: values[0],
    where=lambda condition, yes, no: yes if condition else no,
    minimum=min,
    maximum=max,
    sqrt=math.sqrt,
    negate=lambda condition: not condition,
    any=bool,
)
MANY = Ops(
    gather=np.array,
    where=_where,
    minimum=np.minimum,
    maximum=np.maximum,
    sqrt=np.sqrt,
    negate=np.logical_not,
    any=np.count_nonzero,
)
