"""The gains that put the spacing error's poles in the paper's region (Propositions 1 and 2).

The poles are the roots of f(s) + g·(kd·s + kp), with f(s) = s²·(τs + 1)·exp(Ds). The paper has no
dead time D. With one, the three dominant poles are judged, and for ranges those of the slowest car.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import SettingError, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, sample_ticks, ticks
from platoon_cacc.tuning.settings import LEAST_DAMPING, PAPER_DAMPING, PAPER_POLE, SearchSettings

DIGITS = 6  # gains are rounded before they are proved, so the printed gains are the proved ones
REACH = 0.75  # of the fastest slowest pole that a car with delay can have: the most asked of it
SLOWER_BY, QUICKER_BY = (2, 3), (1.5, 2.25)  # than the usual slowest pole
SLOWEST_CHOSEN = -0.1  # 1/s; a spacing error then takes 40 s to settle


class Gains(NamedTuple):
    kp: float
    kd: float
    branch: str  # C1: the slowest pole is real. C2: it is a complex pair.


def dead_time(loop: Loop) -> float:
    """D, with half of each hold. It is 0 for the paper's car, even on a control period."""
    delays, period = (
        (loop.actuator_delay, loop.sensor_latency, loop.sensor_wait),
        loop.control_period,
    )
    if not (any(delays) or loop.sensor_period > period):
        return 0.0
    late = sum(ticks(delay, period) for delay in delays)
    return (late + sample_ticks(loop.sensor_period, period) / 2) * period


def slowest_poles(loop: Loop, search: SearchSettings) -> list[float]:
    """Those that are tried, quickest first. Only a car with delay gains from a choice."""
    usual = slowest_pole(loop, search)
    if search.slowest_pole or not dead_time(loop):
        return [usual]
    poles = [min(usual / factor, max(usual, SLOWEST_CHOSEN)) for factor in SLOWER_BY]
    if loop.closing_speed_lag:  # which needs a small kd / kp
        poles += [max(usual * factor, REACH * _fastest(loop)) for factor in QUICKER_BY]
    return sorted({usual, *(round(pole, 3) for pole in poles)})


def _fastest(loop: Loop) -> float:
    """The three poles meet where f''(s) = 0."""
    tau, delay = loop.tau, dead_time(loop)
    curvature = Polynomial([2, 6 * tau + 4 * delay, delay * (6 * tau + delay), tau * delay**2])
    return float(curvature.trim().roots().real.max())


def slowest_pole(loop: Loop, search: SearchSettings) -> float:
    delay, fastest = dead_time(loop), _fastest(loop)
    pole = search.slowest_pole or (
        max(PAPER_POLE, round(REACH * fastest, 3)) if delay else PAPER_POLE
    )
    if pole <= fastest:
        why = "with this lag and these delays" if delay else "the three poles add up to -1/tau, so"
        raise SettingError(
            "slowest_pole",
            f"({pole:g}) makes the pole region impossible: {why} the slowest must be above "
            f"{fastest:.4g}",
        )
    return pole


def pole_locus(loop: Loop, search: SearchSettings) -> list[Gains]:
    """The grid of Algorithm 1, smallest kd first."""
    pole, tau, delay = slowest_pole(loop, search), loop.tau, dead_time(loop)
    locus = _with_delay(pole, loop, search) if delay else _without_delay(pole, tau, search)
    gain = loop.driveline_gain
    gains = [Gains(_rounded(kp / gain), _rounded(kd / gain), branch) for kp, kd, branch in locus]
    return sorted(gains, key=lambda each: each.kd)


def _without_delay(pole: float, tau: float, search: SearchSettings) -> list[Gains]:
    damping = search.min_damping or PAPER_DAMPING
    lowest = 2 * tau * pole**3 + pole**2
    highest = -pole * (pole * tau + 1) ** 2 / (4 * tau * damping**2)
    found = [
        Gains(kp, -kp / pole - pole**2 * tau - pole, "C1")
        for kp in np.linspace(lowest, highest, search.c1_points)
    ]
    if damping < 1:
        offset = 8 * pole**3 * tau**2 + 8 * pole**2 * tau + 2 * pole
        found += [
            Gains(kp, (tau * kp - offset) / (2 * pole * tau + 1), "C2")
            for kp in np.linspace(lowest, lowest / damping**2, search.c2_points + 1)[1:]
        ]
    return found


def _with_delay(pole: float, loop: Loop, search: SearchSettings) -> list[Gains]:
    """Both branches start at the double pole, and end where another pole leaves the region.

    Beside a real pole that is slower than usual, the quicker ones may be less damped in proportion.
    """
    tau, delay, damping = loop.tau, dead_time(loop), search.min_damping or PAPER_DAMPING
    share = min(1.0, pole / slowest_pole(loop, SearchSettings()))
    least = {"C1": search.min_damping or max(share * damping, LEAST_DAMPING), "C2": damping}
    ahead = Polynomial([1, delay / 2, delay**2 / 10, delay**3 / 120])  # Padé's, for exp(Ds/2)
    behind = ahead(Polynomial([0, -1]))

    def f(s: complex) -> complex:
        return complex(s**2 * (tau * s + 1) * np.exp(delay * s))

    def pair(turning: float) -> Gains:
        value = f(complex(pole, turning))
        kd = -value.imag / turning
        return Gains(-value.real - kd * pole, kd, "C2")

    def real(more: float) -> Gains:
        double = pair(1e-9)
        return Gains(double.kp - more * pole, double.kd + more, "C1")

    def inside(gains: Gains) -> bool:
        roots = (Polynomial([0, 0, 1, tau]) * ahead + Polynomial(gains[:2]) * behind).roots()
        dominant = roots[np.argsort(np.abs(roots))[:3]]
        damped = -dominant.real >= (least[gains.branch] - 1e-6) * np.abs(dominant)
        return bool(damped.all() and roots.real.max() <= pole * (1 - 1e-3))

    def end(branch: Callable[[float], Gains], high: float) -> float:
        low = 0.0
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if inside(branch(middle)) else (low, middle)
        return low

    found = [real(x) for x in np.linspace(0, end(real, 2 / delay), search.c1_points)]
    if damping < 1:
        widest = end(pair, -pole * math.sqrt(damping**-2 - 1))
        found += [pair(x) for x in np.linspace(0, widest, search.c2_points + 1)[1:] if x]
    return found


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
