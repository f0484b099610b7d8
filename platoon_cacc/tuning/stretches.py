"""The exact effect of a stretch of time on the energy balance ‖z‖² - θ²‖w‖². See docs/proof.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.exponential import expm
from platoon_cacc.tuning.model import Model
from platoon_cacc.tuning.settings import MAX_OUTAGE

# A join whose load is within this of 1 counts neither as a proof nor as an attack.
UNDECIDED = 1e-7
MAX_ENTRIES = 1_500_000  # stretches times entries of one matrix; it holds memory under 500 MB


class Stretch(NamedTuple):
    """(A_T, G_T, Q_T) of one stretch, or of a stack of them along the first axis."""

    A: Array
    G: Array
    Q: Array

    def take(self, which: Array | slice | int) -> Stretch:
        return Stretch(self.A[which], self.G[which], self.Q[which])


def transpose(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def symmetric(matrices: Array) -> Array:
    return (matrices + transpose(matrices)) / 2


def root(matrices: Array) -> Array:
    """B with B·Bᵀ equal to a positive semidefinite matrix, weakest column first."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def load(first: Stretch, second: Stretch) -> Array:
    """The spectral radius of G₁Q₂. Above 1, some input over the two has a gain above θ."""
    B = root(first.G)
    return np.linalg.eigvalsh(transpose(B) @ second.Q @ B)[..., -1]


def join(first: Stretch, second: Stretch) -> Stretch:
    """One stretch followed by another. It has a meaning only if their `load` is below 1."""
    M = np.linalg.inv(np.eye(first.A.shape[-1]) - first.G @ second.Q)
    MA = M @ first.A
    return Stretch(
        second.A @ MA,
        symmetric(second.G + second.A @ M @ first.G @ transpose(second.A)),
        symmetric(first.Q + transpose(first.A) @ second.Q @ MA),
    )


class Stretches:
    """The stretches from one delivery to the next, built as they are asked for."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.capacity = min(MAX_OUTAGE, MAX_ENTRIES // model.size**2)
        self.too_long: int | None = None  # fewest losses that on their own break the bound
        self._open: list[Stretch] = []
        self._ended = False
        parts, count = _shortest_steps(model)
        cycle: Stretch | None = parts[0]
        for part in parts[1:]:
            cycle = cycle and self._joined(cycle, part)
        beacon = cycle
        for bit in bin(count)[3:]:
            beacon = beacon and self._joined(beacon, beacon)
            if bit == "1":
                beacon = beacon and cycle and self._joined(beacon, cycle)
        if beacon:
            self._open.append(beacon)

    def reach(self, dropouts: int) -> int:
        """Build up to `dropouts` losses. Returns the most that exist, which may be -1."""
        while not self._ended and len(self._open) <= min(dropouts, self.capacity):
            if longer := self._joined(self._open[-1], self._open[0]):
                self._open.append(longer)
        return min(dropouts, len(self._open) - 1)

    def unfolded(self, losses: Sequence[int]) -> Stretch:
        """A stack of the stretches with these `losses`, from any state and up to the delivery."""
        self.reach(max(losses))
        chosen = (self._open[count] for count in losses)
        return Stretch(*(np.array(part) for part in zip(*chosen, strict=True)))

    def folded(self, losses: Sequence[int]) -> Stretch:
        """The same from one delivery to the next, so that û is gone."""
        (A, G, Q), E = self.unfolded(losses), self.model.delivery
        return Stretch(A[:, :-1] @ E, G[:, :-1, :-1], E.T @ Q @ E)

    def _joined(self, first: Stretch, second: Stretch) -> Stretch | None:
        strain = load(first, second)
        if strain < 1 - UNDECIDED:
            return join(first, second)
        self._ended = True
        if strain > 1 + UNDECIDED:
            self.too_long = len(self._open)
        return None


def _shortest_steps(model: Model) -> tuple[list[Stretch], int]:
    """Stretches too short for an escape inside one, and their repeats in a beacon period."""
    loop = model.loop
    steps = [
        Stretch(A, np.outer(B, B) / (1 + loop.epsilon), np.outer(C, C)) for A, B, C in model.steps
    ]
    if period := loop.control_period:
        scaled = [Stretch(A, G / period, Q * period) for A, G, Q in steps]
        return scaled, model.ticks_per_beacon // len(steps)
    ((A, G, Q),) = steps
    hamiltonian = np.block([[A, G], [-Q, -A.T]]) * loop.beacon_period
    # With ‖H·t‖ ≤ 1/2, ‖Φ - I‖ ≤ √e - 1 < 1, so Φ22 is invertible all along the step.
    count = 2 ** max(0, math.ceil(math.log2(2 * np.linalg.norm(hamiltonian, 2))))
    phi = expm(hamiltonian / count)
    n = model.size
    inverse = np.linalg.inv(phi[n:, n:])
    G, Q = phi[:n, n:] @ inverse, -inverse @ phi[n:, :n]
    return [Stretch(phi[:n, :n] - G @ phi[n:, :n], symmetric(G), symmetric(Q))], count
