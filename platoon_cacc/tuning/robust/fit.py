"""Looks for an envelope and its storage with one conic program. Its answer still needs checking."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.proofs import unpack
from platoon_cacc.tuning.robust.envelope import Envelope
from platoon_cacc.tuning.robust.pair import Form, Pair, Point
from platoon_cacc.tuning.sdp import largest_last

INPUT_SHAPES = 6  # polynomials that stand for all inputs over a stretch


class Fit(NamedTuple):
    weights: Array
    storage: Array
    margin: float


def fit(
    pair: Pair, envelope: Envelope, price: float, points: Array, groups: list[list[int]]
) -> Fit | None:
    """The envelope with the most margin over the `points` (angle, *Point).

    There is a storage matrix for each of the `groups` of outages, for when one of those is next.
    """
    size = envelope.states - 1
    basis = unpack(np.eye(size * (size + 1) // 2).ravel(), size)
    choices, matrices = np.eye(len(groups))[:, :, None, None, None], []
    for now, outages in zip(choices, groups, strict=True):
        for losses in outages:
            length = (losses + 1) * pair.beacon_ticks
            spent, start, end, margin = _stretch(envelope, length, pair.reference[0])
            before, after = start.T @ basis @ start, end.T @ basis @ end
            for later in choices:
                stored = np.concatenate(now * before - later * after)
                matrices.append(np.array([*-spent, *stored, -margin]))
    constants, terms = _cones(pair, envelope, price, points)
    terms = np.insert(terms, [envelope.size] * len(groups) * len(basis), 0.0, axis=-1)
    if (found := largest_last((constants, terms), matrices)) is None:
        return None
    return Fit(found[: envelope.size], unpack(found[envelope.size : -1], size), float(found[-1]))


def margins(pair: Pair, envelope: Envelope, weights: Array, excess: Form, angle: Array) -> Array:
    """The least eigenvalue of the envelope less `excess`, in the units of `Fit.margin`."""
    bound, scale = envelope.form(weights, angle), _scale(pair, angle)
    uu, held = (bound.uu - excess.uu) / scale**2, bound.held - excess.held
    return (uu + held) / 2 - np.hypot((uu - held) / 2, abs(bound.cross - excess.cross) / scale)


def _scale(pair: Pair, angle: Array) -> Array:
    return np.hypot(1, 2 * pair.reference[0] / pair.period * np.sin(angle / 2))


def _cones(pair: Pair, envelope: Envelope, price: float, points: Array) -> tuple[Array, Array]:
    """A 2-by-2 Hermitian matrix is positive if (a + b, a - b, 2·Re c, 2·Im c) is in the cone."""
    angle, scale = points[0], _scale(pair, points[0])
    excess, _ = pair.excess(angle, Point(*points[1:]), price)
    # Columns: the weights, the margin, and the constant.
    parts = np.zeros((3, envelope.size + 2, len(angle)), complex)
    start = 0
    for part, terms, constant in zip(parts, envelope.terms(angle), excess, strict=True):
        part[start : start + len(terms)], part[-1] = terms, -constant
        start += len(terms)
    uu, held, cross = parts[0].real / scale**2, parts[1].real, parts[2] / scale
    uu[-2] = held[-2] = -1
    cones = np.array([uu + held, uu - held, 2 * cross.real, 2 * cross.imag]).transpose(2, 0, 1)
    return cones[..., -1], cones[..., :-1]


def _stretch(envelope: Envelope, length: int, time_gap: float) -> tuple[Array, ...]:
    """Over the first state and the input's shapes: each term's sum, both end states, the margin."""
    step, terms = envelope.tick()
    size, count = envelope.states - 1, min(length, INPUT_SHAPES)
    shapes, _ = np.linalg.qr(
        np.polynomial.legendre.legvander(np.linspace(-1, 1, length), count - 1)
    )
    start = np.eye(size, size + count)
    signals = np.zeros((length + 1, size + 2, size + count))
    signals[0, :size] = start
    signals[:-1, -1, size:] = shapes / (time_gap * math.sqrt(envelope.period))
    for tick in range(length):
        signals[tick + 1, :-1] = step @ signals[tick]
    flat = signals[:-1].reshape(length, -1)
    moments = (flat.T @ flat).reshape(*signals.shape[1:] * 2)
    margin = np.diag([0.02 * length * envelope.period] * size + [0.5] * count)
    return np.einsum("kab,aibj->kij", terms, moments), start, signals[-1, :size], margin
