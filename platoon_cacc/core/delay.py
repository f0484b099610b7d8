"""A dead time of whole ticks."""

from __future__ import annotations


class DelayLine:
    _past: list[float]
    _oldest: int

    def __init__(self, ticks: int) -> None:
        self._past, self._oldest = [0.0] * ticks, 0

    def fill(self, value: float) -> None:
        """As if it had been given `value` for ever."""
        for slot in range(len(self._past)):
            self._past[slot] = value

    def push(self, value: float) -> float:
        """Take this tick's value and return the delayed one."""
        if len(self._past) == 0:
            return value
        delayed = self._past[self._oldest]
        self._past[self._oldest] = value
        self._oldest = self._oldest + 1 if self._oldest + 1 < len(self._past) else 0
        return delayed
