"""Loss patterns that break the bound. A pattern lists the losses before each delivery."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.riccati import Steps, reachable, repeat
from platoon_cacc.tuning.stretches import UNDECIDED, Stretch, Stretches, join, load

Pattern: TypeAlias = tuple[int, ...]

LONGEST_PATTERN = 120  # stretches
LONGEST_CYCLE = 12


class Search(NamedTuple):
    """An attack, or else the storage that the worst patterns found need, one matrix for each."""

    attack: Pattern | None
    storage: Array


def first_periodic_break(stretches: Stretches, limit: int) -> int | None:
    """The fewest losses, up to `limit`, that break the bound when they repeat."""
    start = 0
    while start <= (end := stretches.reach(min(limit, start + 3 + start // 2))):
        broken, _ = repeat(stretches.folded(range(start, end + 1)))
        if broken.any():
            return start + int(broken.argmax())
        start = end + 1
    too_long = stretches.too_long
    return too_long if too_long is not None and too_long <= limit else None


def breaks(stretches: Stretches, pattern: Pattern) -> bool:
    """Whether some input has a gain above θ while `pattern` repeats. The final word on it."""
    if stretches.reach(max(pattern)) < max(pattern):
        return stretches.too_long is not None
    parts = stretches.folded(pattern)
    whole = parts.take(slice(1))
    for index in range(1, len(pattern)):
        part = parts.take(slice(index, index + 1))
        if (strain := load(whole, part)[0]) > 1 - UNDECIDED:
            return bool(strain > 1 + UNDECIDED)
        whole = join(whole, part)
    return bool(repeat(whole)[0][0])


def mixed_search(stretches: Stretches, outages: Sequence[int], probes: int) -> Search:
    """Grow patterns out of `outages`, which must rise, from their last stretch backwards.

    The patterns multiply at each step, so only those are kept that are the worst from one of
    `probes` fixed starting states. One whose storage a further stretch cannot carry is an attack.
    """
    steps, storage = _start(stretches.folded(outages))
    size = storage.shape[-1]
    states = np.random.default_rng(0).normal(size=(probes, size))
    weights = (states[:, :, None] * states[:, None, :]).reshape(probes, -1)
    patterns: list[Pattern] = [(outages[-1],) * LONGEST_CYCLE]
    values = np.zeros(probes)

    def grown(index: int) -> Pattern:
        row, column = divmod(index, len(outages))
        return (outages[column], *patterns[row])

    for _ in range(LONGEST_PATTERN):
        if (earlier := steps.before(storage)) is None:
            attack = _confirmed(stretches, grown(int(steps.loads(storage).argmax())))
            return Search(attack, steps.outward(storage))
        pool = np.concatenate([storage, earlier.reshape(-1, size, size)])
        worth = pool.reshape(len(pool), -1) @ weights.T
        kept, old = np.unique(worth.argmax(axis=0)).tolist(), len(patterns)
        patterns = [patterns[index] if index < old else grown(index - old) for index in kept]
        storage, previous, values = pool[kept], values, worth.max(axis=0)
        if (values - previous).max() < 1e-5 * values.max():
            return Search(None, steps.outward(storage))
    return Search(_confirmed(stretches, patterns[-1]), steps.outward(storage))


def _start(stack: Stretch) -> tuple[Steps, Array]:
    _, storage = repeat(stack.take(slice(-1, None)))
    steps = Steps.scaled(stack, reachable(stack, storage[0], resonance=0.2))
    return steps, steps.inward(storage)


def _confirmed(stretches: Stretches, pattern: Pattern) -> Pattern | None:
    """The shortest piece of `pattern` that breaks the bound by repeating, if any does."""
    pieces = (
        pattern[start : start + length]
        for length in range(2, LONGEST_CYCLE + 1)
        for start in range(min(3, len(pattern) - length))
    )
    # The search began from the storage of the longest stretch repeated for ever.
    whole = (pattern, pattern + pattern[-1:] * 200)
    return next((piece for piece in (*pieces, *whole) if breaks(stretches, piece)), None)
