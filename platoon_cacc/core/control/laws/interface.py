"""What a law is given, and what it must offer."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.control.law import Heard
from platoon_cacc.core.control.settings import ControllerSettings


class Inputs(NamedTuple):
    speed: float  # m/s
    acceleration: float  # m/s²
    gap: float  # m, bumper to bumper
    gap_rate: float  # m/s, positive when the gap opens
    standstill_gap: float  # m; the gap to keep is this plus time_gap times the speed
    time_gap: float  # s
    previous: float  # the last command, m/s²
    ahead: Heard
    leader: Heard


class Law:
    """One vehicle's law. `command` is called once per control period.

    A subclass may set `hears` to "nothing", to "command" if it needs only the command ahead and
    its age, or to "motion". It may set `spacing` to a constant gap that it keeps, in metres.
    """

    # What the status topic shows. A law that has no such terms leaves them alone.
    proportional: float
    derivative: float
    feedforward: float
    hears = "motion"
    spacing = None

    def __init__(self, settings: ControllerSettings, place: int) -> None:
        """`place` is the vehicle's number; the first follower is 1."""
        self.proportional = self.derivative = self.feedforward = math.nan

    def command(self, now: Inputs) -> float:
        """The acceleration to command, in m/s²."""
        raise NotImplementedError("a law must define command(self, now)")
