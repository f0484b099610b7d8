"""All that one controller is told, and the values that follow from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from platoon_cacc.core.control import time_gaps
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.law import delay_margin
from platoon_cacc.core.control.laws.interface import Law
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SensorModel,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import CERTIFIED_LAWS, Loop, ticks

UNCERTIFIED_DROPOUTS = 5
# Over the shortest string stable filter, which bounds the energy of a dip but not its depth.
FALLBACK_MARGIN = 1.4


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
    sensor: SensorModel = field(default_factory=SensorModel)
    own_law: Callable[[ControllerSettings, int], Law] | None = None
    # The commands that keep this vehicle and the one ahead at their first speed, on a slope.
    initial_command: float = 0.0
    initial_beacon: float = 0.0

    def __post_init__(self) -> None:
        kp, kd, (tau, dead_time) = self.controller.kp, self.controller.kd, self.response
        if self.plain and self.controller.law not in CERTIFIED_LAWS:
            return  # nothing uses the gains
        if kd <= kp * tau:
            raise UnstableError(
                f"the gains are unstable: kd ({kd:g}) must be above kp·tau ({kp * tau:g})"
            )
        if dead_time >= (margin := delay_margin(kp, kd, tau)):
            raise UnstableError(
                f"the gains kp {kp:g}, kd {kd:g} are unstable with an actuator delay of "
                f"{self.vehicle.actuator_delay:g} s and a control period of "
                f"{self.controller.control_period:g} s: they tolerate {margin:.3g} s of dead time"
            )
        if self.min_gap >= (least := min(self.controller.standstill_gap, self.standstill_gap)):
            raise InputError(
                f"supervisor.min_gap ({self.min_gap:g} m) must be below "
                f"controller.standstill_gap ({least:g} m)"
            )

    @property
    def response(self) -> tuple[float, float]:
        """Lag and dead time as the law sees them: matched, and with the half tick of the hold."""
        law, period = self.controller, self.controller.control_period
        delay = max(self.vehicle.actuator_delay, law.match_delay or 0.0)
        return max(self.vehicle.tau, law.match_tau or 0.0), (ticks(delay, period) + 0.5) * period

    @property
    def braking(self) -> float:
        """What the strongest command to brake achieves."""
        return self.vehicle.max_braking * self.vehicle.gain

    @property
    def min_gap(self) -> float:
        return (
            self.supervisor.min_gap or min(self.controller.standstill_gap, self.standstill_gap) / 2
        )

    @property
    def predecessor_braking(self) -> float:
        expected = self.supervisor.predecessor_braking or VehicleSettings.max_braking
        return max(expected, self.braking)

    @functools.cached_property
    def certificate_problems(self) -> list[str]:
        """Why no certificate speaks for this vehicle's loop; empty if one does."""
        if self.controller.law not in CERTIFIED_LAWS:
            return [f"the law {self.controller.law!r} has no certificate"]
        if self.certificate is None:
            return ["the gains have no certificate"]
        tau, period = self.vehicle.tau, self.controller.control_period
        matched = {"matched_tau": tau} if (self.controller.match_tau or 0.0) > tau else {}
        problems = self.certificate.differences(**self.loop_values(), **matched)
        return problems + self.sensor.uncertifiable(period)

    def loop_values(self) -> dict[str, Any]:
        """The gains and the loop as built, under the names that a certificate has for them."""
        law, sensor = self.controller, self.sensor
        values = {
            **vars(law),
            "time_gap": self.time_gap,
            "tau": max(self.vehicle.tau, law.match_tau or 0.0),
            "actuator_delay": max(self.vehicle.actuator_delay, law.match_delay or 0.0),
            "driveline_gain": self.vehicle.gain,
            "link_delay": self.link_delay,
            "sensor_latency": sensor.latency,
            "sensor_period": sensor.period,
            "closing_speed_lag": sensor.closing_speed_lag,
        }
        return {key: values[key] for key in ("kp", "kd", *declarations(Loop)) if key in values}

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

    def worst(self, name: str) -> float:
        """The vehicle's `tau` or `actuator_delay`, at the slow end of a certified range."""
        told = getattr(self.vehicle, name)
        return self.certificate.worst(name, told) if self.certificate else told

    @functools.cached_property
    def senses(self) -> time_gaps.Sensing:
        lag, period = self.supervisor.estimator_lag, self.controller.control_period
        return time_gaps.sensing(self.sensor, lag, period)

    @functools.cached_property
    def shortest_time_gap(self) -> float:
        """The least that the supervisor will hold. Behind stronger brakes, see `time_gap_at`."""
        period = self.controller.control_period
        response = self.worst("tau") + ticks(self.worst("actuator_delay"), period) * period
        return time_gaps.shortest(self.senses, self.ghost.delay, response, self.braking, period)

    @property
    def time_gap(self) -> float:
        """The one that is held: as asked for, unless that is too short."""
        asked = self.controller.policy[1]
        return asked if self.plain else max(asked, self.shortest_time_gap)

    @property
    def standstill_gap(self) -> float:
        return self.controller.policy[0]

    @property
    def omega_time_gap(self) -> float:
        """That of the filter by which any law's command has an ω, so that laws compare."""
        return self.time_gap or self.controller.time_gap

    @property
    def longer_stop(self) -> float:
        """Times speed squared, this is how much farther it needs to stop than the one ahead."""
        return 0.0 if self.plain else 0.5 / self.braking - 0.5 / self.predecessor_braking

    def time_gap_at(self, speed: float) -> float:
        """The one that is held at a steady speed, the difference in brakes included."""
        if not self.longer_stop:
            return self.time_gap
        return max(self.time_gap, self.shortest_time_gap + self.longer_stop * speed)

    @property
    def sight_speed(self) -> float:
        """The fastest from which it can stop for a standing vehicle at the end of its range."""
        reach = max(self.sensor.max_range - self.standstill_gap, 0.0)
        wait, braking = self.shortest_time_gap, self.braking
        return braking * (math.sqrt(wait * wait + 2 * reach / braking) - wait)

    def time_gap_warning(self, speed: float = 0.0) -> str | None:
        asked, held = self.controller.policy[1], self.time_gap_at(speed)
        if held <= asked:
            return None
        cause = (
            "these sensors" if held == self.time_gap else f"stronger brakes ahead at {speed:g} m/s"
        )
        what = f"a time gap of {asked:g} s" if asked else "this law's constant spacing"
        return (
            f"{what} is too short to stop in, with this vehicle and {cause}; "
            f"the supervisor holds {held:.3g} s instead"
        )

    @functools.cached_property
    def ghost(self) -> time_gaps.Ghost:
        law, (tau, dead_time) = self.controller, self.response
        lag = self.sensor.closing_speed_lag
        return time_gaps.ghost(law.kp, law.kd, tau, dead_time, self.senses, lag)

    @property
    def fallback_time_gap(self) -> float:
        """Longer by the time that the beacon used to save, and string stable with a margin."""
        if self.supervisor.fallback_time_gap is not None:
            return max(self.time_gap, self.supervisor.fallback_time_gap)
        smoothing = max(self.time_gap - time_gaps.SLOWER, FALLBACK_MARGIN * self.ghost.filter)
        return round(self.ghost.delay + smoothing, 2)
