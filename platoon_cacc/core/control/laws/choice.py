"""The law that a vehicle's settings name."""

from __future__ import annotations

import logging
import math
import numbers
import os
import traceback
from enum import IntEnum

from platoon_cacc.core.control.laws.interface import Inputs, Law
from platoon_cacc.core.control.laws.others import Acc, Consensus, Flatbed, Path
from platoon_cacc.core.control.laws.ploeg import Blend, Ploeg
from platoon_cacc.core.control.settings import OWN_LAW
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.errors import InputError


class Kind(IntEnum):
    PLOEG = 0
    BLEND = 1
    ACC = 2
    PATH = 3
    CONSENSUS = 4
    FLATBED = 5


class BuiltIn(Law):
    """Compiled code cannot hold an object of any class, so this holds each and picks one."""

    _kind: Kind
    _ploeg: Ploeg
    _blend: Blend
    _acc: Acc
    _path: Path
    _consensus: Consensus
    _flatbed: Flatbed

    def __init__(self, setup: Setup, place: int) -> None:
        super().__init__(setup.controller, place)
        self._kind, made = Kind[setup.controller.law.upper()], (setup.controller, place)
        self._ploeg, self._blend, self._acc = Ploeg(*made), Blend(*made), Acc(*made)
        self._path, self._consensus, self._flatbed = Path(*made), Consensus(*made), Flatbed(*made)
        self.hears = getattr(self, f"_{setup.controller.law}").hears

    def command(self, now: Inputs) -> float:
        if self._kind == Kind.PLOEG:
            return self._shown(self._ploeg.command(now), self._ploeg)
        if self._kind == Kind.BLEND:
            return self._shown(self._blend.command(now), self._blend)
        if self._kind == Kind.ACC:
            return self._acc.command(now)
        if self._kind == Kind.PATH:
            return self._path.command(now)
        if self._kind == Kind.CONSENSUS:
            return self._consensus.command(now)
        return self._flatbed.command(now)

    def _shown(self, command: float, law: Law) -> float:
        self.proportional, self.derivative = law.proportional, law.derivative
        self.feedforward = law.feedforward
        return command


class Own(BuiltIn):
    """A user's law, which runs interpreted. Whatever goes wrong in it becomes a NaN, and a line."""

    def __init__(self, setup: Setup, place: int) -> None:
        if setup.own_law is None:
            raise InputError(f"the law is {OWN_LAW!r}, so name its Python file with --law")
        Law.__init__(self, setup.controller, place)
        self._law, self._place = setup.own_law(setup.controller, place), place
        self.hears, self._failing = self._law.hears, False

    def command(self, now: Inputs) -> float:
        try:
            command = self._law.command(now)
            if isinstance(command, bool) or not isinstance(command, numbers.Real):
                raise TypeError(f"command() returned {command!r}")
            if not math.isfinite(command):
                raise ValueError(f"command() returned {command}")
            for term in ("proportional", "derivative", "feedforward"):
                setattr(self, term, float(getattr(self._law, term, math.nan)))
        except (Exception, SystemExit) as error:
            if not self._failing:
                text = "the law of vehicle %d has failed, so it stops: %s"
                logging.getLogger("platoon_cacc").error(text, self._place, _explained(error))
            self._failing = True
            return math.nan
        return float(command)


def _explained(error: BaseException) -> str:
    """With the last line that ran in the file of the law's `command`, if that raised it."""
    _, *frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f"{os.path.basename(own[-1].filename)}, line {own[-1].lineno}: " if own else ""
    return f"{place}{type(error).__name__}: {error}"


def law_of(setup: Setup, place: int) -> BuiltIn:
    return (Own if setup.controller.law == OWN_LAW else BuiltIn)(setup, place)
