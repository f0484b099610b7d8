"""The exact method's proof: a storage function V(x) = max over k of xᵀPₖx. See docs/proof.md."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.ops import Array
from platoon_cacc.tuning.proofs import are_positive, is_positive
from platoon_cacc.tuning.riccati import Steps, reachable, repeat
from platoon_cacc.tuning.stretches import UNDECIDED, Stretch, join, load, transpose

ROUNDS = 120
REGROUP_IN = (0, 3, 8, 15, 30)


def is_storage(stack: Stretch, storage: Array) -> bool:
    """The whole proof: every Pⱼ ≻ 0, and for each j and stretch T some Pₖ ≻ R_T(Pⱼ)."""
    if not is_positive(storage):
        return False
    steps, scale = Steps.unscaled(stack), abs(storage).max()
    for matrix in storage:
        if (earlier := steps.before(matrix[None])) is None:
            return False
        uncovered = earlier[0]
        for cover in storage:
            uncovered = uncovered[~are_positive(cover - uncovered, scale)]
        if len(uncovered):
            return False
    return True


class StorageSearch:
    """Looks for a storage function by value iteration. Its answers still need `is_storage`.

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

    def _iterate(self, storage: Array, fixed_groups: Array | None) -> Array | None:
        slack = self._slack * np.eye(storage.shape[-1])
        groups = np.zeros(0, int) if fixed_groups is None else fixed_groups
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
            if np.linalg.eigvalsh(fresh - storage).max() < 0.8 * self._slack:
                return self._steps.outward(storage)
            storage = fresh
        return None


def _lossless_runs(shortest: Stretch, slack: Array) -> list[Stretch]:
    """Long runs of the shortest stretch. They add no condition, and save hundreds of rounds."""
    runs, run = [], shortest._replace(Q=shortest.Q + slack)
    for doubling in range(1, 17):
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
