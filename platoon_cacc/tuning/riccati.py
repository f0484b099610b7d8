"""The map from the storage after a stretch to the storage that is needed before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.stretches import UNDECIDED, Stretch, join, load, root, symmetric, transpose

DOUBLINGS = 26  # a pattern is followed through at most 2^26 repeats
FLATTEST = 1e-6  # no direction of the state counts as less reachable than this share of the most


def repeat(patterns: Stretch) -> tuple[Array, Array]:
    """Join each pattern with itself again and again.

    Returns which of them break the bound, and the storage that each of the others needs for ever.
    """
    breaks, storage = np.zeros(len(patterns.A), bool), patterns.Q.copy()
    going = np.arange(len(breaks))
    for _ in range(DOUBLINGS):
        strain = load(patterns, patterns)
        breaks[going] = strain > 1 + UNDECIDED
        alive = (strain < 1 - UNDECIDED) & (abs(patterns.A).max(axis=(1, 2)) > 1e-9)
        if not alive.any():
            break
        going, patterns = going[alive], patterns.take(alive)
        patterns = join(patterns, patterns)
        storage[going] = patterns.Q
    return breaks, storage


@dataclass(frozen=True)
class Steps:
    """A stack of stretches with G = B·Bᵀ, in the coordinates `scaling`·x."""

    A: Array
    B: Array
    Q: Array
    scaling: Array

    @classmethod
    def unscaled(cls, stretches: Stretch) -> Steps:
        return cls(stretches.A, root(stretches.G), stretches.Q, np.eye(stretches.A.shape[-1]))

    @classmethod
    def scaled(cls, stretches: Stretch, reach: Array) -> Steps:
        """For searching: the ellipsoid `reach` becomes a ball, and negligible inputs are dropped.

        Most directions in a delay line can hardly be reached, and a search that gives them the
        same care as the others wastes its margin on them.
        """
        values, vectors = np.linalg.eigh(reach)
        lengths = np.sqrt(np.maximum(values, 0) + FLATTEST * values[-1])
        forth, back = (vectors / lengths).T, vectors * lengths
        B = root(forth @ stretches.G @ forth.T)
        strength = (B**2).sum(axis=1).max(axis=0)
        B = B[:, :, strength > 1e-11 * strength[-1]]
        return cls(forth @ stretches.A @ back, B, back.T @ stretches.Q @ back, forth)

    def inward(self, storage: Array) -> Array:
        back = np.linalg.inv(self.scaling)
        return back.T @ storage @ back

    def outward(self, storage: Array) -> Array:
        return symmetric(self.scaling.T @ storage @ self.scaling)

    def loads(self, storage: Array) -> Array:
        """The spectral radius of G·P, with a row for each P and a column for each stretch."""
        return np.linalg.eigvalsh(transpose(self.B) @ storage[:, None] @ self.B)[..., -1]

    def before(self, storage: Array) -> Array | None:
        """R_T(P) = Q + AᵀP(I - GP)⁻¹A, laid out like `loads`; None if a load is too near 1."""
        P = storage[:, None]
        BP = transpose(self.B) @ P
        room = np.eye(self.B.shape[-1]) - BP @ self.B
        try:
            np.linalg.cholesky(room - UNDECIDED * np.eye(room.shape[-1]))
        except np.linalg.LinAlgError:
            return None
        push = BP @ self.A
        worst = transpose(push) @ np.linalg.solve(room, push)
        return symmetric(self.Q + transpose(self.A) @ P @ self.A + worst)


def reachable(stack: Stretch, storage: Array, resonance: float) -> Array:
    """Where the state goes under attack, as a covariance X with tr(X·storage) near 1.

    The longest stretch repeats, and then others follow, whose traces in the fast states would
    otherwise count as unreachable. `resonance` runs from 0, for a white input, to 1, for the input
    that is worst for `storage`.
    """
    longest = stack.take(-1)
    worst = np.linalg.inv(np.eye(len(storage)) - longest.G @ storage)
    total = np.zeros_like(storage)
    for share, A, X in (
        (1 - resonance, longest.A, longest.G),
        (resonance, worst @ longest.A, symmetric(worst @ longest.G)),
    ):
        for _ in range(DOUBLINGS):
            if not 1e-6 < abs(A).max() < 1e6:
                break
            A, X = A @ A, X + A @ X @ A.T
        size = np.trace(X @ storage)
        for _ in range(4):
            after = stack.A @ X @ transpose(stack.A) + stack.G
            X = (X + after[0] + after.mean(axis=0)) / 3
        total += share * X / size
    return total
