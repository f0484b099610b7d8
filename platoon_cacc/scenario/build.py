"""Turn a scenario into the core's objects."""

from __future__ import annotations

from platoon_cacc.core.world.leader import Leader
from platoon_cacc.core.world.link import Link
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.road import Road, Stranger
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.scenario.model import Scenario


def build_link(scenario: Scenario, number: int) -> Link:
    """The link into a follower."""
    return Link(scenario.member(number).link, (scenario.run.seed, number), scenario.control_period)


def build_road(scenario: Scenario) -> Road:
    run, period = scenario.run, scenario.control_period
    first, initial_speed = scenario.member(0).vehicle, scenario.leader.initial_speed
    plants, sensors = [Plant(first, 0.0, initial_speed, period, not run.plain)], []
    for number in range(1, run.vehicles):
        member, ahead = scenario.member(number), plants[-1]
        law, start = member.controller, member.start
        speed = initial_speed if start.speed is None else start.speed
        gap = start.gap or law.standstill_gap + law.time_gap * speed
        position = ahead.position - ahead.length - gap
        plants.append(Plant(member.vehicle, position, speed, period, not run.plain))
        sensors.append(Sensors(member.sensor, (run.seed, number), period))
    leader = Leader(scenario.leader.profile(first, period, scenario.steps), first, not run.plain)
    return Road(plants, leader, sensors, [Stranger(event, period) for event in run.cut_ins])
