"""A car's own recorder: its settings, its driver's signals and the beacons that it heard."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterEvent
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.subscription import Subscription
from std_msgs.msg import String

from platoon_cacc.core.adapter.settings import DriverSettings, Topic
from platoon_cacc.msg import (
    Beacon,
    Command,
    ControllerStatus,
    Guarantee,
    LinkEvent,
    Measurement,
    Motion,
    Reception,
)
from platoon_cacc.ros.adapter.fields import message_type
from platoon_cacc.ros.record.bag_writer import FLUSH_PERIOD, BagWriter
from platoon_cacc.ros.settings import HISTORY
from platoon_cacc.ros.support import qos, shutdown
from platoon_cacc.ros.support.parameters import read_settings
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.raw import subscribe_raw, take_the_rest
from platoon_cacc.ros.support.timing import steady_timer
from platoon_cacc.ros.vehicle import CarRecorderSettings, stop_time
from platoon_cacc.scenario.driver import FORMAT_VERSION, Car
from platoon_cacc.scenario.dump import scenario_text, yaml_text
from platoon_cacc.scenario.load import load_scenario

# s for which messages pile up. Humble does not tell when one came, so there none is left to wait.
ROUND = 0.1 if hasattr(Subscription, "CallbackType") else 0.0
LONGEST_WAIT = 5 * 10**9  # ns; more is a jump of the system's clock
SILENCE = 0.5  # s without a measurement after which the adapter has ended
_OF_A_CAR = {"measurement": Measurement, "command": Command, "beacon": Beacon}
_OF_A_FOLLOWER = {
    "status": ControllerStatus,
    "heard": Reception,
    "received": Reception,
    "link": LinkEvent,
}
_ANY_PUBLISHER = QoSProfile(depth=HISTORY, reliability=ReliabilityPolicy.BEST_EFFORT)


class CarRecorderNode(Node):
    """Log times start at the system's time and never jump, whatever its clock then does."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__("recorder", **node_options)
        settings = read_settings(self, CarRecorderSettings)
        self._car = car = settings.car()
        signals = {
            self._resolved(each.topic): message_type(each.type, each.topic)
            for each in _topics_of(car.driver)
        }
        texts = {"settings": _settings_text(car, settings), "driver": _driver_text(car)}
        self._simulated = self.get_parameter("use_sim_time").value
        self._origin = _system_clock_lead()
        self._measured = (0.0, b"")  # when, and what
        self._recorded: list[Subscription] = []
        self._bag = BagWriter(folder := settings.new_bag())
        for name, text in texts.items():
            latched = self._bag.add_topic(self.resolve_topic_name(name), String, latched=True)
            self._bag.write(
                latched, self._log_time(time.time_ns()), serialize_message(String(data=text))
            )
        for name, kind in (_OF_A_CAR | (_OF_A_FOLLOWER if settings.vehicle else {})).items():
            self._record(name, kind, qos.STREAM, f"platoon_cacc/msg/{kind.__name__}")
        if settings.vehicle:
            self._record("guarantee", Guarantee, qos.CHANGES, "platoon_cacc/msg/Guarantee")
            self._record("certificate", String, qos.CHANGES, String)
        if car.scenario.sends_motion:
            for channel, name in settings.inputs(car).items():
                if channel != "beacon":
                    self._record(name, Motion, _ANY_PUBLISHER, "platoon_cacc/msg/Motion")
        signals |= {"/diagnostics": DiagnosticArray, "/parameter_events": ParameterEvent}
        for name, kind in signals.items():
            self._record(name, kind, _ANY_PUBLISHER, kind)
        self._bag.flush()
        steady_timer(self, FLUSH_PERIOD, self._bag.flush)
        self.get_logger().info(f"recording to {folder}")

    def destroy_node(self) -> None:
        """The signal that ends it makes the adapter stop the car, which belongs in the bag."""
        shutdown.allow(needed := stop_time(self._car))
        deadline = time.monotonic() + needed
        while True:
            for subscription in self._recorded:
                take_the_rest(subscription)
            if not self._is_moving() or time.monotonic() > deadline:
                break
            self._bag.flush()
            time.sleep(0.1)
        self._bag.close()
        super().destroy_node()

    def _is_moving(self) -> bool:
        when, data = self._measured
        if not data or time.monotonic() - when > SILENCE:
            return False
        speed: float = deserialize_message(data, Measurement).speed
        return abs(speed) > self._car.setup.supervisor.stop_speed

    def _log_time(self, received: int) -> int:
        """From a time on the system's clock."""
        arrived, now = received - _system_clock_lead(), time.monotonic_ns()
        if not 0 <= now - arrived < LONGEST_WAIT:
            arrived = now
        if self._simulated:
            return max(0, int(self.get_clock().now().nanoseconds) - (now - arrived))
        return self._origin + arrived

    def _resolved(self, topic: str) -> str:
        if (namespace := self._car.driver.namespace) is not None and not topic.startswith("/"):
            topic = "/" + f"{namespace}/{topic}".lstrip("/")
        return str(self.resolve_topic_name(topic))

    def _record(self, name: str, kind: type, profile: QoSProfile, stored_as: str | type) -> None:
        connection = self._bag.add_topic(self.resolve_topic_name(name), stored_as)

        def write(data: bytes, received: int) -> None:
            self._bag.write(connection, self._log_time(received), data)
            if kind is Measurement:
                self._measured = (time.monotonic(), data)

        self._recorded.append(subscribe_raw(self, kind, name, write, profile))


def _system_clock_lead() -> int:
    """Over the steady clock, in ns, from readings between which this process was not held up."""
    for _ in range(100):
        before, system, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        if after - before < 50_000:
            break
    return system - after


def _topics_of(driver: DriverSettings) -> Iterator[Topic]:
    sensors = (driver.speed, driver.acceleration, driver.range, driver.range_rate)
    yield from filter(None, (*sensors, *driver.takeover, driver.command))
    if driver.command.steering_topic:
        yield Topic(topic=driver.command.steering_topic, type=driver.command.type)


def _settings_text(car: Car, settings: CarRecorderSettings) -> str:
    """A scenario of two such cars under its attack; for a scripted leader, with its motion."""
    scenario = car.scenario
    if settings.attacked:
        link, seed = settings.link()
        common = replace(scenario.common, link=replace(link, delay=car.setup.link_delay))
        scenario = replace(scenario, common=common, run=replace(scenario.run, seed=seed))
    if settings.scenario:
        scenario = replace(scenario, leader=load_scenario(settings.scenario).leader)
    return scenario_text(scenario)


def _driver_text(car: Car) -> str:
    radio = car.radio and asdict(car.radio)
    return yaml_text({"format_version": FORMAT_VERSION, **asdict(car.driver), "radio": radio})


def main() -> int:
    return run_nodes("recorder", lambda: [CarRecorderNode()], rest=ROUND, poll_interval=0.5)


if __name__ == "__main__":
    sys.exit(main())
