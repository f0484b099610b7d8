"""The car that is rehearsed, and scenarios of a few such cars."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from platoon_cacc.core.adapter.settings import (
    CommandSink,
    DriverSettings,
    RangeSource,
    Source,
    SpeedSource,
)
from platoon_cacc.core.control.setup import FULL_SPEED, Setup
from platoon_cacc.core.world.settings import LinkSettings, Manoeuvre
from platoon_cacc.core.world.terrain import slope_load
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.model import Member, Scenario

HEADROOM = 0.8  # of `command.max_speed`, so that a follower can still catch up


@dataclass(frozen=True)
class Stage:
    """`base` holds the car as its common member. `speed` is the highest that it is to follow at."""

    base: Scenario
    driver: DriverSettings
    speed: float

    @property
    def car(self) -> Member:
        return self.base.common

    @property
    def setup(self) -> Setup:
        return self.base.setups[1]

    @property
    def scale(self) -> float:
        return self.speed / FULL_SPEED

    @property
    def hardest_ahead(self) -> float:
        return min(self.setup.predecessor_braking, 20.0)

    @property
    def descent(self) -> float:
        """The steepest that the car allows for; below 0 if its road always climbs."""
        return self.setup.supervisor.max_descent or 0.0

    def scenario(
        self,
        duration: float,
        speed: float,
        *commands: tuple[float, float | None, float],
        followers: int = 1,
        leader: dict[str, Any] | None = None,
        link: dict[str, Any] | None = None,
        run: dict[str, Any] | None = None,
        **sections: Any,
    ) -> Scenario:
        """`commands` are the leader's: start, end, acceleration. `sections` replace the car's."""
        car = self.car
        attack = LinkSettings(**{"dropouts": 0, "delay": car.link.delay, **(link or {})})
        steps = tuple(Manoeuvre(start=at, end=end, acceleration=a) for at, end, a in commands)
        # The leader is the same car, but for the brakes that its follower is told to expect.
        road: dict[str, Any] = {"grade": max(0.0, -self.descent), **(run or {})}
        downhill = slope_load(max(0.0, -road["grade"]))
        braking = min((self.hardest_ahead + downhill) / car.vehicle.gain, 20.0)
        first = replace(car, vehicle=replace(car.vehicle, max_braking=braking))
        supervisor = replace(car.supervisor, predecessor_braking=self.hardest_ahead)
        common = replace(car, link=attack, supervisor=supervisor, **sections)
        return replace(
            self.base,
            run=replace(self.base.run, vehicles=followers + 1, duration=round(duration, 1), **road),
            leader=LeaderSettings(initial_speed=speed, commands=steps, **(leader or {})),
            common=common,
            overrides={0: replace(common, vehicle=first.vehicle)},
            notes=(),
        )


def stage_for(base: Scenario, driver: DriverSettings | None, speed: float | None) -> Stage:
    """Without a `driver`, one that hands over just what the scenario's sensors measure."""
    car = base.common
    driver = driver or _plain_driver(car)
    if speed is None:
        speed = base.setups[1].usual_speed
        if car.supervisor.set_speed:
            speed = HEADROOM * car.supervisor.set_speed
        speed = min(speed, HEADROOM * driver.command.max_speed)
    return Stage(base, driver, speed)


def _plain_driver(car: Member) -> DriverSettings:
    topic: dict[str, Any] = {"topic": "simulated", "type": "std_msgs/msg/Float64"}
    sensor, measured = car.sensor, Source(field="data", **topic)
    period = min(max(car.controller.control_period, 0.002), 0.2)
    return DriverSettings(
        speed=SpeedSource(field="data", **topic),
        acceleration=measured,
        range=RangeSource(
            field="data",
            noise=max(sensor.gap_noise, 0.01),
            smoothing=min(max(sensor.closing_speed_lag, 0.02), 2.0)
            if sensor.closing_speed_lag
            else RangeSource.smoothing,
            max_range=sensor.max_range,
            **topic,
        ),
        range_rate=None if sensor.closing_speed_lag else measured,
        command=CommandSink(
            acceleration_field="data",
            period=period,
            timeout=max(CommandSink.timeout, 2 * car.controller.control_period),
            **topic,
        ),
    )
