"""The exact method's proof: a storage function V(x) = max over k of xᵀPₖx. See docs/proof.md."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.proofs import are_positive, is_positive, unpack
from platoon_cacc.tuning.riccati import DOUBLINGS, Steps, reachable, repeat
from platoon_cacc.tuning.sdp import most_positive
from platoon_cacc.tuning.stretches import UNDECIDED, Stretch, join, load, transpose

ROUNDS = 120
PATIENCE = 25  # rounds without the growth slowing down, after which a search gives up
REGROUP_IN = (0, 3, 8, 15, 30)


def unproved(stack: Stretch, storage: Array) -> Array:
    """The whole proof: every Pⱼ ≻ 0, and for each j and stretch T some Pₖ ≻ R_T(Pⱼ).

    Returns for each stretch whether this fails.
    """
    failed = np.zeros(len(stack.A), bool)
    if not is_positive(storage):
        return ~failed
    steps, scale = Steps.unscaled(stack), abs(storage).max()
    for matrix in storage:
        if (earlier := steps.before(matrix[None])) is None:
            return np.ones_like(failed)
        left = np.arange(len(failed))
        for cover in storage:
            left = left[~are_positive(cover - earlier[0, left], scale)]
        failed[left] = True
    return failed


class StorageSearch:
    """Looks for a storage function by value iteration. Its answers still need checking.

    Each round asks what the present matrices need before every stretch, sorts those needs into
    groups, and covers each group by one new matrix, plus `slack` to make the inequalities strict.
    """

    def __init__(self, stack: Stretch, slack: float, resonance: float) -> None:
        self._lengths, self._slack = len(stack.A), slack
        _, self._periodic = repeat(stack.take(slice(-1, None)))
        reach = reachable(stack, self._periodic[0], resonance)
        scaling = Steps.scaled(stack.take(slice(1)), reach).scaling
        runs = _lossless_runs(stack.take(0), slack * scaling.T @ scaling)
        longer = (np.array([*parts[0], *parts[1:]]) for parts in zip(stack, *runs, strict=True))
        self._steps = Steps.scaled(Stretch(*longer), reach)

    def by_length(self, count: int) -> Array | None:
        """`count` matrices, each for the case that the next stretch is in one range of lengths."""
        count = min(count, self._lengths)
        groups = np.zeros(len(self._steps.A), int)
        groups[: self._lengths] = np.arange(self._lengths) * count // self._lengths
        start = self._steps.inward(np.repeat(self._periodic, count, axis=0))
        return self._iterate(start, np.tile(groups, count))

    def by_likeness(self, count: int, examples: Array) -> Array | None:
        """`count` matrices, each covering the needs nearest to it. They start among `examples`."""
        needs = self._steps.before(self._steps.inward(examples))
        if needs is None:
            return None
        needs = needs.reshape(-1, *needs.shape[2:])
        chosen = [np.trace(needs, axis1=1, axis2=2).argmax()]
        distance = np.full(len(needs), np.inf)
        while len(chosen) < count:
            distance = np.minimum(distance, _excess(needs - needs[chosen[-1]]))
            chosen.append(distance.argmax())
        return self._iterate(needs[np.unique(chosen)], None)

    def by_solver(self, solver: str) -> Array | None:
        """The best single matrix, from a semidefinite program. It suits only a few states."""
        steps, size = self._steps, self._periodic.shape[-1]
        basis = unpack(np.eye(size * (size + 1) // 2).ravel(), size)
        inequalities = []
        for A, B, Q in zip(steps.A[: self._lengths], steps.B, steps.Q, strict=False):
            after = np.hstack([A, B])
            now = np.eye(*after.shape)
            constant = np.eye(len(now.T)) - now.T @ (Q + np.eye(size)) @ now
            inequalities.append((constant, now.T @ basis @ now - after.T @ basis @ after))
        numbers = most_positive(inequalities, solver)
        return None if numbers is None else steps.outward(unpack(numbers, size))

    def _iterate(self, storage: Array, fixed_groups: Array | None) -> Array | None:
        slack = self._slack * np.eye(storage.shape[-1])
        groups = np.zeros(0, int) if fixed_groups is None else fixed_groups
        record, record_round = np.inf, 0
        for number in range(ROUNDS):
            if (earlier := self._steps.before(storage)) is None:
                return None
            needs = earlier.reshape(-1, *slack.shape) + slack
            if fixed_groups is None and number in REGROUP_IN:
                groups = np.argmin([_excess(needs - matrix) for matrix in storage], axis=0)
            largest = _best_of_each(np.trace(needs, axis1=1, axis2=2), groups)
            fresh = storage.copy()
            fresh[groups[largest]] = needs[largest]
            fresh = _raised(fresh, needs, groups, 1e-3 * self._slack)
            growth = np.linalg.eigvalsh(fresh - storage).max()
            if growth < 0.8 * self._slack:
                return self._steps.outward(storage)
            if growth < 0.7 * record:
                record, record_round = growth, number
            elif number > record_round + PATIENCE:
                break
            storage = fresh
        return None


def _lossless_runs(shortest: Stretch, slack: Array) -> list[Stretch]:
    """Long runs of the shortest stretch. They add no condition, and save hundreds of rounds."""
    runs, run = [], shortest._replace(Q=shortest.Q + slack)
    for doubling in range(1, DOUBLINGS):
        if load(run, run) > 1 - UNDECIDED or abs(run.A).max() < 1e-4:
            break
        run = join(run, run)
        if doubling % 2 == 0:
            runs.append(run._replace(Q=run.Q - slack))
    return runs


def _raised(storage: Array, needs: Array, groups: Array, tolerance: float) -> Array:
    """Add to each matrix the positive part of its worst unmet need, until none is unmet."""
    storage = storage.copy()
    while len(needs):
        values, vectors = np.linalg.eigh(needs - storage[groups])
        values = np.maximum(values, 0)
        excess = values.sum(axis=1)
        worst = _best_of_each(excess, groups)
        storage[groups[worst]] += (vectors[worst] * values[worst, None]) @ transpose(vectors[worst])
        excess[worst] = 0
        needs, groups = needs[excess > tolerance], groups[excess > tolerance]
    return storage


def _excess(differences: Array) -> Array:
    return np.maximum(np.linalg.eigvalsh(differences), 0).sum(axis=-1)


def _best_of_each(scores: Array, groups: Array) -> Array:
    order = np.lexsort((-scores, groups))
    return order[np.diff(groups[order], prepend=-1) > 0]
