"""A logged signal on its own times, and what it shows of its sensor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array

_TRIMMED_RMS = 0.789  # of a standard normal variable without its largest tenth


class Signal(NamedTuple):
    time: Array  # s, rising
    value: Array  # SI; NaN where unknown

    def known(self) -> Signal:
        there = np.isfinite(self.value)
        return Signal(self.time[there], self.value[there])

    def fresh(self) -> Signal:
        """Without the repeats of a slow sensor in a fast log, which would pass for a delay."""
        time, value = self.known()
        new = np.flatnonzero(np.diff(value, prepend=np.nan) != 0)
        holds = np.diff(new)
        usual = np.median(holds) if len(holds) > 20 else 1
        if usual >= 2 and np.mean(np.abs(holds - usual) <= 1) > 0.8:
            return Signal(time[new], value[new])
        return Signal(time, value)

    def held_at(self, time: Array) -> Array:
        return self.value[np.maximum(np.searchsorted(self.time, time, side="right") - 1, 0)]

    def mean_around(self, time: Array, span: float) -> Array:
        """The mean of the samples within `span` / 2 of each time; NaN where there are none."""
        total = np.concatenate([[0.0], np.cumsum(self.value)])
        first, last = np.searchsorted(self.time, [time - span / 2, time + span / 2])
        mean: Array = (total[last] - total[first]) / np.where(last > first, last - first, np.nan)
        return mean

    def slope_around(self, time: Array, span: float) -> Array:
        """From the means over the `span` before each time and the `span` after it."""
        clock = Signal(self.time, self.time - self.time[0])
        rise, run = (
            each.mean_around(time + span / 2, span) - each.mean_around(time - span / 2, span)
            for each in (self, clock)
        )
        return rise / run


def period_of(signal: Signal) -> float:
    """The usual time between two new values."""
    return float(np.median(np.diff(signal.fresh().time)))


def noise_of(signal: Signal) -> float:
    """The standard deviation of its white noise, from how far samples lie off their neighbours.

    The largest tenth is left out, since there the signal itself bends.
    """
    time, value = signal.fresh()
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    off = value[1:-1] - (1 - share) * value[:-2] - share * value[2:]
    squares = np.sort(off**2 / (1 + share**2 + (1 - share) ** 2))
    if len(squares) < 10:
        return 0.0
    return float(np.sqrt(squares[: len(squares) * 9 // 10].mean()) / _TRIMMED_RMS)
