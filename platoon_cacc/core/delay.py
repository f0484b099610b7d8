"""A dead time of whole ticks."""

from __future__ import annotations

from collections import deque

import numpy as np

from platoon_cacc.core.ops import Values


class DelayLine:
    """Delays a float, or each element of an array by its own number of ticks.

    It keeps what it is given, so an array must not be changed afterwards.
    """

    def __init__(self, ticks: Values, initial: Values) -> None:
        lengths = [int(length) for length in np.unique(ticks)]
        self._shorter = [(length, ticks == length) for length in lengths[:-1]]
        self._past = deque([initial] * (lengths[-1] + 1), maxlen=lengths[-1] + 1)

    def push(self, value: Values) -> Values:
        """Take this tick's value and return the delayed one."""
        self._past.appendleft(value)
        delayed = self._past[-1]
        for length, members in self._shorter:
            delayed = np.where(members, self._past[length], delayed)
        return delayed
