"""The envelope: one quadratic form in u and η that stands between the cars and the link.

Every pair of cars must stay below it at every frequency (`cover`), and its sum over time must be
negative under every loss pattern (`Envelope.outlasts`).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.proofs import ROUNDING, are_positive
from platoon_cacc.tuning.robust.affine import square, turn
from platoon_cacc.tuning.robust.pair import Form


@dataclass(frozen=True)
class Envelope:
    """The forms that can be built from u and η with a chain of filters that have these `poles`.

    With x and ξ the filters' states for u and η, and w = δu, a form is a weighted sum of
    w², u², u·x | η², η·ξ | η·w, η·u, η·x, u·ξ. The state is (u, x, ξ, η).
    """

    poles: Sequence[float]  # 1/s, each from 0 to 1 / period
    period: float

    @property
    def size(self) -> int:
        """The number of weights."""
        return 5 + 4 * len(self.poles)

    @property
    def states(self) -> int:
        return 2 + 2 * len(self.poles)

    def terms(self, angle: Any) -> Form:
        """For each part of a form, what its weights multiply, in their order."""
        delta = (turn(angle) - 1) / self.period
        one = 0 * delta + 1
        filters, passed = [], one
        for pole in self.poles:
            filters.append(passed * (math.sqrt(2 * pole) / (delta + pole)))
            passed = passed - math.sqrt(2 * pole) * filters[-1]
        even = [one.real, *(each.real for each in filters)]
        cross = [delta, one, *filters, *(each.conjugate() for each in filters)]
        return Form([square(delta), *even], even, [each / 2 for each in cross])

    def form(self, weights: Array, angle: Any) -> Form:
        each = iter(weights.tolist())
        return Form(*(sum(x * next(each) for x in part) for part in self.terms(angle)))

    def tick(self) -> tuple[Array, Array]:
        """[A B], and for each weight its term as a symmetric matrix, both over (state, w)."""
        count = len(self.poles)
        (u,), x, xi, (eta,), (w,) = np.split(
            np.eye(self.states + 1), np.cumsum([1, count, count, 1])
        )
        rates = [w]
        for passed, states in ((u, x), (eta, xi)):
            for pole, state in zip(self.poles, states, strict=True):
                rates.append(math.sqrt(2 * pole) * passed - pole * state)
                passed = passed - math.sqrt(2 * pole) * state
        step = np.eye(self.states, self.states + 1) + self.period * np.array([*rates, -w])
        products = [(w, w), *((u, y) for y in (u, *x)), *((eta, y) for y in (eta, *xi, w, u, *x))]
        products += [(u, y) for y in xi]
        terms = np.array([np.outer(a, b) + np.outer(b, a) for a, b in products])
        return step, terms * self.period / 2

    def stored_states(self, jitter: int) -> int:
        """With no jitter a stretch starts with η = 0, so the storage leaves η out."""
        return self.states - (not jitter)

    def outlasts(
        self, weights: Array, storage: Array, beacon_ticks: int, dropouts: int, jitter: int = 0
    ) -> bool:
        """Whether for each Pⱼ of `storage` and each stretch, some Pₖ ≻ R_T(Pⱼ).

        A stretch runs from the earliest time at which a delivered beacon could arrive to that of
        the next. For its first 0 to `jitter` ticks the beacon before is still held, and then η
        drops by the value that it had at the start. That value is one more, constant, state.
        """
        step, terms = self.tick()
        supply = np.tensordot(weights, terms, 1)
        scale, size = max(abs(storage).max(), abs(supply).max()), self.states
        same, eta = np.eye(size), np.eye(size)[-1:]
        start, arrival = np.vstack([same, eta]), np.hstack([same, -eta.T])
        waiting = np.insert(np.insert(step, size, 0, axis=1), size, np.eye(size + 2)[size], axis=0)
        supplied = np.insert(np.insert(supply, size, 0, axis=0), size, 0, axis=1)

        def before(needed: Array, step: Array, supply: Array) -> Array:
            """NaN where some input gains without limit."""
            whole = step.T @ needed @ step + supply
            room, push = -whole[..., -1:, -1:], whole[..., -1:, :-1]
            room = np.where(room > ROUNDING * scale, room, np.nan)
            return whole[..., :-1, :-1] + push.swapaxes(-1, -2) * push / room

        lengths, kept = beacon_ticks * np.arange(1, dropouts + 2), storage.shape[-1]
        for matrix in storage:
            rest = [np.pad(matrix, (0, size - kept))]  # by the ticks that are left
            for _ in range(lengths[-1]):
                rest.append(before(rest[-1], step, supply))
            needed = arrival.T @ np.array(rest)[lengths - np.arange(jitter + 1)[:, None]] @ arrival
            for late in range(1, jitter + 1):
                needed[late:] = before(needed[late:], waiting, supplied)
            needed = (start.T @ needed @ start)[..., None, :kept, :kept]
            if not are_positive(storage - needed, max(scale, abs(needed).max())).any(axis=-1).all():
                return False
        return True
