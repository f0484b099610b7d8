"""All that one controller is told, and the values that follow from it."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.law import delay_margin
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import ticks

UNCERTIFIED_DROPOUTS = 5
# Over the shortest string stable time gap, which bounds the energy of a dip but not its depth.
FALLBACK_GAP_MARGIN = 1.4


class UnstableError(InputError):
    """With these gains even a single vehicle is unstable."""


@dataclass(frozen=True)
class Setup:
    """One follower's settings. It refuses gains with which that vehicle is unstable."""

    controller: ControllerSettings
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    supervisor: SupervisorSettings = field(default_factory=SupervisorSettings)
    certificate: Certificate | None = None
    link_delay: float = 0.0
    plain: bool = False

    def __post_init__(self) -> None:
        kp, kd, tau = self.controller.kp, self.controller.kd, self.vehicle.tau
        if kd <= kp * tau:
            raise UnstableError(
                f"the gains are unstable: kd ({kd:g}) must be above kp·tau ({kp * tau:g})"
            )
        if self.dead_time >= (margin := delay_margin(kp, kd, tau)):
            raise UnstableError(
                f"the gains kp {kp:g}, kd {kd:g} are unstable with an actuator delay of "
                f"{self.vehicle.actuator_delay:g} s and a control period of "
                f"{self.controller.control_period:g} s: they tolerate {margin:.3g} s of dead time"
            )
        if self.min_gap >= self.controller.standstill_gap:
            raise InputError(
                f"supervisor.min_gap ({self.min_gap:g} m) must be below "
                f"controller.standstill_gap ({self.controller.standstill_gap:g} m)"
            )

    @property
    def actuator_ticks(self) -> int:
        return ticks(self.vehicle.actuator_delay, self.controller.control_period)

    @property
    def dead_time(self) -> float:
        """The actuator's delay, and the half tick for which a command is held on average."""
        return (self.actuator_ticks + 0.5) * self.controller.control_period

    @property
    def min_gap(self) -> float:
        return self.supervisor.min_gap or self.controller.standstill_gap / 2

    @property
    def predecessor_braking(self) -> float:
        expected = self.supervisor.predecessor_braking or VehicleSettings.max_braking
        return max(expected, self.vehicle.max_braking)

    @functools.cached_property
    def certificate_problems(self) -> list[str]:
        """Why no certificate speaks for this vehicle's loop; empty if one does."""
        if self.certificate is None:
            return ["the gains have no certificate"]
        return self.certificate.differences(**self.loop_values())

    def loop_values(self) -> dict[str, float]:
        """The gains and the loop as built, under the names that a certificate has for them."""
        law = self.controller
        return {
            "kp": law.kp,
            "kd": law.kd,
            "time_gap": law.time_gap,
            "tau": self.vehicle.tau,
            "beacon_period": law.beacon_period,
            "actuator_delay": self.vehicle.actuator_delay,
            "link_delay": self.link_delay,
            "control_period": law.control_period,
        }

    @property
    def trusted_dropouts(self) -> int:
        if self.supervisor.trusted_dropouts is not None:
            return self.supervisor.trusted_dropouts
        if self.certificate is None:
            return UNCERTIFIED_DROPOUTS
        if self.certificate_problems:
            return min(UNCERTIFIED_DROPOUTS, self.certificate.max_dropouts)
        return self.certificate.max_dropouts

    @property
    def link_timeout(self) -> float:
        """Between the age at which the last trusted beacon is due and the age of the next one."""
        beacon, tick = self.controller.beacon_period, self.controller.control_period
        return (self.trusted_dropouts + 1.5) * beacon - 0.75 * tick

    @functools.cached_property
    def fallback_time_gap(self) -> float:
        """String stable without a link, and longer by the time that the beacon used to save."""
        law, lag = self.controller, self.supervisor.estimator_lag
        if self.supervisor.fallback_time_gap is not None:
            return max(law.time_gap, self.supervisor.fallback_time_gap)
        stable = time_gap_without_link(law.kp, law.kd, self.vehicle.tau, self.dead_time, lag)
        later = self.vehicle.tau + self.vehicle.actuator_delay + lag
        return max(law.time_gap + later, FALLBACK_GAP_MARGIN * stable)


@functools.lru_cache(maxsize=4096)
def time_gap_without_link(kp: float, kd: float, tau: float, dead_time: float, lag: float) -> float:
    """The shortest string stable time gap when û is the estimated acceleration ahead.

    Speed passes from car to car through T(s) / (hs + 1), with K = kp + kd·s and

        T = (K + s² / (lag·s + 1)) / (K + s²·(τs + 1)·exp(dead_time·s))

    so the gain stays within 1 if h² ≥ (|T(jω)|² - 1) / ω² at every frequency.
    """
    s = 1j * np.geomspace(0.01, 100.0, 800)
    feedback = kp + kd * s
    through = (feedback + s**2 / (lag * s + 1)) / (
        feedback + s**2 * (tau * s + 1) * np.exp(dead_time * s)
    )
    return math.sqrt(max(0.0, np.max((abs(through) ** 2 - 1) / s.imag**2)))
