"""The loop that a certificate is about, and how its times become whole control ticks.

At tick k a follower reads its sensors and its held beacon û, then commands

    ω[k] = kp·e[k] + kd·ė[k] + û[k]        u[k] = u[k-1] + filter_weight·(ω[k] - u[k-1])

The vehicle's lag sees u[k - actuator_ticks] from tick k to tick k + 1. On every `beacon_ticks`-th
tick the beacon carries u[k], and if it is delivered it is û from tick k + link_ticks on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from platoon_cacc.core.declare import SettingError, Settings, setting

TIME_TOLERANCE = 1e-6  # in ticks: 0.07 / 0.01 is 7 ticks, not 8


@dataclass(frozen=True)
class Loop(Settings):
    """Everything but the gains that string stability depends on. The defaults are the paper's."""

    time_gap: float = setting(0.7, "s", "Time gap h of the spacing policy.", 0.05, 10.0)
    tau: float = setting(0.1, "s", "Time constant of the powertrain's lag.", 0.01, 5.0)
    beacon_period: float = setting(0.05, "s", "Time between two beacons.", 0.001, 2.0)
    epsilon: float = setting(0.01, "", "The gain per car may be up to √(1 + ε).", 1e-5, 1.0)
    actuator_delay: float = setting(0.0, "s", "Dead time between command and powertrain.", 0.0, 2.0)
    link_delay: float = setting(0.0, "s", "Time that a beacon takes to arrive.", 0.0, 2.0)
    control_period: float = setting(
        0.0, "s", "Time between two control steps; 0 is a continuous controller.", 0.0, 0.5
    )

    def validate(self) -> None:
        if self.control_period:
            check_periods(self.time_gap, self.beacon_period, self.control_period)


def filter_weight(time_gap: float, control_period: float) -> float:
    """1 - exp(-period / h) to second order: h·u̇ = ω - u over one period with ω held."""
    return control_period / (time_gap + control_period / 2)


def check_periods(time_gap: float, beacon_period: float, control_period: float) -> None:
    beacon_ticks(beacon_period, control_period)
    if control_period > time_gap:
        raise SettingError(
            "time_gap", f"({time_gap:g} s) must be at least control_period ({control_period:g} s)"
        )


def ticks(duration: float, control_period: float) -> int:
    """A duration in whole ticks, rounded up."""
    return math.ceil(duration / control_period - TIME_TOLERANCE)


def link_ticks(link_delay: float, control_period: float) -> int:
    """A beacon is never used in the tick that sent it, so the link takes at least one."""
    return max(1, ticks(link_delay, control_period))


def beacon_ticks(beacon_period: float, control_period: float) -> int:
    count = round(beacon_period / control_period)
    if count < 1 or abs(beacon_period / control_period - count) > TIME_TOLERANCE:
        raise SettingError(
            "beacon_period",
            f"({beacon_period:g} s) must be a whole number of control periods "
            f"(control_period is {control_period:g} s)",
        )
    return count
