"""One follower's loop as it is built, held against its certificate."""

from __future__ import annotations

from typing import Any, NamedTuple

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import ControllerSettings, SensorModel, VehicleSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.loop import CERTIFIED_LAWS, Loop, ticks


class BuiltLoop(NamedTuple):
    law: ControllerSettings
    vehicle: VehicleSettings
    sensor: SensorModel
    link_delay: float
    time_gap: float  # the one that is held

    def values(self) -> dict[str, Any]:
        """The gains and the loop, under the names that a certificate has for them."""
        law, vehicle, sensor = self.law, self.vehicle, self.sensor
        values = {
            **vars(law),
            "time_gap": self.time_gap,
            "tau": max(vehicle.tau, law.match_tau or 0.0),
            "actuator_delay": max(vehicle.actuator_delay, law.match_delay or 0.0),
            "driveline_gain": vehicle.gain,
            "link_delay": self.link_delay,
            "sensor_latency": sensor.latency,
            "speed_latency": own_latency(sensor, law.control_period),
            "sensor_period": sensor.period,
            "closing_speed_lag": sensor.closing_speed_lag,
        }
        return {key: values[key] for key in ("kp", "kd", *declarations(Loop)) if key in values}

    def problems(self, certificate: Certificate | None) -> list[str]:
        """Why the certificate does not speak for this loop; empty if it does."""
        if self.law.law not in CERTIFIED_LAWS:
            return [f"the law {self.law.law!r} has no certificate"]
        if certificate is None:
            return ["the gains have no certificate"]
        tau = self.vehicle.tau
        matched = {"matched_tau": tau} if (self.law.match_tau or 0.0) > tau else {}
        return certificate.differences(**self.values(), **matched)


def own_latency(sensor: SensorModel, control_period: float) -> float | None:
    """None if the car's own speed is sampled together with its radar."""
    together = ticks(sensor.own_latency, control_period) == ticks(sensor.latency, control_period)
    return None if together else sensor.own_latency
