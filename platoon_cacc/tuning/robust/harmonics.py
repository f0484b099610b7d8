"""Periodic attacks in the frequency domain, where a delay costs nothing.

A beacon held for N ticks mixes each frequency with its N aliases, so the gain is the largest
singular value of an N-by-N matrix, at the worst frequency. The link's delay is constant.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.robust.pair import Pair, Point
from platoon_cacc.tuning.stretches import UNDECIDED

SUSPECTS = 6  # corners
FREQUENCIES = 40
NEAREST_ALIASES = 31  # all that an estimate looks at
MOST_ALIASES = 1200  # of an attack that is checked
QUICK_ALIASES = 600  # with sampled sensors, the most whose check is quick


class Witness(NamedTuple):
    """Where an attack works: a column of `corners` of `Pair.attacked`, and an angle per tick."""

    corner: int
    angle: float


def estimated_breaks(pair: Pair, hold: int, corners: Sequence[int] | None = None) -> list[Witness]:
    """Where a beacon every `hold` ticks seems to break the bound. It takes sampling as a delay.

    The matrix is diagonal plus rank one, so a 2-by-2 matrix counts its singular values above θ.
    """
    pair = pair.attacked
    corners = corners or range(pair.corners.shape[1])
    lowest = min(0.02 * pair.period, 0.1 / hold)
    base = np.geomspace(lowest, math.pi / hold * 0.999, FREQUENCIES)
    count = min(hold, NEAREST_ALIASES)
    angle = base[:, None] + 2 * math.pi / hold * (np.arange(count) - count // 2)
    (u, held, _), _, ahead = pair.response(
        angle, Point(*pair.corners[:, list(corners), None, None])
    )
    direct, out, into = (u - held) / ahead, held * _hold(angle, hold), 1 / ahead
    spare = pair.bound - abs(direct) ** 2
    mixed = out.conjugate() * direct
    # The aliases that are left out act like the outermost one.
    rest = abs(_hold(angle, hold)) ** 2
    rest = np.maximum(1 - rest.sum(axis=-1), 0) / rest[:, 0] * (hold > count)
    first = -(abs(into) ** 2 / spare).sum(axis=-1) - rest * abs(into[..., 0]) ** 2 / spare[..., 0]
    second = -(abs(out) ** 2 + abs(mixed) ** 2 / spare).sum(axis=-1) - rest * abs(out[..., 0]) ** 2
    cross = 1 - (into * mixed.conjugate() / spare).sum(axis=-1)
    determinant = first * second - abs(cross) ** 2
    negative = np.where(determinant < 0, 1, 2 * (first < 0))
    broken = (spare < 0).sum(axis=-1) + negative > 1
    found = [(int(c), np.flatnonzero(row)) for c, row in zip(corners, broken, strict=True)]
    return [Witness(corner, float(base[at[len(at) // 2]])) for corner, at in found if at.size]


def longest_hold(pair: Pair, most: int, suspects: list[int] | None = None) -> int:
    """An estimate of the most ticks for which each beacon may be held.

    It searches at a few corners, and tries all only on the result. Those that prove the worst are
    left in `suspects`, which makes the search quick for the next gains in the same loop.
    """
    suspects = [] if suspects is None else suspects
    suspects[:] = suspects or [pair.attacked.corners.shape[1] - 1]
    while (most := _longest_at(pair, most, suspects)) and (broken := estimated_breaks(pair, most)):
        fresh = [each.corner for each in broken[:: 1 + len(broken) // 4]]
        most, suspects[:] = most - 1, [*dict.fromkeys(fresh + suspects)][:SUSPECTS]
    return most


def _longest_at(pair: Pair, most: int, corners: list[int]) -> int:
    least, stride = 0, pair.beacon_ticks
    while least < most:
        hold = min(least + stride, (least + most + 1) // 2)
        if broken := estimated_breaks(pair, hold, corners):
            most, corners = hold - 1, [each.corner for each in broken]
        else:
            least, stride = hold, 2 * stride
    return least


def is_quick(pair: Pair, losses: int) -> bool:
    """Whether `breaks` takes no more than a tenth of a second or so."""
    every = pair.sample_ticks
    return every == 1 or math.lcm((losses + 1) * pair.beacon_ticks, every) <= QUICK_ALIASES


def breaks(pair: Pair, losses: int, witness: Witness) -> bool:
    """Whether losing so many before every delivery breaks the bound. The final word on it."""
    pair = pair.attacked
    hold, every = (losses + 1) * pair.beacon_ticks, pair.sample_ticks
    if (size := math.lcm(hold, every)) > MOST_ALIASES:
        return False
    angle = witness.angle + 2 * math.pi / size * np.arange(size)
    at = Point(*pair.corners[:, witness.corner])
    (u, held, sample), parts, ahead = pair.response(angle, at)
    eta = _sampler(angle, hold) - np.eye(size)
    bounded = np.diag(u) + held[:, None] * eta
    if parts:
        # `response` counts time from the beacons' arrival, and the sensors from their sending.
        late = np.exp(-1j * angle * pair.link_ticks_at(at))
        delta = (np.exp(1j * angle) - 1) / pair.period
        aliasing = (_sampler(angle, every) - np.diag(pair.mean_sample(angle))) * (late / delta)
        aliasing *= np.outer(
            np.exp(-1j * angle * at.latency) / late, np.exp(-1j * angle * at.delay)
        )
        (radar,) = parts
        free = aliasing @ (np.diag(radar.u) + radar.held[:, None] * eta)
        bounded += sample[:, None] * np.linalg.solve(np.eye(size) - aliasing * radar.sample, free)
    matrix, inputs = bounded / ahead, np.eye(size, min(size, 8))
    if not np.isfinite(matrix).all():
        return False
    for _ in range(6):  # any orthonormal inputs give a lower bound, and these near the worst ones
        inputs, _ = np.linalg.qr(matrix.conj().T @ (matrix @ inputs))
    return bool(np.linalg.norm(matrix @ inputs, 2) ** 2 > pair.bound * (1 + UNDECIDED))


def _hold(angle: Array, hold: int) -> Array:
    return (1 - np.exp(-1j * angle * hold)) / (1 - np.exp(-1j * angle)) / hold


def _sampler(angle: Array, hold: int) -> Array:
    """Sampling on every `hold`-th tick and holding, from each alias to each."""
    index = np.arange(len(angle))
    return _hold(angle, hold)[:, None] * ((index[:, None] - index) % (len(angle) // hold) == 0)
