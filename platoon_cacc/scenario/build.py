"""Turn a scenario into the core's objects."""

from __future__ import annotations

from platoon_cacc.core.control.supervisor.matching import Matching
from platoon_cacc.core.world.leader import Leader
from platoon_cacc.core.world.link import Link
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
    first, plants = scenario.member(0).vehicle, scenario.plants()
    setups = scenario.setups
    sensors = [Sensors(scenario.member(n).sensor, (run.seed, n), period, setups[n]) for n in setups]
    leader = Leader(scenario.leader.profile(first, period, scenario.steps), first, not run.plain)
    matching = Matching(scenario.common.controller, first, setups[1].initial_beacon)
    return Road(plants, leader, matching, sensors, [Stranger(e, period) for e in run.cut_ins])
