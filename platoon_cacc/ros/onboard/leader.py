"""A real leader's node: it sends the beacons, and can play a scenario's leader."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from platoon_cacc.core.adapter.pilot import Phase, Pilot
from platoon_cacc.core.control.estimate.readings import HeldReading
from platoon_cacc.core.loop import beacon_ticks, ticks
from platoon_cacc.msg import Beacon, Command, Measurement, Motion
from platoon_cacc.ros.onboard.follower import reading_of
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.beacons import motion_of
from platoon_cacc.ros.support.parameters import read_settings
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.timing import MAX_CATCH_UP, SmoothClock, due_tick, steady_timer
from platoon_cacc.ros.vehicle import LeaderNodeSettings


class LeaderNode(Node):
    """Disengaged, its beacons carry the measured acceleration, since no command is known."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__("leader", **node_options)
        settings = read_settings(self, LeaderNodeSettings)
        car = settings.car()
        self._pilot = Pilot(car.setup, *settings.motion(car))
        self._scripted, self._phase = settings.scenario is not None, self._pilot.phase
        law, self._timeout = car.setup.controller, car.setup.supervisor.sensor_timeout
        self._period = law.control_period
        self._beacon_ticks = beacon_ticks(law.beacon_period, law.control_period)
        self._held = HeldReading()
        self._odometer = 0.0
        self._command, self._beacon = Command(), Beacon(sender=0)

        self._commands = self.create_publisher(Command, "command", qos.STREAM)
        self._beacons = self.create_publisher(Beacon, "beacon", qos.STREAM)
        self._motions = self.create_publisher(Motion, "motion", qos.STREAM)
        self.create_subscription(Measurement, "measurement", self._measure, qos.LATEST)
        self.create_service(Trigger, "engage", self._engage)
        self.create_service(Trigger, "disengage", self._disengage)
        self._now: Callable[[], float] = time.monotonic
        if self.get_parameter("use_sim_time").value:
            self._now = SmoothClock(self)
            self.create_timer(self._period, self._on_timer)
        else:
            steady_timer(self, self._period, self._on_timer)
        self._tick, self._origin = 0, self._now()
        waiting = f"; {self.resolve_service_name('engage')} plays {settings.scenario}"
        self.get_logger().info(self._phase.value + waiting * self._scripted)

    def _measure(self, m: Measurement) -> None:
        self._held.offer(self._now(), reading_of(m))

    def _on_timer(self) -> None:
        now, stamp = self._now(), self.get_clock().now().to_msg()
        reading, pilot = self._held.at(now), self._pilot
        tick = max(self._tick + 1, due_tick(now - self._origin, self._period))
        for _ in range(min(tick - self._tick, 1 + ticks(MAX_CATCH_UP, self._period))):
            command, announced = pilot.step(reading)
        self._odometer += reading.speed * (tick - self._tick) * self._period
        self._tick, engaged = tick, pilot.phase is not Phase.OFF
        if self._scripted:
            self._command.header.stamp, self._command.engaged = stamp, engaged
            self._command.acceleration = float(command)
            self._commands.publish(self._command)
        beacon, sequence = self._beacon, tick // self._beacon_ticks % 2**32
        if sequence != beacon.sequence and (engaged or reading.age <= self._timeout):
            beacon.header.stamp, beacon.sequence, beacon.command = stamp, sequence, float(announced)
            self._beacons.publish(beacon)
            said = motion_of(beacon, reading.speed, reading.acceleration, self._odometer)
            self._motions.publish(said)
        if pilot.phase is not self._phase:
            self._phase = pilot.phase
            self.get_logger().info(pilot.phase.value)

    def _engage(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not self._scripted:
            response.message = "not engaged: this leader has no scenario to play"
        elif self._held.at(self._now()).age > self._timeout:
            topic = self.resolve_topic_name("measurement")
            response.message = f"not engaged: there is no fresh measurement on {topic}"
        else:
            self._pilot.engage()
            response.success, response.message = True, "engaged"
        return response

    def _disengage(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pilot.disengage()
        response.success, response.message = True, "disengaged"
        return response


def main() -> int:
    return run_nodes("leader", lambda: [LeaderNode()])


if __name__ == "__main__":
    sys.exit(main())
