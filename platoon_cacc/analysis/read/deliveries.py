"""Which beacons reached a vehicle, from whatever a bag says about its link."""

from __future__ import annotations

import math

import numpy as np

from platoon_cacc.analysis.read.alignment import matches
from platoon_cacc.analysis.read.clocks import STAMP
from platoon_cacc.analysis.record import NOTHING, Series
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.link.receiver import MAX_LATENESS, SEQUENCE_SPAN
from platoon_cacc.data.bags import Columns

MAX_BEACONS = 20_000_000  # on one link; only broken numbers and times could come to more


def beacon_period(beacons: Columns) -> float | None:
    """By the sender's own stamps and numbers."""
    counted = np.diff(beacons["sequence"].astype(np.int64))
    elapsed = np.diff(beacons[STAMP]).astype(float) / 1e9
    usable = (counted > 0) & (elapsed > 0)
    return max(1e-3, float(np.median(elapsed[usable] / counted[usable]))) if usable.any() else None


def from_events(events: Columns, time: Array, period: float) -> Series:
    """From the relay's account of every beacon. One that is not in the bag is unknown."""
    rows, slots = _slots(events, time, period)
    return _spread(slots, time[rows], events["delivered"][rows], np.nan)


def from_arrivals(heard: Columns, time: Array, period: float, start: float, end: float) -> Series:
    """From the numbers of the beacons that arrived while the vehicle listened, `start` to `end`.

    Beacons before the first arrival count as lost only if their numbers show that they were sent.
    """
    rows, slots = _slots(heard, time, period)
    time = time[rows]
    before = min(int(heard["sequence"][0]) - 1, math.floor((time[0] - start) / period))
    after = math.floor((end - time[-1]) / period)
    delivered = np.ones(len(rows))
    if before > 0:
        slots, delivered = np.append(0, slots + before), np.append(0.0, delivered)
        time = np.append(time[0] - before * period, time)
    if after > 0:
        slots, delivered = np.append(slots, slots[-1] + after), np.append(delivered, 0.0)
        time = np.append(time, time[-1] + after * period)
    return _spread(slots, time, delivered, 0.0)


def of_those_sent(
    counted: Series, heard: Columns, heard_at: Array, sent: Columns, sent_at: Array, period: float
) -> Series:
    """Corrects `from_arrivals` by the sender's own account: a late sender skips numbers, and one
    that is not running sends none. Beyond that account, only gaps between arrivals count."""
    there, here = matches(sent, heard)
    if not len(there):
        return counted
    delivered = np.zeros(len(sent_at))
    delivered[there] = 1.0
    time = sent_at + np.median(heard_at[here] - sent_at[there])
    early, late = time[0] - period / 2, time[-1] + period / 2
    parts = (
        counted.between(heard_at[0], min(early, heard_at[here[0]] - 1e-9)),
        Series(time, delivered).between(
            counted.time[0] - period / 2, counted.time[-1] + period / 2
        ),
        counted.between(max(late, heard_at[here[-1]] + 1e-9), heard_at[-1]),
    )
    return Series(*map(np.concatenate, zip(*parts, strict=True)))


def from_link_age(age: Series, period: float) -> Series:
    """From the controller's own count of the time since it last accepted a beacon."""
    time, value = age.known()
    if not len(time):
        return NOTHING
    accepted = (time - value)[np.append(True, np.diff(value) < np.diff(time) / 2)]
    accepted = np.maximum.accumulate(accepted)
    slots = np.append(0, np.cumsum(np.maximum(1, np.round(np.diff(accepted) / period)))).astype(int)
    delivered = np.ones(len(slots))
    if (after := math.floor((time[-1] - accepted[-1]) / period - 0.5)) > 0:
        slots, delivered = np.append(slots, slots[-1] + after), np.append(delivered, 0.0)
        accepted = np.append(accepted, accepted[-1] + after * period)
    return _spread(slots, accepted, delivered, 0.0).between(time[0], time[-1])


def heard_despite(relayed: Series, age: Series, period: float) -> bool:
    """Whether a controller accepted far more beacons than the relay passed on to it."""
    start, end = max(relayed.time[0], age.time[0]), min(relayed.time[-1], age.time[-1])
    relayed, own = relayed.between(start, end), from_link_age(age, period).between(start, end)
    lost, surplus = np.sum(relayed.value == 0), own.value.sum() - np.sum(relayed.value != 0)
    return bool(lost and surplus > lost / 2 and surplus > min(2, lost - 1))


def _slots(beacons: Columns, time: Array, period: float) -> tuple[Array, Array]:
    """The rows that count, and the place of each among all the beacons sent.

    Duplicates and stragglers do not count. Where the numbering restarts, time bridges the gap.
    """
    sequence, stamp = beacons["sequence"].tolist(), (beacons[STAMP] / 1e9).tolist()
    arrival = time.tolist()
    rows, slots = [0], [0]
    for row in range(1, len(sequence)):
        last = rows[-1]
        ahead = (sequence[row] - sequence[last]) % SEQUENCE_SPAN
        by_stamp, by_arrival = stamp[row] - stamp[last], arrival[row] - arrival[last]
        if ahead == 0 or ahead > SEQUENCE_SPAN // 2:
            behind = -ahead % SEQUENCE_SPAN * period
            if by_stamp <= 0 and abs(by_stamp + behind) <= MAX_LATENESS and by_arrival < 5.0:
                continue
        if ahead == 0 or all(
            abs(ahead * period - x) > MAX_LATENESS + 0.01 * abs(x) for x in (by_stamp, by_arrival)
        ):
            ahead = max(1, round(by_arrival / period))
        rows.append(row)
        slots.append(slots[-1] + ahead)
    return np.array(rows), np.array(slots)


def _spread(slots: Array, time: Array, delivered: Array, absent: float) -> Series:
    if slots[-1] >= MAX_BEACONS:
        return NOTHING
    values = np.full(slots[-1] + 1, absent)
    values[slots] = delivered
    return Series(np.interp(np.arange(len(values)), slots, np.maximum.accumulate(time)), values)
