"""The gains that put the spacing error's poles in the paper's region (Propositions 1 and 2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import SettingError, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.tuning.settings import SearchSettings

DIGITS = 6  # gains are rounded before they are proved, so the printed gains are the proved ones


class Gains(NamedTuple):
    kp: float
    kd: float
    branch: str  # C1: the slowest pole is real. C2: it is a complex pair.


def pole_locus(tau: float, search: SearchSettings) -> list[Gains]:
    """The grid of Algorithm 1, smallest kd first."""
    pole, damping = search.slowest_pole, search.min_damping
    if pole <= -1 / (3 * tau):
        raise SettingError(
            "slowest_pole",
            f"({pole:g}) makes the pole region impossible: the three poles add up to -1/tau, so "
            f"the slowest must be above -1/(3·tau) = {-1 / (3 * tau):.4g}",
        )
    lowest = 2 * tau * pole**3 + pole**2
    highest = -pole * (pole * tau + 1) ** 2 / (4 * tau * damping**2)
    found = [
        (kp, -kp / pole - pole**2 * tau - pole, "C1")
        for kp in np.linspace(lowest, highest, search.c1_points)
    ]
    if damping < 1:
        offset = 8 * pole**3 * tau**2 + 8 * pole**2 * tau + 2 * pole
        found += [
            (kp, (tau * kp - offset) / (2 * pole * tau + 1), "C2")
            for kp in np.linspace(lowest, lowest / damping**2, search.c2_points + 1)[1:]
        ]
    gains = [Gains(_rounded(kp), _rounded(kd), branch) for kp, kd, branch in found]
    return sorted(gains, key=lambda each: each.kd)


def require_stable(kp: float, kd: float, tau: float) -> None:
    """Refuse gains that no link can save: Routh-Hurwitz on τs³ + s² + kd·s + kp."""
    declared = declarations(ControllerSettings)
    if all(isinstance(gain, int | float) for gain in (kp, kd)) and (kp <= 0 or kd <= tau * kp):
        raise InputError(
            f"the gains kp = {kp:g}, kd = {kd:g} are unstable even without delay: "
            f"kp must be above 0, and kd above tau·kp = {tau * kp:g}"
        )
    declared["kp"].checked(kp)
    declared["kd"].checked(kd)


def _rounded(gain: float) -> float:
    return float(f"{gain:.{DIGITS}g}")
