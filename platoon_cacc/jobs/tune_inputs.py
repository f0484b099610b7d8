"""The loop that `tune` and `certify` are asked about: from files, and from flags that beat them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import CERTIFIED_LAWS, RANGED, Loop, ticks
from platoon_cacc.scenario.car import CarFile
from platoon_cacc.scenario.driver import Car
from platoon_cacc.scenario.gains import LOOP_KEYS, GainsFile
from platoon_cacc.tuning.settings import NOISES

Span = tuple[float, float]
_NAMES = {place: name for name, place in LOOP_KEYS.items()}


@dataclass
class Inputs:
    """`values` has the names of the settings. `setup` is that of a driver file's node."""

    values: dict[str, Any] = field(default_factory=dict)
    setup: Setup | None = None
    warnings: dict[str, str] = field(default_factory=dict)  # by the setting that would settle it

    def add(self, layer: Mapping[str, Any]) -> None:
        """Let `layer` beat what is there. One of `RANGED` may be a (low, high)."""
        values = self.values
        values |= {f"{name}_min": None for name in RANGED if name in layer} | dict(layer)
        for name in RANGED:
            if isinstance(ends := values.get(name), tuple | list) and len(ends) == 2:
                values[f"{name}_min"], values[name] = ends
        if "link_delay" in layer and "link_jitter" not in layer:
            values["link_jitter"] = None
        for name in layer:
            self.warnings.pop(name, None)

    def add_car(self, car: CarFile) -> None:
        self.add(
            {
                _NAMES.get((section, key), key): value
                for section in ("vehicle", "sensor")
                for key, value in car.values(section).items()
                if (section, key) in _NAMES or key in (*NOISES, "speed_latency")
            }
            | _ranges(car)
        )
        self._miss_gain_range(car)

    def add_gains(self, file: GainsFile) -> None:
        if stray := file.uncovered():
            raise InputError(f"{file.path}: {stray[0]} can be certified only as part of a SCENARIO")
        self._add_claim(file.certificate, file.values())

    def add_driver(self, car: Car) -> None:
        """The loop as the node is told it, widened by what the car file and the adapter add."""
        setup, driver = car.setup, car.driver
        if (law := setup.controller.law) not in CERTIFIED_LAWS:
            raise InputError(f"{car.path}: the law {law!r} has no certificate")
        if driver.range is None:
            raise InputError(f"{car.path}: it has no range, so this vehicle cannot follow")
        told = setup.loop.values() | {"time_gap": setup.controller.time_gap}
        self._add_claim(setup.certificate, told)
        self.add({name: size for name in NOISES if (size := getattr(setup.sensor, name))})
        self._add_vehicle(car)
        self.setup = setup
        if law == "blend":  # the exact method has no place for the rest
            return
        own = min(source.latency for source in (driver.speed, driver.acceleration) if source)
        later = setup.sensor.own_latency > setup.sensor.latency
        wait = driver.command.period
        self.add(
            {
                "speed_latency": setup.sensor.own_latency if later else own,
                "speed_period": wait,
                "sensor_wait": wait,
                "link_delay": (0.0, setup.link_delay),
            }
        )
        if not setup.link_delay:
            self.warnings["link_delay"] = (
                f"{car.path.name} has no link.delay, so every beacon is taken to arrive within one "
                "control period; give --link-delay 0:LONGEST"
            )
        if driver.acceleration is None:
            self.warnings["acceleration"] = (
                f"{car.path.name} has no acceleration topic, and the lag of the adapter's estimate "
                f"({driver.speed.smoothing:g} s) is not covered"
            )

    def settle_jitter(self) -> None:
        """On a real radio a range of delays is jitter, unless `link_jitter` says otherwise."""
        values = self.values
        if values.get("link_jitter", 0.0) is not None:
            return
        loop = Loop(
            **{
                x: values[x]
                for x in ("link_delay", "link_delay_min", "beacon_period")
                if x in values
            }
        )
        low, high = loop.span("link_delay")
        values["link_jitter"] = min(width := round(high - low, 12), loop.beacon_period)
        if width > loop.beacon_period:
            self.warnings["link_jitter"] = (
                f"link_delay may lie anywhere in its range, but is proved to vary by only one "
                f"beacon period ({loop.beacon_period:g} s); with more, beacons overtake each other"
            )

    def _add_claim(self, claim: Certificate | None, parameters: Mapping[str, Any]) -> None:
        """A parameter that has left its certified range takes the range's place."""
        if claim is not None:
            self.add(asdict(claim.loop()))
        for name, value in parameters.items():
            ranged = self.values.get(f"{name}_min") is not None
            if not (claim and ranged) or claim.sealed().differences(**{name: value}):
                self.add({name: value})

    def _add_vehicle(self, car: Car) -> None:
        """A range of the car file counts while the value in force lies inside it."""
        law, told, true = car.setup.controller, car.setup.vehicle, car.scenario.common.vehicle
        matches = (law.match_tau or 0.0) > told.tau
        missing = ticks(law.match_delay or 0.0, law.control_period)
        missing = max(0, missing - ticks(told.actuator_delay, law.control_period))
        ranges = _ranges(car.measured) if car.measured else {}
        for key in ("tau", "actuator_delay", "gain"):
            name, ends = _NAMES["vehicle", key], [getattr(told, key), getattr(true, key)]
            if name in ranges and ranges[name][0] <= ends[1] <= ranges[name][1]:
                ends += ranges[name]
            elif name in ranges:
                self.warnings[name] = (
                    f"vehicle.{key} ({ends[1]:g}) is outside the car file's range, so that range "
                    "is not covered"
                )
            if min(ends) == max(ends):
                continue
            if key == "tau" and matches:
                self.warnings[name] = (
                    "matching is certified only from a lag that is known exactly, so lags from "
                    f"{min(ends):g} to {max(ends):g} s are not covered, only {told.tau:g} s"
                )
            else:
                more = missing * law.control_period * (key == "actuator_delay")
                self.add({name: (round(min(ends) + more, 12), round(max(ends) + more, 12))})
        self.values["matched_tau_min"] = told.tau if matches else None
        if car.measured:
            self._miss_gain_range(car.measured)

    def _miss_gain_range(self, car: CarFile) -> None:
        if car.ranges and "gain" not in car.ranges and not self.values.get("driveline_gain_min"):
            self.warnings["driveline_gain"] = (
                f"{car.path.name} has no range for the gain, so that is taken as exactly "
                f"{self.values.get('driveline_gain', 1):g}; run identify again, or give "
                "--driveline-gain LOW:HIGH"
            )


def _ranges(car: CarFile) -> dict[str, Span]:
    return {_NAMES["vehicle", key]: ends for key, ends in car.ranges.items()}
