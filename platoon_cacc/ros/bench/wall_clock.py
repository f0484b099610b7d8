"""Simulated vehicles in real time, alone or together with real ones."""

from __future__ import annotations

import functools
import math
import time

from sensor_msgs.msg import Range

from platoon_cacc.msg import Command, Measurement
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.road_node import RoadNode
from platoon_cacc.ros.bench.traffic import Traffic
from platoon_cacc.ros.onboard.follower import reading_of
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.process import Finished
from platoon_cacc.ros.support.stamps import tick_stamp
from platoon_cacc.ros.support.timing import Patience, due_tick, steady_timer

SETTLING_TIME = 0.3  # s for discovery to finish in both directions


class WallClock:
    """Waits until everyone is there, and from then on for nobody."""

    def __init__(self, node: RoadNode) -> None:
        self._node, self._road, scenario = node, node.road, node.scenario
        self._period, self._external = scenario.control_period, sorted(set(scenario.run.external))
        self._traffic = Traffic(scenario, node.road)
        self._start = self._ready_at = math.inf  # on time.monotonic
        self._start_stamp = 0
        self._quiet: set[int] = set()
        self._helper_heard_at: dict[str, float] = {}
        self._readings = node.sense()
        self._ranges = {
            i: node.create_publisher(Range, topics.vehicle(i, "virtual_range"), qos.STREAM)
            for i in self._external
            if i and i - 1 not in self._external
        }
        self._sampled = dict.fromkeys(self._ranges, -1)
        for i in self._external:
            follow = functools.partial(self._on_measurement, i)
            node.create_subscription(
                Measurement, topics.vehicle(i, "measurement"), follow, qos.LATEST
            )
        if self._external:
            names = ", ".join(topics.vehicle(i, "measurement") for i in self._external)
            node.get_logger().info(f"the run starts once there is data on {names}")
        self._patience = Patience(node, node.settings.timeout, self._awaited)
        self._timer = steady_timer(node, self._period, self._on_timer)

    def on_command(self, number: int, command: Command) -> None:
        acceleration = command.acceleration if command.engaged else 0.0
        self._traffic.command(number, time.monotonic(), acceleration)

    def on_progress(self, helper: str) -> None:
        self._helper_heard_at[helper] = time.monotonic()

    def _on_measurement(self, number: int, m: Measurement) -> None:
        self._traffic.measure(number, time.monotonic(), reading_of(m))

    def _awaited(self) -> list[str]:
        node, now = self._node, time.monotonic()
        helpers = [h for h in node.helpers if now - self._helper_heard_at.get(h, -math.inf) > 0.5]
        if self._start < math.inf:
            return helpers
        absent = self._traffic.quiet(now)
        absent |= {i for i, sensor in node.sensors.items() if not sensor.get_subscription_count()}
        return [self._source(number) for number in sorted(absent)] + helpers

    def _source(self, number: int) -> str:
        external = number in self._external
        return topics.vehicle(number, "measurement") if external else topics.controller(number)

    def _on_timer(self) -> None:
        now = time.monotonic()
        if self._start < math.inf:
            self._catch_up(now)
            return
        self._publish_ranges(waiting=True)
        if not self._awaited():
            self._ready_at = min(self._ready_at, now + SETTLING_TIME)
            if now >= self._ready_at:
                self._start, self._start_stamp = now, self._node.get_clock().now().nanoseconds
                self._timer.reset()
                self._patience.renew()
                self._traffic.line_up()
                self._publish(measurements=True)

    def _catch_up(self, now: float) -> None:
        road, last = self._road, self._node.scenario.steps - 1
        if road.tick == last:
            raise Finished
        self._warn_of_quiet(now)
        due = min(last, due_tick(now - self._start, self._period))
        while road.tick < due:
            self._traffic.advance(now)
            self._readings = self._node.sense()
            self._publish(measurements=road.tick == due)

    def _publish(self, measurements: bool) -> None:
        stamp = tick_stamp(self._road.tick, self._period, self._start_stamp)
        if measurements:
            self._node.publish_measurements(stamp, self._readings)
            self._publish_ranges(waiting=False)
        self._node.publish_truth(stamp, self._traffic.leader_command())

    def _publish_ranges(self, waiting: bool) -> None:
        """One message for each new sample of the simulated sensor."""
        now = self._node.get_clock().now().nanoseconds
        for number, publisher in self._ranges.items():
            reading = self._readings[number]
            age = round(reading.age / self._period)
            if waiting or self._road.tick - age > self._sampled[number]:
                self._sampled[number] = self._road.tick - age
                message = Range(max_range=self._node.scenario.member(number).sensor.max_range)
                message.header.stamp = tick_stamp(-age, self._period, now)
                message.range = max(0.0, reading.gap) if reading.has_target else math.inf
                publisher.publish(message)

    def _warn_of_quiet(self, now: float) -> None:
        quiet, log = self._traffic.quiet(now), self._node.get_logger()
        for number in sorted(quiet - self._quiet):
            log.warning(f"{self._source(number)} is silent: vehicle {number} brakes to a stop")
        for number in sorted(self._quiet - quiet):
            log.info(f"{self._source(number)} is back")
        self._quiet = quiet
