"""The exact method for one pair of gains: attacks from above, storage functions from below."""

from __future__ import annotations

from platoon_cacc.core.loop import Loop
from platoon_cacc.core.ops import Array
from platoon_cacc.tuning.attacks import Pattern, breaks, first_periodic_break, mixed_search
from platoon_cacc.tuning.model import build_model
from platoon_cacc.tuning.proofs import Proof, pack
from platoon_cacc.tuning.storage import StorageSearch, is_storage
from platoon_cacc.tuning.stretches import Stretches

PROBES = 48
MOST_MATRICES = 32
# Matrices times stretches times states that one round of a search may take on.
WORK = 4000


class ExactProver:
    """`attack` is the one with the shortest outage found so far."""

    def __init__(self, kp: float, kd: float, loop: Loop) -> None:
        model = build_model(kp, kd, loop)
        self.stable = model.is_stable()
        self.attack: Pattern | None = None if self.stable else (0,)
        self._stretches = Stretches(model)
        self._examples: dict[int, Array] = {}
        self._states = len(model.A) - 1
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
        search = self._search(dropouts, resonance=0.95)
        if proof := self._checked(dropouts, search.by_length(1)):
            return proof
        if dropouts == 0:  # nothing is lost to covering here, so only the slack can be in the way
            return self._checked(0, self._search(0, resonance=0.5, share=0.01).by_length(1))
        return self._checked(dropouts, search.by_length(min(4, max(2, self._room(dropouts)))))

    def withstands(self, dropouts: int) -> bool:
        """Search the patterns that mix outages. True only means that no attack was found."""
        if not self._known_to_fail(dropouts) and dropouts not in self._examples:
            probes = min(PROBES, max(3, 4 * self._room(dropouts)))
            attack, self._examples[dropouts] = mixed_search(self._stretches, dropouts, probes)
            self.attack = attack or self.attack
        return not self._known_to_fail(dropouts)

    def prove_slowly(self, dropouts: int) -> Proof | None:
        """Try a storage function of many matrices, begun from those of the worst patterns."""
        count = min(self._room(dropouts), MOST_MATRICES)
        if count < 4 or not self.withstands(dropouts):
            return None
        for resonance in (0.0, 0.5):
            storage = self._search(dropouts, resonance).by_likeness(count, self._examples[dropouts])
            if proof := self._checked(dropouts, storage):
                return proof
        return None

    def _known_to_fail(self, dropouts: int) -> bool:
        if self.attack and max(self.attack) <= dropouts:
            return True
        return self._stretches.reach(dropouts) < dropouts

    def _room(self, dropouts: int) -> int:
        return WORK // ((dropouts + 1) * self._states)

    def _search(self, dropouts: int, resonance: float, share: float = 1.0) -> StorageSearch:
        stack = self._stretches.folded(range(dropouts + 1))
        return StorageSearch(stack, share * self._slack, resonance)

    def _checked(self, dropouts: int, storage: Array | None) -> Proof | None:
        if storage is None or not is_storage(self._stretches.folded(range(dropouts + 1)), storage):
            return None
        return {"storage": pack(storage)}
