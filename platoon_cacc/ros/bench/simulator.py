"""The simulator node: the vehicles, the leader and the sensors. It closes the loop."""

from __future__ import annotations

import functools
import math
import sys
from array import array
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from std_msgs.msg import String

from platoon_cacc.core.control.law import Reading
from platoon_cacc.msg import Beacon, Command, Measurement, PlatoonState, Progress
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.lockstep import Lockstep
from platoon_cacc.ros.bench.wall_clock import WallClock
from platoon_cacc.ros.settings import SimulatorSettings
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.scenario_node import ScenarioNode
from platoon_cacc.scenario.build import build_world
from platoon_cacc.scenario.dump import scenario_text


class SimulatorNode(ScenarioNode[SimulatorSettings]):
    """The world and its topics. `Lockstep` or `WallClock` decides when it moves."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(topics.SIMULATOR, SimulatorSettings, **node_options)
        external = self.scenario.run.external
        self.world = build_world([self.scenario])
        self.simulated = [i for i in self.followers if i not in external]
        self.progress: dict[str, int] = {}  # what the relay and the recorder said last
        self.helpers = [topics.RELAY, *[topics.RECORDER] * self.settings.recorder]
        self._measurement, self._state = Measurement(), PlatoonState()
        self.sensors = {
            i: self.create_publisher(Measurement, topics.vehicle(i, "measurement"), self.qos)
            for i in self.simulated
        }
        self._states = self.create_publisher(PlatoonState, topics.STATE, self.qos)
        self._beacons = None
        if 0 not in external:
            self._beacons = self.create_publisher(Beacon, topics.vehicle(0, "beacon"), self.qos)
        settings = self.create_publisher(String, topics.SETTINGS, qos.LATCHED)
        settings.publish(String(data=scenario_text(self.scenario)))

        self._timing = Lockstep(self) if self.lockstep else WallClock(self)
        self.create_subscription(Progress, topics.PROGRESS, self._on_progress, self.qos)
        commands = self.qos if self.lockstep else qos.LATEST
        for i in self.simulated:
            obey: Callable[[Command], None] = functools.partial(self._timing.on_command, i)
            self.create_subscription(Command, topics.vehicle(i, "command"), obey, commands)

    def publish_measurements(self, stamp: Time, readings: Reading) -> None:
        message = self._measurement
        message.header.stamp = stamp
        rows = list(zip(*(column.tolist() for column in readings), strict=True))
        for number, publisher in self.sensors.items():
            reading = Reading._make(rows[number - 1])
            message.speed, message.acceleration = reading.speed, reading.acceleration
            message.gap, message.gap_rate = reading.gap, reading.gap_rate
            message.has_target, message.age = reading.has_target, reading.age
            publisher.publish(message)

    def publish_truth(self, stamp: Time, leader_command: float) -> None:
        """This tick's state and, when one is due, the leader's beacon."""
        world, state = self.world, self._state
        state.header.stamp, state.leader_command = stamp, leader_command
        for name in ("position", "speed", "acceleration"):
            setattr(state, name, array("d", getattr(world.plant, name).tolist()))
        state.gap = array("d", [math.nan, *world.gap.tolist()])
        self._states.publish(state)
        sequence, rest = divmod(world.tick, self.scenario.beacon_ticks)
        if self._beacons is not None and sequence and not rest:
            beacon = Beacon(header=state.header, sequence=sequence, command=leader_command)
            self._beacons.publish(beacon)

    def _on_progress(self, progress: Progress) -> None:
        self.progress[progress.node] = progress.count
        self._timing.on_progress(progress.node)


def main() -> int:
    return run_nodes(topics.SIMULATOR, lambda: [SimulatorNode()])


if __name__ == "__main__":
    sys.exit(main())
