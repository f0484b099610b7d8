"""The loop that a certificate is about, and how its times become whole control ticks.

At tick k a follower reads its sensors and its held beacon û, then commands

    ω[k] = kp·e[k] + kd·ė[k] + û[k]        u[k] = u[k-1] + filter_weight·(ω[k] - u[k-1])

The vehicle's lag sees u[k - actuator_ticks] from tick k to tick k + 1. On every `beacon_ticks`-th
tick the beacon carries u[k], and if it is delivered it is û from tick k + link_ticks on. The
sensors are sampled together on every `sample_ticks`-th tick, held, and arrive after their latency.
`link_jitter`, `speed_latency` and `sensor_wait` each loosen one of these timings.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from platoon_cacc.core.declare import SettingError, Settings, declarations, setting

TIME_TOLERANCE = 1e-6  # in ticks: 0.07 / 0.01 is 7 ticks, not 8
OVERTAKING = "is above the beacon period, so beacons can overtake each other; that has no proof"
CERTIFIED_LAWS = ("ploeg", "blend")
# Each of these is the high end of a range, if the setting with `_min` after its name is given.
RANGED = ("tau", "actuator_delay", "link_delay", "sensor_latency", "driveline_gain")
OF_THE_CAR = ("tau", "actuator_delay", "driveline_gain")  # what cars that are `alike` share


def _low_end(name: str, unit: str, low: float, high: float) -> Any:
    return setting(None, unit, f"Each car's `{name}` may lie anywhere from this up.", low, high)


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
    sensor_latency: float = setting(0.0, "s", "Age of a sensor sample when it arrives.", 0.0, 2.0)
    sensor_period: float = setting(
        0.0, "s", "Time between sensor samples; 0 is every control step.", 0.0, 2.0
    )
    closing_speed_lag: float = setting(
        0.0, "s", "Lag of a closing speed that is estimated from the gap; 0 if measured.", 0.0, 5.0
    )
    driveline_gain: float = setting(1.0, "", "Steady acceleration per unit of command.", 0.2, 3.0)
    law: str = setting(
        "ploeg", "", "`ploeg` holds the last beacon; `blend` fades it into an estimate."
    )
    blend_lag: float = setting(
        0.1, "s", "`blend`: lag T of the estimate of the acceleration ahead.", 0.0, 5.0
    )
    blend_decay: float = setting(
        2.0, "1/s", "`blend`: rate λ at which a beacon gives way to that estimate.", 0.0, 1000.0
    )
    tau_min: float | None = _low_end("tau", "s", 0.01, 5.0)
    actuator_delay_min: float | None = _low_end("actuator_delay", "s", 0.0, 2.0)
    link_delay_min: float | None = _low_end("link_delay", "s", 0.0, 2.0)
    sensor_latency_min: float | None = _low_end("sensor_latency", "s", 0.0, 2.0)
    driveline_gain_min: float | None = _low_end("driveline_gain", "", 0.2, 3.0)
    matched_tau_min: float | None = setting(
        None,
        "s",
        "Least true lag of a car that matches a slower one; left out, none does.",
        0.01,
        5.0,
    )
    alike: bool = setting(
        False,
        "",
        "The cars are of one kind: all share one unknown value in each range of lag, dead time "
        "and gain. Otherwise each may lie anywhere in them.",
    )
    link_jitter: float = setting(
        0.0,
        "s",
        "By how much the delay may vary from beacon to beacon, inside the range of `link_delay`. "
        "The commands take that whole range, up to one beacon period.",
        0.0,
        2.0,
    )
    speed_latency: float | None = setting(
        None,
        "s",
        "The car's own speed and acceleration are sampled apart from the radar, with any latency "
        "from this to the radar's. Left out, they are sampled with it.",
        0.0,
        2.0,
    )
    speed_period: float | None = setting(
        None, "s", "With `speed_latency`: their longest period, if below the radar's.", 0.0, 2.0
    )
    sensor_wait: float = setting(
        0.0, "s", "Each sensor may be up to this much later, as behind an adapter.", 0.0, 2.0
    )

    def validate(self) -> None:
        if self.control_period:
            check_periods(self.time_gap, self.beacon_period, self.control_period)
        if self.law not in CERTIFIED_LAWS:
            raise SettingError(
                "law", f"{self.law!r} has no certificate; only {' and '.join(CERTIFIED_LAWS)} do"
            )
        for name in RANGED:
            low, high = self.span(name)
            if low > high:
                raise SettingError(f"{name}_min", f"({low:g}) must not be above {name} ({high:g})")
            if low == high:
                object.__setattr__(self, f"{name}_min", None)
        if self.matched_tau_min and self.matched_tau_min > self.span("tau")[0]:
            raise SettingError("matched_tau_min", "must not be above the least tau")
        if self.alike and not self.has_car_ranges:  # then both readings are the same loop
            object.__setattr__(self, "alike", False)
        if self.speed_latency is None or (self.speed_period or 0.0) >= self.sensor_period:
            object.__setattr__(self, "speed_period", None)
        low, high = self.span("link_delay")
        if self.link_jitter > high - low + 1e-9:
            raise SettingError(
                "link_jitter",
                f"({self.link_jitter:g} s) must fit inside the range of link_delay; give that as "
                f"{low:g}:{low + self.link_jitter:g}",
            )
        if self.link_jitter > self.beacon_period + 1e-9:
            raise SettingError("link_jitter", f"({self.link_jitter:g} s) {OVERTAKING}")

    def span(self, name: str) -> tuple[float, float]:
        """The least and the greatest value of one of `RANGED`."""
        low, high = getattr(self, f"{name}_min"), getattr(self, name)
        return high if low is None else low, high

    def beyond_paper(self) -> list[str]:
        """The settings that are in use and that the paper's continuous loop has no place for."""
        known = ("time_gap", "tau", "beacon_period", "epsilon", "blend_lag", "blend_decay")
        return [
            name
            for name, declared in declarations(Loop).items()
            if name not in known and getattr(self, name) != declared.default
        ]

    @property
    def has_ranges(self) -> bool:
        """Whether the loop stands for more than one platoon."""
        return any(getattr(self, f"{name}_min") is not None for name in (*RANGED, "matched_tau"))

    @property
    def has_car_ranges(self) -> bool:
        """Whether `alike` makes a difference."""
        return any(getattr(self, f"{name}_min") is not None for name in OF_THE_CAR)

    @property
    def own_latencies(self) -> tuple[float, float]:
        """The least and the greatest latency of the car's own speed and acceleration."""
        low, high = self.span("sensor_latency")
        own = high if self.speed_latency is None else self.speed_latency
        return min(low, own), max(high, own)

    @property
    def own_period(self) -> float:
        return self.sensor_period if self.speed_period is None else self.speed_period

    @property
    def jitter_ticks(self) -> int:
        """The most by which the delays of two beacons on one link differ."""
        low, high = (link_ticks(end, self.control_period) for end in self.span("link_delay"))
        return min(ticks(self.link_jitter, self.control_period), high - low)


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


def sample_ticks(sensor_period: float, control_period: float) -> int:
    return max(1, ticks(sensor_period, control_period))


def beacon_ticks(beacon_period: float, control_period: float) -> int:
    count = round(beacon_period / control_period)
    if count < 1 or abs(beacon_period / control_period - count) > TIME_TOLERANCE:
        raise SettingError(
            "beacon_period",
            f"({beacon_period:g} s) must be a whole number of control periods "
            f"(control_period is {control_period:g} s)",
        )
    return count
