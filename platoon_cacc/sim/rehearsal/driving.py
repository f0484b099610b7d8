"""Plays a scenario with the adapter's own perception and actuation around each controller."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from platoon_cacc.core.adapter.actuation import Actuation
from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.adapter.ranging import beam_echo
from platoon_cacc.core.adapter.settings import DriverSettings
from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.settings import VehicleSettings
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.road import Road
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.core.world.settings import SensorSettings
from platoon_cacc.core.world.terrain import Terrain, slope_load
from platoon_cacc.scenario.build import build_road
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.engine import Engine
from platoon_cacc.sim.observers import Log, Tally

HISTORY = 1.0  # s for which the sensors have been watching before time 0
_NO_NOISE: dict[str, Any] = {
    f"{x}_noise": 0.0 for x in ("speed", "acceleration", "gap", "gap_rate")
}


@dataclass(frozen=True)
class Drive:
    """One row per tick and one column per vehicle, leader first."""

    time: Array
    speed: Array
    acceleration: Array
    gap: Array
    mode: Array
    fault: str | None  # why an adapter stopped its vehicle for good


def drive(scenario: Scenario, driver: DriverSettings, noisy: bool = True) -> Drive:
    """If not `noisy`, the sensors have none of the noise that the controllers allow for."""
    log, sensor = _Motion(), scenario.common.sensor
    sensor = sensor if noisy else replace(sensor, **_NO_NOISE)
    engine = _AdaptedEngine(scenario, driver, sensor, log)
    engine.play(scenario.steps)
    shape = (scenario.steps, scenario.run.vehicles)
    speed, acceleration, gap = np.reshape(log.motions, (*shape, 3)).transpose(2, 0, 1)
    mode = np.insert(np.reshape(log.modes, (scenario.steps, -1)), 0, 0, axis=1)
    time = np.arange(scenario.steps) * scenario.control_period
    fault = next(filter(None, (adapter.fault for adapter in engine.adapters)), None)
    return Drive(time, speed, acceleration, gap, mode, fault)


class _Motion(Log):
    def __init__(self) -> None:
        super().__init__()
        self.motions: list[float] = []
        self.modes: list[int] = []

    def follower(self, tick: int, number: int, output: Output) -> None:
        self.modes.append(output.mode)

    def motion(self, road: Road) -> None:
        for plant, gap in zip(road.plants, road.gaps, strict=True):
            self.motions += (plant.speed, plant.acceleration, gap)


class _AdaptedEngine(Engine):
    def __init__(
        self, scenario: Scenario, driver: DriverSettings, sensor: SensorSettings, log: Log
    ) -> None:
        terrain = Terrain(scenario.run.grade_points)
        by_speed = driver.command.acceleration_field is None
        if by_speed:
            # A speed loop makes up for the slope, so commands and beacons are as on the level.
            car = replace(scenario.common, supervisor=scenario.setups[1].supervisor)
            level = replace(scenario.run, grade=0.0, grades=())
            scenario = replace(scenario, run=level, common=car)
        super().__init__(scenario, Tally(scenario), log)
        plants = self._road.plants
        if by_speed:
            plants[1:] = [
                _SpeedLoop(scenario.member(n).vehicle, plants[n], scenario.control_period, terrain)
                for n in scenario.setups
            ]
        road = _AdaptedRoad(scenario, driver, sensor, plants)
        self._road, self.adapters = cast(Road, road), road.adapters


class _AdaptedRoad:
    """A road whose followers are sensed and commanded through their adapters."""

    def __init__(
        self,
        scenario: Scenario,
        driver: DriverSettings,
        sensor: SensorSettings,
        plants: list[Plant],
    ) -> None:
        # The road's own sensors are the raw range sensor: all estimating is left to the adapter.
        car = scenario.common
        period = max(sensor.period, driver.command.period)
        raw = replace(sensor, period=period, speed_latency=None, closing_speed_lag=0.0)
        self._road = road = build_road(replace(scenario, common=replace(car, sensor=raw)))
        road.plants[:] = plants
        self.plants, self.gaps = road.plants, road.gaps
        self.commands = list(road.commands)
        self.adapters = [
            _Adapter(scenario, driver, sensor, number, road) for number in scenario.setups
        ]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._road, name)

    def sense(self, number: int) -> Reading:
        return self.adapters[number - 1].sense(self._road.tick, self._road.sense(number))

    def advance(self) -> None:
        road = self._road
        road.commands[0] = self.commands[0]
        for number, adapter in enumerate(self.adapters, 1):
            road.commands[number] = adapter.actuate(road.tick, self.commands[number])
        road.advance()


class _Adapter:
    """What the adapter's node does between a driver's topics and the controller's."""

    def __init__(
        self,
        scenario: Scenario,
        driver: DriverSettings,
        sensor: SensorSettings,
        number: int,
        road: Road,
    ) -> None:
        member, setup, sink = scenario.member(number), scenario.setups[number], driver.command
        assert driver.range is not None
        self.fault: str | None = None
        self._range, self._period = driver.range, scenario.control_period
        self._every = max(1, ticks(sink.period, self._period))
        self._timeout = setup.supervisor.sensor_timeout
        self._by_speed, self._gain = sink.acceleration_field is None, member.vehicle.gain
        self._plant = road.plants[number]
        own = SensorSettings(
            latency=sensor.own_latency,
            speed_noise=sensor.speed_noise,
            acceleration_noise=sensor.acceleration_noise,
            acceleration_bias=sensor.acceleration_bias,
        )
        self._odometry = Sensors(own, (scenario.run.seed, number), self._every * self._period)
        self._perception, self._actuation = Perception(driver, setup), Actuation(sink, setup)
        self._sampled, self._bias = [-math.inf, -math.inf], sensor.acceleration_bias
        self._command = self._plant.speed / self._gain if self._by_speed else setup.initial_command

    def sense(self, tick: int, radar: Reading) -> Reading:
        now, plant = tick * self._period, self._plant
        if tick % self._every == 0:
            own = self._odometry.measure(tick // self._every, plant.speed, plant.acceleration, 0, 0)
            if tick == 0:
                self._warm_up(own, radar)
            self._take(now - own.age, own, now - radar.age, radar)
            self._reading, self._read_at = self._perception.reading(now), now
        age = self._reading.age + (now - self._read_at)
        if self._actuation.faulted:  # the controller stops as well, and its beacons say so
            age = max(age, 2 * self._timeout)
        return self._reading if age == self._reading.age else self._reading._replace(age=age)

    def actuate(self, tick: int, command: float) -> float:
        """What the vehicle is told: an acceleration, or a speed."""
        if tick % self._every == 0:
            now, actuation = tick * self._period, self._actuation
            actuation.hear(now, True, command)
            told = actuation.step(now, self._reading, self._perception.speed(now), False)
            if told is not None:
                self._command = told.speed if self._by_speed else told.acceleration
            if actuation.faulted and self.fault is None:
                why = actuation.contradiction
                self.fault = why.value if why else "a measurement was stale"
        return self._command

    def _take(self, own_time: float, own: Reading, radar_time: float, radar: Reading) -> None:
        senses, source = self._perception, self._range
        if own_time > self._sampled[0] + 1e-9:
            senses.take_speed(own_time, own.speed)
            senses.take_acceleration(own_time, own.acceleration)
        if radar_time > self._sampled[1] + 1e-9:
            echo = radar.gap + source.offset if radar.has_target else math.inf
            echo = beam_echo(echo, source.min_range, source.max_range)
            senses.take_echo(radar_time, echo, source.min_range)
            senses.take_range_rate(radar_time, radar.gap_rate)
        self._sampled = [own_time, radar_time]

    def _warm_up(self, own: Reading, radar: Reading) -> None:
        """A steady past, so that the filters have settled and engaging has no bump."""
        speed, step = self._plant.speed, self._every * self._period
        own = own._replace(speed=speed, acceleration=self._bias)
        for time in np.arange(-HISTORY, -step / 2, 2 * step).tolist():
            self._take(time, own, time, radar._replace(gap=radar.gap + radar.gap_rate * time))
        asked = own._replace(speed=speed / self._gain, has_target=False, age=0.0)
        self._actuation.step(-step, asked, speed, False)


class _SpeedLoop(Plant):
    """A vehicle that takes a speed command: τv̇ = gain·u(t - d) - v, within its limits.

    A slope only shifts those limits. It takes the place and the speed of `start`.
    """

    def __init__(self, vehicle: VehicleSettings, start: Plant, period: float, terrain: Terrain):
        super().__init__(vehicle, start.position, start.speed, period, grade=terrain)
        self._vehicle, self._step = vehicle, period
        self._rate = (1 - math.exp(-period / vehicle.tau)) / period
        self._coming = deque([start.speed] * ticks(vehicle.actuator_delay, period))

    def advance(self, command: float) -> None:
        vehicle = self._vehicle
        self._coming.append(vehicle.gain * command)
        wanted = (self._coming.popleft() - self.speed) * self._rate
        slope = slope_load(self._terrain.grade(self.position))
        lowest, highest = -vehicle.max_braking, vehicle.max_acceleration
        self.acceleration = clip(
            wanted, vehicle.gain * lowest - slope, vehicle.gain * highest - slope
        )
        self.position += (self.speed + self.acceleration * self._step / 2) * self._step
        self.speed += self.acceleration * self._step
