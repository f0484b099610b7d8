"""Turn scenarios into the core's objects. Several must agree in `batch_key`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from platoon_cacc.core.world.leader import Leaders, Profile
from platoon_cacc.core.world.link import Channel
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.road import World
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.scenario.model import Scenario


def batch_key(scenario: Scenario) -> Hashable:
    run = scenario.run
    return run.vehicles, run.plain, scenario.steps, scenario.control_period, scenario.beacon_ticks


def followers(scenarios: Sequence[Scenario]) -> list[tuple[Scenario, int]]:
    """Every follower of every run, in the order of `World`'s arrays."""
    return [(each, number) for number in range(1, scenarios[0].run.vehicles) for each in scenarios]


def build_channel(links: Sequence[tuple[Scenario, int]]) -> Channel:
    """The links into the given followers."""
    return Channel(
        [scenario.member(number).link for scenario, number in links],
        [(scenario.run.seed, number) for scenario, number in links],
        links[0][0].control_period,
    )


def build_world(scenarios: Sequence[Scenario]) -> World:
    period, limits = scenarios[0].control_period, not scenarios[0].run.plain
    behind = followers(scenarios)
    vehicles = [scenario.member(0).vehicle for scenario in scenarios]
    leaders = Leaders(_profiles(scenarios), vehicles, limits)
    vehicles += [scenario.member(number).vehicle for scenario, number in behind]
    position, speed = np.array([_start(scenario) for scenario in scenarios]).T.swapaxes(0, 1)
    sensors = Sensors(
        [scenario.member(number).sensor for scenario, number in behind],
        [(scenario.run.seed, number) for scenario, number in behind],
        period,
    )
    return World(
        Plant(vehicles, position.ravel(), speed.ravel(), period, limits),
        leaders,
        sensors,
        np.array([vehicle.length for vehicle in vehicles]),
        [scenario.run.cut_ins for scenario in scenarios],
        period,
    )


def _start(scenario: Scenario) -> tuple[list[float], list[float]]:
    positions, speeds = [0.0], [scenario.leader.initial_speed]
    for number in range(1, scenario.run.vehicles):
        start, law = scenario.member(number).start, scenario.member(number).controller
        speeds.append(speeds[0] if start.speed is None else start.speed)
        gap = start.gap or law.standstill_gap + law.time_gap * speeds[-1]
        positions.append(positions[-1] - scenario.member(number - 1).vehicle.length - gap)
    return positions, speeds


def _profiles(scenarios: Sequence[Scenario]) -> list[Profile]:
    made: dict[Hashable, Profile] = {}
    profiles = []
    for scenario in scenarios:
        vehicle = scenario.member(0).vehicle
        if (key := (id(scenario.leader), vehicle)) not in made:
            made[key] = scenario.leader.profile(vehicle, scenario.control_period, scenario.steps)
        profiles.append(made[key])
    return profiles
