"""Looks for an envelope and its storage with one conic program. Its answer still needs checking."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.proofs import unpack
from platoon_cacc.tuning.robust.barrier import largest_last
from platoon_cacc.tuning.robust.envelope import Envelope
from platoon_cacc.tuning.robust.pair import Form, Pair, Point

INPUT_SHAPES = 6  # polynomials that stand for all inputs over a stretch
# Slow motion leaves only ε of margin. Elsewhere so many times more is asked for, which makes the
# boxes of the proof larger and its check quicker.
WIDER = 10.0


class Fit(NamedTuple):
    weights: Array
    storage: Array
    margin: float


def fit(
    pair: Pair,
    envelope: Envelope,
    prices: Sequence[float],
    points: Array,
    groups: list[list[int]],
    lates: list[int],
    least: float,
) -> Fit | None:
    """The envelope with the most margin over the `points` (angle, *Point).

    There is a storage matrix for each of the `groups` of outages, for when one of those is next.
    Each outage is tried after a beacon that is late by each of `lates` ticks.
    """
    size = envelope.stored_states(lates[-1])
    basis = unpack(np.eye(size * (size + 1) // 2).ravel(), size)
    choices, matrices = np.eye(len(groups))[:, :, None, None, None], []
    for now, outages in zip(choices, groups, strict=True):
        for losses, late in itertools.product(outages, lates):
            length = (losses + 1) * pair.beacon_ticks
            spent, start, end, margin = _stretch(envelope, size, length, late, pair.reference[0])
            before, after = start.T @ basis @ start, end.T @ basis @ end
            for later in choices:
                stored = np.concatenate(now * before - later * after)
                matrices.append(np.array([*-spent, *stored, -margin]))
    constants, terms = _cones(pair, envelope, prices, points)
    terms = np.insert(terms, [envelope.size] * len(groups) * len(basis), 0.0, axis=-1)
    if (found := largest_last((constants, terms), matrices, least)) is None:
        return None
    return Fit(found[: envelope.size], unpack(found[envelope.size : -1], size), float(found[-1]))


def margins(pair: Pair, envelope: Envelope, weights: Array, excess: Form, angle: Array) -> Array:
    """The least eigenvalue of the envelope less `excess`, in the units of `Fit.margin`."""
    bound, (of_u, of_held) = envelope.form(weights, angle), _scales(pair, angle)
    uu, held = (bound.uu - excess.uu) / of_u**2, (bound.held - excess.held) / of_held**2
    cross = abs(bound.cross - excess.cross) / (of_u * of_held)
    return (uu + held) / 2 - np.hypot((uu - held) / 2, cross)


def _scales(pair: Pair, angle: Array) -> tuple[Array, Array]:
    """The square roots of the margins that u and η get for one unit of `Fit.margin`."""
    rate = 2 / pair.period * np.sin(angle / 2)
    time_gap, slowest = pair.reference
    lead = np.hypot(1, slowest * rate) / np.hypot(1, pair.own.tau[0] * rate)  # from η to y
    return np.sqrt(1 + WIDER * (time_gap * rate) ** 2), math.sqrt(WIDER) * lead ** (
        not pair.loop.alike
    )


def _cones(
    pair: Pair, envelope: Envelope, prices: Sequence[float], points: Array
) -> tuple[Array, Array]:
    """A 2-by-2 Hermitian matrix is positive if (a + b, a - b, 2·Re c, 2·Im c) is in the cone."""
    angle, (of_u, of_held) = points[0], _scales(pair, points[0])
    excess, _ = pair.excess(angle, Point(*points[1:]), prices)
    # Columns: the weights, the margin, and the constant.
    parts = np.zeros((3, envelope.size + 2, len(angle)), complex)
    start = 0
    for part, terms, constant in zip(parts, envelope.terms(angle), excess, strict=True):
        part[start : start + len(terms)], part[-1] = terms, -constant
        start += len(terms)
    uu, held, cross = (
        parts[0].real / of_u**2,
        parts[1].real / of_held**2,
        parts[2] / (of_u * of_held),
    )
    uu[-2] = held[-2] = -1
    cones = np.array([uu + held, uu - held, 2 * cross.real, 2 * cross.imag]).transpose(2, 0, 1)
    return cones[..., -1], cones[..., :-1]


def _stretch(
    envelope: Envelope, size: int, length: int, late: int, time_gap: float
) -> tuple[Array, ...]:
    """Over the first state and the input's shapes: each term's sum, both end states, the margin."""
    step, terms = envelope.tick()
    shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), INPUT_SHAPES - 1)
    if late:
        shapes = np.column_stack([shapes, np.arange(length) < late])
    shapes, _ = np.linalg.qr(shapes)
    count = shapes.shape[1]
    start = np.eye(size, size + count)
    signals = np.zeros((length + 1, envelope.states + 1, size + count))
    signals[0, :size] = start
    signals[:-1, -1, size:] = shapes / (time_gap * math.sqrt(envelope.period))
    first = signals[0, -2].copy()  # η
    for tick in range(length + 1):
        if tick:
            signals[tick, :-1] = step @ signals[tick - 1]
        if tick == late:
            signals[tick, -2] -= first
    flat = signals[:-1].reshape(length, -1)
    moments = (flat.T @ flat).reshape(*signals.shape[1:] * 2)
    margin = np.diag([0.02 * length * envelope.period] * size + [0.5] * count)
    return np.einsum("kab,aibj->kij", terms, moments), start, signals[-1, :size], margin
