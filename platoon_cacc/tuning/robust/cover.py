"""Proves statements about every pair of cars at every frequency, by splitting boxes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.robust.affine import Affine, blame
from platoon_cacc.tuning.robust.envelope import Envelope
from platoon_cacc.tuning.robust.pair import Form, Pair, Point

MOST_BOXES = 3_000_000
AT_ONCE = 4000
CLEAR = 1e-9  # of the terms that are compared: the share that is left for rounding

# From an angle and a pair of cars: for each box the variable to split it on, or -1 if it is proved.
Judge = Callable[[Affine, Point], Array]


class UnprovedError(Exception):
    """`points` has a column (angle, *Point) for each place where the statement is false."""

    def __init__(self, points: Array) -> None:
        self.points = points


def require_cover(pair: Pair, envelope: Envelope, weights: Array, price: float) -> None:
    """Prove that every pair of cars is below the envelope, or raise UnprovedError."""

    def judge(angle: Affine, at: Point) -> Array:
        (excess, room), bound = pair.excess(angle, at, price), envelope.form(weights, angle)
        if isinstance(room, Affine):
            room.require(room.centre > room.radius)
        spare = Form(*(a - b for a, b in zip(bound, excess, strict=True)))
        uu, held, cross = (part.centre for part in spare)
        false = (angle.undefined < 0) & ~_is_positive(uu, held, abs(cross))
        if false.any():
            raise UnprovedError(np.array([each.centre[false] for each in (angle, *at)]))
        rounding = [CLEAR * (1 + abs(part.centre)) for part in (*bound, *excess)]
        return _unproved(spare, np.add(rounding[:3], rounding[3:]))

    _split_until_proved(judge, pair.box, pair.period)


def is_stable(pair: Pair) -> bool:
    """Whether the slowest follower settles, and no pole can leave through z = -1.

    `require_cover` divides by the characteristic function, and so shows that no pole is anywhere
    else on the unit circle. Together, every follower of the ranges settles.
    """
    angles, values = [], []

    def winding(angle: Affine, at: Point) -> Array:
        inertia, feedback, _ = pair.characteristic(angle, at)
        whole = inertia + feedback
        clear = whole.require(whole.radius < 0.7 * abs(whole.centre))
        angles.append(angle.centre[clear])
        values.append(whole.centre[clear])
        return angle.undefined

    try:
        _split_until_proved(winding, pair.box[:, [1, 1]], pair.period)
    except UnprovedError:
        return False
    path = np.concatenate(values)[np.argsort(np.concatenate(angles))]
    turned = np.unwrap(np.angle([1, *path]))[-1]
    ends = np.vstack([[math.pi, math.pi], pair.box])
    angle, *at = Affine.variables(ends[:, :1], ends[:, 1:])
    fed = pair.characteristic(angle, Point(*at))[2]
    least = abs(pair.characteristic(math.pi, Point(*pair.box[:, 0]))[0])
    return bool(round(turned / math.pi) == 3 and abs(fed.centre[0]) + fed.radius[0] < least)


def _split_until_proved(judge: Judge, box: Array, period: float) -> None:
    edges = np.array([0, *np.geomspace(0.01 * period, math.pi, 160)])
    low, high = (
        np.vstack([angles, np.tile(ends[:, None], len(angles))])
        for angles, ends in ((edges[:-1], box[:, 0]), (edges[1:], box[:, 1]))
    )
    tried = 0
    while low.size:
        (low, now_low), (high, now_high) = (np.hsplit(x, [-AT_ONCE]) for x in (low, high))
        angle, *at = Affine.variables(now_low, now_high)
        with np.errstate(all="ignore"):
            verdict = judge(angle, Point(*at))
        (left,) = np.nonzero(verdict >= 0)
        now_low, now_high, cut = (
            now_low[:, left],
            now_high[:, left],
            (verdict[left], range(len(left))),
        )
        tried += len(verdict)
        if tried > MOST_BOXES or (now_high[cut] - now_low[cut] <= 1e-9 * abs(now_high[cut])).any():
            raise UnprovedError(np.zeros((len(low), 0)))
        upper_low, lower_high = now_low.copy(), now_high.copy()
        upper_low[cut] = lower_high[cut] = (now_low[cut] + now_high[cut]) / 2
        low, high = np.hstack([low, now_low, upper_low]), np.hstack([high, lower_high, now_high])


def _unproved(spare: Form, rounding: Array) -> Array:
    """A matrix that is affine in the variables is positive on a box if it is at the corners."""
    names = sorted({name for part in spare for name in part.slopes})
    signs = np.array([*itertools.product((-1.0, 1.0), repeat=len(names))])
    zero = np.zeros(len(spare.uu.centre))
    uu, held, cross = (
        part.centre + signs @ np.array([part.slopes.get(name, zero) for name in names])
        for part in spare
    )
    errors = [part.error + extra for part, extra in zip(spare, rounding, strict=True)]
    proved = _is_positive(uu - errors[0], held - errors[1], abs(cross) + errors[2]).all(axis=0)
    # How much an error in each part takes off the determinant.
    effects = (abs(held).mean(axis=0), abs(uu).mean(axis=0), 2 * abs(cross).mean(axis=0))
    shares = {
        name: sum(x * part.errors.get(name, zero) for x, part in zip(effects, spare, strict=True))
        for name in {name for part in spare for name in part.errors}
    }
    undefined = spare.uu.undefined
    return np.where(undefined >= 0, undefined, np.where(proved, -1, blame(shares, len(zero))))


def _is_positive(uu: Array, held: Array, cross: Array) -> Array:
    return (uu > 0) & (uu * held > cross**2)
