"""The law stage: what the vehicle's law asks for."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.control.law import Heard, Reading
from platoon_cacc.core.control.laws.choice import BuiltIn, law_of
from platoon_cacc.core.control.laws.interface import Inputs
from platoon_cacc.core.control.setup import Setup


class Terms(NamedTuple):
    proportional: float
    derivative: float
    feedforward: float


class Proposal(NamedTuple):
    command: float
    failed: bool  # at any time since the vehicle was engaged
    terms: Terms


class LawStage:
    """The law is asked on every tick, so that its state keeps up while the supervisor drives."""

    _law: BuiltIn
    _failed: bool
    _standstill_gap: float

    def __init__(self, setup: Setup, place: int) -> None:
        self._law, self._failed = law_of(setup, place), False
        self._standstill_gap = setup.standstill_gap
        self.hears = self._law.hears

    def propose(
        self,
        engaged: bool,
        reading: Reading,
        time_gap: float,
        previous: float,
        ahead: Heard,
        leader: Heard,
    ) -> Proposal:
        law = self._law
        command = law.command(
            Inputs(
                reading.speed,
                reading.acceleration,
                reading.gap,
                reading.gap_rate,
                self._standstill_gap,
                time_gap,
                previous,
                ahead,
                leader,
            )
        )
        self._failed = engaged and (self._failed or not math.isfinite(command))
        terms = Terms(law.proportional, law.derivative, law.feedforward)
        return Proposal(command, self._failed, terms)
