"""The exact method for one pair of gains: attacks from above, storage functions from below."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.tuning.attacks import Pattern, breaks, first_periodic_break, mixed_search
from platoon_cacc.tuning.model import build_model
from platoon_cacc.tuning.proofs import Proof, pack, unpack
from platoon_cacc.tuning.storage import StorageSearch, unproved
from platoon_cacc.tuning.stretches import Stretches
from platoon_cacc.tuning.tail import covers_the_rest, find_tail

PROBES = 48
SAMPLE = 32
SOLVER_STATES = 8
MOST_MATRICES = 32
# Matrices times stretches times states that one round of a search may take on.
WORK = 4000
FORGOTTEN_AFTER = (20.0, 40.0, 80.0, 200.0)  # s of outage that are checked before a tail takes over
TAIL_SLACKS = (30.0, 8.0, 2.0, 0.5, 0.1, 0.01)


class ExactProver:
    """`attack` is the one with the shortest outage found so far."""

    def __init__(self, kp: float, kd: float, loop: Loop) -> None:
        model = build_model(kp, kd, loop)
        self.stable = model.is_stable()
        self.attack: Pattern | None = None if self.stable else (0,)
        self._stretches = Stretches(model)
        self._examples: dict[int, Array] = {}
        self._states = model.size - 1
        # A small share of what ε allows in one beacon period, in the units of a scaled state.
        self._slack = 0.015 * loop.epsilon * min(1.0, loop.beacon_period / loop.time_gap)

    def at_most(self, limit: int) -> int:
        """The longest outage that is worth an attempt at a proof; -1 if there is none."""
        if self.attack is None:
            losses = first_periodic_break(self._stretches, limit)
            self.attack = None if losses is None else (losses,)
        return self._stretches.reach(min(limit, max(self.attack) - 1) if self.attack else limit)

    def rules_out(self, dropouts: int) -> bool:
        """The cheapest test: whether this one outage, repeated, is an attack."""
        if self._known_to_fail(dropouts):
            return True
        return breaks(self._stretches, (dropouts,))

    def prove(self, dropouts: int) -> Proof | None:
        """Try the storage functions that are quick to find."""
        if self._known_to_fail(dropouts):
            return None
        if proof := self._attempt(dropouts, 0.95, lambda search: search.by_length(1)):
            return proof
        if dropouts == 0:  # nothing is lost to covering here, so only the slack can be in the way
            return self._attempt(0, 0.5, lambda search: search.by_length(1), self._slack / 100)
        count = min(4, max(2, self._room(dropouts)))
        return self._attempt(dropouts, 0.95, lambda search: search.by_length(count))

    def prove_any_outage(self) -> Proof | None:
        """Prove outages so long that their start is forgotten, and cover the rest with a tail."""
        stretches, loop = self._stretches, self._stretches.model.loop
        if loop.law != "blend" or self.attack:
            return None
        if (
            first_periodic_break(stretches, ticks(FORGOTTEN_AFTER[0] / 4, loop.beacon_period))
            is not None
        ):
            return None
        tails = [find_tail(stretches, share * self._slack) for share in TAIL_SLACKS]
        if tails[-1] is None:
            return None
        storage = None
        for seconds in FORGOTTEN_AFTER:
            losses = stretches.reach(ticks(seconds, loop.beacon_period))
            if storage is None or unproved(stretches.folded(range(losses + 1)), storage).any():
                if not (proof := self.prove(losses)):
                    break
                storage = unpack(proof["storage"], self._states)
            for tail in tails:
                if tail is not None and covers_the_rest(stretches, storage, tail, losses):
                    rest = {"tail": pack(tail[None]), "tail_after": (float(losses),)}
                    return {"storage": pack(storage), **rest}
        return None

    def withstands(self, dropouts: int) -> bool:
        """Search the patterns that mix outages. True only means that no attack was found."""
        if not self._known_to_fail(dropouts) and dropouts not in self._examples:
            probes = min(PROBES, max(3, 4 * self._room(dropouts)))
            found = mixed_search(self._stretches, _sample(dropouts), probes)
            self.attack, self._examples[dropouts] = found.attack or self.attack, found.storage
        return not self._known_to_fail(dropouts)

    def prove_slowly(self, dropouts: int) -> Proof | None:
        """Try a storage function of many matrices, begun from those of the worst patterns."""
        count = min(self._room(dropouts), MOST_MATRICES)
        if count < 4 or not self.withstands(dropouts):
            return None
        examples = self._examples[dropouts]
        for resonance in (0.0, 0.5):
            if proof := self._attempt(
                dropouts, resonance, lambda s: s.by_likeness(count, examples)
            ):
                return proof
        return None

    def prove_by_solver(self, dropouts: int, solver: str) -> Proof | None:
        """For dynamics so slow beside the beacons that value iteration does not settle."""
        if self._states > SOLVER_STATES or self._known_to_fail(dropouts):
            return None
        return self._attempt(dropouts, 0.0, lambda search: search.by_solver(solver))

    def _known_to_fail(self, dropouts: int) -> bool:
        if self.attack and max(self.attack) <= dropouts:
            return True
        return self._stretches.reach(dropouts) < dropouts

    def _room(self, dropouts: int) -> int:
        return WORK // (len(_sample(dropouts)) * self._states)

    def _attempt(
        self,
        dropouts: int,
        resonance: float,
        find: Callable[[StorageSearch], Array | None],
        slack: float | None = None,
    ) -> Proof | None:
        """Search on a sample of the outages, and check on all of them."""
        stack, sample = self._stretches.folded(range(dropouts + 1)), np.array(_sample(dropouts))
        for _ in range(5):
            storage = find(StorageSearch(stack.take(sample), slack or self._slack, resonance))
            if storage is None:
                break
            missed = np.flatnonzero(unproved(stack, storage))
            if not missed.size:
                return {"storage": pack(storage)}
            if np.isin(missed, sample).any():
                break
            sample = np.union1d(sample, missed[:: 1 + len(missed) // 12])
        return None


def _sample(dropouts: int) -> list[int]:
    """Outages from 0 to `dropouts`: all if they are few, and otherwise dense near both ends."""
    if dropouts < SAMPLE:
        return list(range(dropouts + 1))
    shares = (1 - np.cos(np.linspace(0, np.pi, SAMPLE))) / 2
    return np.union1d((dropouts * shares).round().astype(int), [1, 2]).tolist()
