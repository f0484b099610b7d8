"""The other laws of Plexe and SUMO, with SUMO's default gains. None has a certificate."""

from __future__ import annotations

from platoon_cacc.core.control.laws.interface import Inputs, Law
from platoon_cacc.core.control.settings import ControllerSettings


class Acc(Law):
    """Adaptive cruise control (Rajamani, Vehicle Dynamics and Control, equation 6.18)."""

    hears = "nothing"

    def command(self, now: Inputs) -> float:
        error = now.gap - now.standstill_gap - now.time_gap * now.speed
        return (now.gap_rate + 0.1 * error) / now.time_gap


class Path(Law):
    """The constant spacing law of California PATH (Rajamani, equation 7.39)."""

    def command(self, now: Inputs) -> float:
        ahead, leader = now.ahead, now.leader
        error = now.gap - now.standstill_gap - now.time_gap * now.speed
        feedback = 0.3 * (ahead.speed - now.speed) + 0.1 * (leader.speed - now.speed) + 0.04 * error
        return 0.5 * ahead.command + 0.5 * leader.command + feedback


class Consensus(Law):
    """Agrees on positions with the leader and the vehicle ahead (Santini and others)."""

    _place: int

    def __init__(self, settings: ControllerSettings, place: int) -> None:
        super().__init__(settings, place)
        self._place = place

    def command(self, now: Inputs) -> float:
        gap = now.standstill_gap + now.time_gap * now.leader.speed
        to_leader = now.leader.distance - self._place * gap
        if self._place == 1:
            return 1.8 * (now.leader.speed - now.speed) + 0.46 * to_leader
        places = (0.08 * to_leader + 0.86 * (now.ahead.distance - gap)) / 2
        return 1.8 * (now.leader.speed - now.speed) + places


class Flatbed(Law):
    """Keeps its gap as if all stood on a truck at the leader's speed (Ali, Garcia and Martinet)."""

    def command(self, now: Inputs) -> float:
        error = now.gap - now.standstill_gap - now.time_gap * now.speed
        error += 4 * (now.leader.speed - now.speed)
        return -2.4 * now.acceleration + 0.6 * (now.ahead.speed - now.speed) + 12 * error
