"""Compares two cars' clocks by the beacons that one sent and the other received."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis.read.clocks import STAMP
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.inputs import CLOCK_DRIFT
from platoon_cacc.data.bags import Columns

WINDOW = 5 * 10**9  # ns in which a clock does not drift enough to matter
_SECOND, _LONGEST_HANDOVER = 10**9, 50 * 10**6  # ns
_LINE_POINTS, _SLOPES = 200, np.linspace(-CLOCK_DRIFT, CLOCK_DRIFT, 4001)


class Offset(NamedTuple):
    """How far the receiver's clock is ahead of the sender's, at times on the receiver's, in ns."""

    time: Array
    ahead: Array
    two_way: bool  # otherwise the quickest beacon is taken to have needed no time

    def to_sender(self, time: Array) -> Array:
        first, base = self.time[0], self.ahead[0]  # a float cannot hold nanoseconds since 1970
        drift = np.interp(time - first, self.time - first, self.ahead - base)
        return time - base - np.round(drift).astype(np.int64)


def made_at(columns: Columns) -> Array:
    """When a car's own messages were made, on its recorder's clock, which never jumps.

    Their stamps are free of the time that it takes to reach the recorder, but may jump.
    """
    logged = columns["log_time"]
    delay, blocks = logged - columns[STAMP], (logged - logged[0]) // _SECOND
    best = _least_in_each(blocks, delay)
    handover = delay - delay[best][np.searchsorted(blocks[best], blocks)]
    return logged - np.where(handover < _LONGEST_HANDOVER, handover, 0)


def matches(sent: Columns, received: Columns) -> tuple[Array, Array]:
    """The rows in each that are the same beacon. Its stamp and number tell it from all others."""
    _, there, here = np.intersect1d(sent[STAMP], received[STAMP], return_indices=True)
    same = sent["sequence"][there] == received["sequence"][here]
    order = np.argsort(here[same])
    return there[same][order], here[same][order]


def find_offset(sent: Columns, received: Columns) -> Offset | None:
    """None if the two have no beacon in common."""
    there, here = matches(sent, received)
    if not len(here):
        return None
    time = received["log_time"][here]
    transit = time - made_at(sent)[there]
    if "round_trip" in received and (trips := received["round_trip"][here]).any():
        # As in NTP: the quickest exchange has the least room for its two ways to differ.
        best = _least_in_each((time - time[0]) // WINDOW, np.where(trips > 0, trips, np.inf))
        return Offset(time[best], transit[best] - (trips[best] * 5e8).astype(np.int64), True)
    # One way alone cannot tell a slow spell from drift, so it gets one line under all its points.
    best = _least_in_each((time - time[0]) // ((time[-1] - time[0]) // _LINE_POINTS + 1), transit)
    since, middle = time[best] - time[0], (time[-1] - time[0]) / 2
    heights = (transit[best] - transit[0] - _SLOPES[:, None] * (since - middle)).min(axis=1)
    pick = np.argmax(heights - 1e3 * np.abs(_SLOPES))
    ends = heights[pick] + _SLOPES[pick] * np.array([-middle, middle])
    return Offset(time[[0, -1]], transit[0] + ends.astype(np.int64), False)


def _least_in_each(blocks: Array, values: Array) -> Array:
    """The row of the least value in each block."""
    order = np.lexsort((values, blocks))
    return order[np.append(True, np.diff(blocks[order]) > 0)]
