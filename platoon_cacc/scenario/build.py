"""Turn a scenario into the core's objects."""

from __future__ import annotations

from platoon_cacc.core.control.supervisor.matching import Matching
from platoon_cacc.core.world.leader import Leader
from platoon_cacc.core.world.link import Link
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.road import Road
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.core.world.strangers import Stranger
from platoon_cacc.scenario.model import Scenario


def build_link(scenario: Scenario, number: int) -> Link:
    """The link into a follower."""
    member = scenario.member(number)
    periods = (scenario.control_period, member.controller.beacon_period)
    return Link(member.link, (scenario.run.seed, number), *periods)


def build_road(scenario: Scenario) -> Road:
    run, period = scenario.run, scenario.control_period
    first, initial_speed = scenario.member(0).vehicle, scenario.leader.initial_speed
    plants, sensors = [Plant(first, 0.0, initial_speed, period, not run.plain, run.grade)], []
    for number, setup in scenario.setups.items():
        member, ahead = scenario.member(number), plants[-1]
        speed = initial_speed if member.start.speed is None else member.start.speed
        gap = member.start.gap or setup.standstill_gap + setup.time_gap_at(speed) * speed
        position = ahead.position - ahead.length - gap
        plants.append(Plant(member.vehicle, position, speed, period, not run.plain, run.grade))
        sensors.append(Sensors(member.sensor, (run.seed, number), period))
    leader = Leader(scenario.leader.profile(first, period, scenario.steps), first, not run.plain)
    matching = Matching(scenario.common.controller, first)
    return Road(plants, leader, matching, sensors, [Stranger(e, period) for e in run.cut_ins])
