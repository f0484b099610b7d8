"""Proves statements about every pair of cars at every frequency, by splitting boxes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.robust.affine import Affine, blame, square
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


def require_cover(
    pair: Pair,
    envelope: Envelope,
    weights: Array,
    prices: Sequence[float],
    most_boxes: int = MOST_BOXES,
) -> None:
    """Prove that every pair of cars is below the envelope, or raise UnprovedError."""

    def judge(angle: Affine, at: Point) -> Array:
        (excess, room), bound = pair.excess(angle, at, prices), envelope.form(weights, angle)
        if isinstance(room, Affine):
            room.require(room.centre > room.radius)
        spare = Form(*(a - b for a, b in zip(bound, excess, strict=True)))
        uu, held, cross = (part.centre for part in spare)
        false = (angle.undefined < 0) & ~_is_positive(uu, held, abs(cross))
        if false.any():
            raise UnprovedError(np.array([each.centre[false] for each in (angle, *at)]))
        rounding = [CLEAR * (1 + abs(part.centre)) for part in (*bound, *excess)]
        return _unproved(spare, np.add(rounding[:3], rounding[3:]))

    _split_until_proved(judge, pair.box, pair, most_boxes)


def is_stable(pair: Pair) -> bool:
    """Whether the slowest follower settles, and no pole can leave through z = -1.

    `require_cover` divides by the characteristic function, and so shows that no pole is anywhere
    else on the unit circle. Together, every follower of the ranges settles.
    """
    angles, values = [], []

    def winding(angle: Affine, at: Point) -> Array:
        inertia, feedback = pair.characteristic(angle, at)
        whole = inertia + feedback
        clear = whole.require(whole.radius < 0.7 * abs(whole.centre))
        angles.append(angle.centre[clear])
        values.append(whole.centre[clear])
        return angle.undefined

    try:
        _split_until_proved(winding, pair.box[:, [1, 1]], pair, MOST_BOXES)
    except UnprovedError:
        return False
    path = np.concatenate(values)[np.argsort(np.concatenate(angles))]
    turned = np.unwrap(np.angle([1, *path]))[-1]
    ends = np.vstack([[math.pi, math.pi], pair.box])
    angle, *at = Affine.variables(ends[:, :1], ends[:, 1:])
    fed = sum(abs(x.centre[0]) + x.radius[0] for x in pair.most_feedback(angle, Point(*at)))
    least = abs(pair.characteristic(math.pi, Point(*pair.box[:, 0]))[0])
    return bool(round(turned / math.pi) == 3 and fed < least)


def _split_until_proved(judge: Judge, box: Array, pair: Pair, most_boxes: int) -> None:
    edges = np.unique([0, *np.geomspace(0.01 * pair.period, math.pi, 160), pair.baseband])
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
        if tried > most_boxes or (now_high[cut] - now_low[cut] <= 1e-9 * abs(now_high[cut])).any():
            raise UnprovedError(np.zeros((len(low), 0)))
        upper_low, lower_high = now_low.copy(), now_high.copy()
        upper_low[cut] = lower_high[cut] = (now_low[cut] + now_high[cut]) / 2
        low, high = np.hstack([low, now_low, upper_low]), np.hstack([high, lower_high, now_high])


def _unproved(spare: Form, rounding: Array) -> Array:
    """C + Σ tᵢ·Sᵢ is positive for all |tᵢ| ≤ 1 if C is, and the spectral radii of the C⁻¹Sᵢ add up
    to less than 1. The errors on the diagonal, and the one off it, are two more such terms."""
    uu, held, cross = (part.centre for part in spare)
    size, zero = abs(cross), np.zeros(len(uu))
    determinant = uu * held - size**2

    def radius(of_uu: Array, of_held: Array, along: Array, squared: Array) -> Array:
        """Times the determinant. Of Sᵢ's cross term: its product with C's, and with itself."""
        mean = (uu * of_held + held * of_uu) / 2 - along
        spread = mean**2 - determinant * (of_uu * of_held - squared)
        return abs(mean) + np.sqrt(np.maximum(spread, 0))

    errors = [part.error + extra for part, extra in zip(spare, rounding, strict=True)]
    used = radius(errors[0], errors[1], zero, zero) + radius(
        zero, zero, size * errors[2], errors[2] ** 2
    )
    for name in {name for part in spare for name in part.slopes}:
        a, b, c = (part.slopes.get(name, zero) for part in spare)
        used = used + radius(a, b, (c * cross.conjugate()).real, square(c))
    proved = (uu > 0) & (used * (1 + 1e-6) < determinant)
    effects = (abs(held), abs(uu), 2 * size)  # how much an error in each part takes off it
    shares = {
        name: sum(x * part.errors.get(name, zero) for x, part in zip(effects, spare, strict=True))
        for name in {name for part in spare for name in part.errors}
    }
    undefined = spare.uu.undefined
    return np.where(undefined >= 0, undefined, np.where(proved, -1, blame(shares, len(zero))))


def _is_positive(uu: Array, held: Array, cross: Array) -> Array:
    return (uu > 0) & (uu * held > cross**2)
