"""Compares two cars' clocks by the beacons that one sent and the other received."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis.read.clocks import STAMP
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.link.receiver import CLOCK_DRIFT
from platoon_cacc.data.bags import Columns

WINDOW = 10 * 10**9  # ns in which a clock does not drift enough to matter
_SECOND, _SMALLEST_JUMP = 10**9, 20 * 10**6  # ns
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
    least, block = delay[best], np.searchsorted(blocks[best], blocks)
    shift = least[block]
    for side in (-1, 1):  # in the second of a jump, some belong with the one before or after
        other = least[np.clip(block + side, 0, len(least) - 1)]
        jumped = (other - shift > _SMALLEST_JUMP) & (other - delay < _SMALLEST_JUMP / 10)
        shift = np.where(jumped, other, shift)
    stands = np.count_nonzero(np.diff(columns[STAMP]) == 0) > 0.01 * len(logged)
    return logged if stands else columns[STAMP] + shift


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
        # As in NTP: the quickest beacon of a while took about half of its quickest round trip.
        blocks = _blocks(time, max(1, (time[-1] - time[0]) // WINDOW))
        best, way = _least_in_each(blocks, transit), trips[_least_in_each(blocks, trips)] / 2
        return Offset(time[best], transit[best] - (way * 1e9).astype(np.int64), True)
    # One way alone cannot tell a slow spell from drift, so it gets one line under all its points.
    best = _least_in_each(_blocks(time, _LINE_POINTS), transit)
    since, middle = time[best] - time[0], (time[-1] - time[0]) / 2
    heights = (transit[best] - transit[0] - _SLOPES[:, None] * (since - middle)).min(axis=1)
    pick = np.argmax(heights - 1e3 * np.abs(_SLOPES))
    ends = heights[pick] + _SLOPES[pick] * np.array([-middle, middle])
    return Offset(time[[0, -1]], transit[0] + ends.astype(np.int64), False)


def _blocks(time: Array, count: int) -> Array:
    """For each time, in which of `count` equal parts it lies."""
    return (time - time[0]) // ((time[-1] - time[0]) // count + 1)


def _least_in_each(blocks: Array, values: Array) -> Array:
    """The row of the least value in each block."""
    order = np.lexsort((values, blocks))
    return order[np.append(True, np.diff(blocks[order]) > 0)]
