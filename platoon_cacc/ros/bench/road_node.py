"""The simulator's road, and the topics on which it is shown."""

from __future__ import annotations

from array import array
from typing import Any

from builtin_interfaces.msg import Time
from std_msgs.msg import String

from platoon_cacc.core.control.law import Reading
from platoon_cacc.msg import Beacon, Guarantee, Measurement, Motion, PlatoonState
from platoon_cacc.ros import topics
from platoon_cacc.ros.settings import SimulatorSettings
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.beacons import motion_of
from platoon_cacc.ros.support.guarantee import GuaranteeSender
from platoon_cacc.ros.support.scenario_node import ScenarioNode
from platoon_cacc.scenario.build import build_road
from platoon_cacc.scenario.dump import scenario_text


class RoadNode(ScenarioNode[SimulatorSettings]):
    """It publishes what it is told to, and never moves the road by itself."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(topics.SIMULATOR, SimulatorSettings, **node_options)
        external = self.scenario.run.external
        self.road = build_road(self.scenario)
        self.simulated = [i for i in self.followers if i not in external]
        self.progress: dict[str, int] = {}  # what the relay and the recorder said last
        self.helpers = [topics.RELAY, *[topics.RECORDER] * self.settings.recorder]
        self._measurement, self._state = Measurement(), PlatoonState()
        self.sensors = {
            i: self.create_publisher(Measurement, topics.vehicle(i, "measurement"), self.qos)
            for i in self.simulated
        }
        self._states = self.create_publisher(PlatoonState, topics.STATE, self.qos)
        lapses = self.create_publisher(Guarantee, topics.GUARANTEE, qos.ALL_CHANGES)
        timing = (self.scenario.control_period, self.scenario.steps - 1)
        self._guarantees = {i: GuaranteeSender(lapses, i, *timing) for i in self.simulated}
        self._beacons = self._motions = None
        if 0 not in external:
            self._beacons = self.create_publisher(Beacon, topics.vehicle(0, "beacon"), self.qos)
            if self.scenario.sends_motion:
                self._motions = self.create_publisher(Motion, topics.vehicle(0, "motion"), self.qos)
        settings = self.create_publisher(String, topics.SETTINGS, qos.LATCHED)
        settings.publish(String(data=scenario_text(self.scenario)))

    def sense(self) -> dict[int, Reading]:
        return {number: self.road.sense(number) for number in self.followers}

    def publish_measurements(self, stamp: Time, readings: dict[int, Reading]) -> None:
        message = self._measurement
        message.header.stamp = stamp
        for number, publisher in self.sensors.items():
            reading = readings[number]
            message.speed, message.acceleration = reading.speed, reading.acceleration
            message.gap, message.gap_rate = reading.gap, reading.gap_rate
            message.has_target, message.age = reading.has_target, reading.age
            publisher.publish(message)

    def publish_truth(self, stamp: Time, leader_command: float) -> None:
        """This tick's state and, when they are due, the road's lapses and the leader's beacon."""
        road, state = self.road, self._state
        state.header.stamp, state.leader_command = stamp, leader_command
        for name in ("position", "speed", "acceleration"):
            setattr(state, name, array("d", [getattr(plant, name) for plant in road.plants]))
        state.gap = array("d", road.gaps)
        self._states.publish(state)
        for number, sender in self._guarantees.items():
            sender.update(road.tick, stamp, road.lapses[number])
        sequence, rest = divmod(road.tick, self.scenario.beacon_ticks)
        if self._beacons is not None and sequence and not rest:
            beacon = Beacon(header=state.header, sequence=sequence, command=leader_command)
            self._beacons.publish(beacon)
            if self._motions is not None:
                own = road.plants[0]
                self._motions.publish(motion_of(beacon, own.speed, own.acceleration, own.position))
