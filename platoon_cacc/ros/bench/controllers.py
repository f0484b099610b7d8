"""Runs the CACC nodes of a scenario in one process.

A process for each would cost a Python start and a DDS participant per vehicle, and discovery on
one machine finds only 32 participants.
"""

from __future__ import annotations

import sys

from rclpy.node import Node
from rclpy.parameter import Parameter

from platoon_cacc.core.control.settings import OWN_LAW
from platoon_cacc.ros import topics
from platoon_cacc.ros.onboard.controller import CaccNode
from platoon_cacc.ros.settings import HostSettings, setup_parameters
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.scenario_node import ScenarioNode

# Past this, the nodes' parameter services would take DDS longer to discover than all the rest.
MAX_VEHICLES_WITH_SERVICES = 16


def _make() -> list[Node]:
    host = ScenarioNode("controllers", HostSettings)
    run, settings = host.scenario.run, host.settings
    small = run.vehicles <= MAX_VEHICLES_WITH_SERVICES
    nodes = [host]
    for number, setup in host.scenario.setups.items():
        if settings.first <= number <= settings.last and number not in run.external:
            values = setup_parameters(setup, host.scenario.proof) | {
                "start_engaged": True,
                "start_in_equilibrium": True,
                "lockstep": host.lockstep,
                "start_type_description_service": small,
            }
            if host.scenario.sends_motion:
                values |= {"motion_topic": "motion_in", "leader_topic": "leader_in"}
            if settings.law_file and setup.controller.law == OWN_LAW:
                values["law_file"] = settings.law_file
            node = CaccNode(
                quiet=True,
                last_tick=host.scenario.steps - 1,
                namespace=topics.vehicle(number),
                parameter_overrides=[Parameter(name, value=v) for name, v in values.items()],
                use_global_arguments=False,
                start_parameter_services=small,
                enable_rosout=False,
            )
            nodes.append(node)
    return nodes


def main() -> int:
    return run_nodes("controllers", _make)


if __name__ == "__main__":
    sys.exit(main())
