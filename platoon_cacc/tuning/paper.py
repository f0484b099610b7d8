"""The paper's certificate: Theorem 2 and Lemma 1, searched as in Algorithm 2."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning import sdp
from platoon_cacc.tuning.proofs import Proof, is_positive, pack, unpack

# The estimate is a numerical search, so it is trusted to rule out only outages this much longer.
ESTIMATE_SLACK = 1.003


def inequalities(
    kp: float, kd: float, loop: Loop, dropouts: int, delta: float
) -> list[tuple[Array, Array]]:
    """-M(0), -M((Δ+1)·Ts) and diag(P₁, p₂), which must all be positive definite.

    Each is a pair (F₀, F) that stands for F₀ + Σ yᵢ·F[i], where y is P₁'s upper triangle and p₂.
    The rows of M are (e, ė, ë, u₋, η, ω₋).
    """
    h, tau = loop.time_gap, loop.tau
    flow = np.zeros((6, 6))
    flow[0, 1] = flow[1, 2] = 1
    flow[2] = np.array([-kp, -kd, -1, 0, -1, 0]) / tau
    flow[3] = np.array([0, 0, 0, -1, 0, 1]) / h
    flow[4] = -flow[3]
    output = np.array([kp, kd, 0, 1, 1, 0])
    supply = np.diag([0, 0, 0, 0, 0, 1 + loop.epsilon]) - np.outer(output, output)
    storage = np.zeros((11, 6, 6))
    storage[:10, :4, :4] = unpack(np.eye(10).ravel(), 4)
    storage[10, 4, 4] = 1
    rate = storage @ flow + flow.T @ storage
    rate[10, 4, 4] -= delta
    late = rate.copy()
    late[10] *= math.exp(-delta * (dropouts + 1) * loop.beacon_period)
    return [(supply, -rate), (supply, -late), (np.zeros((5, 5)), storage[:, :5, :5])]


def holds(
    kp: float, kd: float, loop: Loop, dropouts: int, proof: Mapping[str, Sequence[float]]
) -> bool:
    """Put the numbers back into the inequalities and look at the eigenvalues."""
    if [len(proof.get(name, ())) for name in ("p1", "p2", "delta")] != [10, 1, 1]:
        return False
    y, delta = np.array([*proof["p1"], *proof["p2"]]), proof["delta"][0]
    return 0 < delta < math.inf and all(
        is_positive(constant + np.tensordot(y, terms, 1))
        for constant, terms in inequalities(kp, kd, loop, dropouts, delta)
    )


def prove_with(
    kp: float, kd: float, loop: Loop, dropouts: int, delta: float, solver: str
) -> Proof | None:
    """One semidefinite program. What the solver says of its answer is ignored."""
    y = sdp.most_positive(inequalities(kp, kd, loop, dropouts, delta), solver)
    if y is None:
        return None
    proof = {"p1": pack(unpack(y[:10], 4)), "p2": (float(y[10]),), "delta": (float(delta),)}
    return proof if holds(kp, kd, loop, dropouts, proof) else None


class PaperProver:
    """What the paper's method can prove for one pair of gains. It knows no attacks."""

    attack: tuple[int, ...] | None = None

    def __init__(self, kp: float, kd: float, loop: Loop, solver: str) -> None:
        self._problem, self._solver = (kp, kd, loop), solver
        longest, self._delta = longest_stretch(kp, kd, loop)
        self._most = int(ESTIMATE_SLACK * longest / loop.beacon_period) - 1

    def at_most(self, limit: int) -> int:
        return min(limit, self._most)

    def rules_out(self, dropouts: int) -> bool:
        return dropouts > self._most

    def prove(self, dropouts: int) -> Proof | None:
        """The line search on δ, started where the estimate says that it ends."""
        for factor in (1.0, 1.03, 0.97, 1.5):
            if proof := prove_with(*self._problem, dropouts, factor * self._delta, self._solver):
                return proof
        return None


def longest_stretch(kp: float, kd: float, loop: Loop) -> tuple[float, float]:
    """Estimate the largest feasible (Δ+1)·Ts and its δ, with no solver.

    The two inequalities differ by a term of rank two, so they reduce to one frequency condition in
    two multipliers, a and b (docs/proof.md). This zooms in on the best pair. It proves nothing.
    """
    theta2, h = 1 + loop.epsilon, loop.time_gap
    poles = np.roots([loop.tau, 1, kd, kp])
    frequency = np.concatenate([np.geomspace(1e-3, 1e4, 400), abs(poles)])
    s = 1j * frequency
    own = s**2 * (loop.tau * s + 1)
    sensitivity = own / (own + kd * s + kp)
    size, turn, square = abs(sensitivity) ** 2, frequency * sensitivity.imag, frequency**2

    def best_of(log_rest: Array, b: Array) -> tuple[Array, Array]:
        rest = theta2 * h**2 * np.exp(log_rest)[:, None]
        a, half = theta2 * h**2 - rest, b[:, None] / 2
        cross = size + 2 * half * turn + half**2 * square
        c = (size + cross / (loop.epsilon + rest * square)).max(axis=1, keepdims=True)
        product = half**2 + a * c
        # With p₂ = √product·exp(y) at a delivery and √product·exp(-y) at the end, δ·T = 2y.
        delta = 2 * (np.sqrt(product) * np.cosh(_HALF_DECAYS) - half) / a
        lengths = 2 * _HALF_DECAYS / delta
        return lengths.max(axis=1), delta[np.arange(len(b)), lengths.argmax(axis=1)]

    centre, width = np.array([-4.0, 0.0]), np.array([3.999, 4 * h + 4])
    for _ in range(9):
        log_rest, b = (centre + width * _ZOOM).T
        lengths, deltas = best_of(np.minimum(log_rest, -1e-6), b)
        best = int(lengths.argmax())
        centre, width = centre + width * _ZOOM[best], width / 2
    return float(lengths[best]), float(deltas[best])


_HALF_DECAYS = np.geomspace(0.2, 4.0, 150)
_ZOOM = np.stack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 2), axis=-1).reshape(-1, 2)
