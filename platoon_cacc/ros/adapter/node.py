"""The driver adapter: the only node that knows a vehicle's own topics."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_srvs.srv import Trigger

from platoon_cacc.core.adapter.actuation import COMMANDING, Actuation, State
from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.errors import InputError
from platoon_cacc.msg import Command, Measurement
from platoon_cacc.ros.adapter import health as adapter_health
from platoon_cacc.ros.adapter.health import Finding
from platoon_cacc.ros.adapter.inputs import Feed, Inputs
from platoon_cacc.ros.adapter.output import Output
from platoon_cacc.ros.onboard.health import DIAGNOSTICS_PERIOD, ERROR, OK, WARN
from platoon_cacc.ros.support import qos, shutdown
from platoon_cacc.ros.support.executor import LeanExecutor
from platoon_cacc.ros.support.guarantee import note_level_road
from platoon_cacc.ros.support.parameters import read_settings
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.timing import SmoothClock, steady_timer
from platoon_cacc.ros.vehicle import DRIVEN_LEADER, AdapterSettings, stop_time

DISCOVERY_TIME = 2.5  # s after the start in which a silent topic is not yet worth a log line
OLDEST = 3600.0  # s; the most that a measurement may say of its age
RETRY = 0.5  # s between two calls of `disengage`
SENSORS = ("speed", "acceleration", "range", "range_rate")
OLD_SHARE = 0.2  # of the measurements, that may be older than the supervisor allows for


class AdapterNode(Node):
    """Callbacks check and store; the tick publishes one measurement and one command."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__("adapter", **node_options)
        settings = read_settings(self, AdapterSettings)
        self._car = car = settings.car()
        self._driven = settings.role == DRIVEN_LEADER
        simulated = self.get_parameter("use_sim_time").value
        self._now: Callable[[], float] = SmoothClock(self) if simulated else time.monotonic
        self._perception = Perception(car.driver, car.setup)
        self._actuation = Actuation(car.driver.command, car.setup)
        braking = min(car.setup.supervisor.stop_braking, car.setup.vehicle.max_braking)
        try:
            self._inputs = Inputs(self, car.driver, self._perception, self._now)
            self._output = Output(self, car.driver.command, self._inputs, braking)
        except InputError as error:
            raise InputError(f"{car.path}: {error}") from None
        self._measurement = Measurement()
        self._started = self._ticked = time.monotonic()
        self._next_call = -math.inf
        self._engaged = False
        self._commanding_since = math.inf
        self._sensors = [self._inputs.feeds[n] for n in SENSORS if n in self._inputs.feeds]
        self._failure = ""  # the sensor fault that it halts for
        self._taken_over: str | None = None
        self._ages: list[float] = []  # since the last diagnosis
        self._logged: dict[str, Finding] = {}

        self._measurements = self.create_publisher(Measurement, "measurement", qos.STREAM)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._disengage = self.create_client(Trigger, "disengage")
        if not self._driven:
            self.create_subscription(Command, "command", self._hear, qos.LATEST)
        if simulated:
            self.create_timer(car.driver.command.period, self._tick)
        else:
            steady_timer(self, car.driver.command.period, self._tick)
        steady_timer(self, DIAGNOSTICS_PERIOD, self._diagnose)
        if car.driver.range:
            for note in car.notes:
                self.get_logger().warning(note)
            note_level_road(self, car.setup)

    def destroy_node(self) -> None:
        """Whatever ends this node, a vehicle under its command is first brought to rest."""
        if self._actuation.state in COMMANDING:
            speed = self._perception.speed(self._now())
            shutdown.allow(needed := stop_time(self._car, speed))
            deadline = time.monotonic() + needed
            self._actuation.leaving = True
            executor = LeanExecutor()
            executor.add_node(self)
            while self._actuation.state in COMMANDING and time.monotonic() < deadline:
                executor.serve()
            executor.shutdown()
            if self._actuation.state in COMMANDING:
                self.get_logger().error("ending, though the vehicle has not been seen to stop")
        super().destroy_node()

    def _hear(self, command: Command) -> None:
        self._engaged = command.engaged
        self._actuation.hear(self._now(), command.engaged, command.acceleration)

    def _tick(self) -> None:
        now, stamp = self._now(), self.get_clock().now().to_msg()
        self._ticked = time.monotonic()
        actuation, reading = self._actuation, self._perception.reading(now)
        before, timeout = actuation.state, self._car.setup.supervisor.sensor_timeout
        self._taken_over = self._inputs.taken_over(now, now - self._commanding_since)
        shared = any(feed.publishers.are_several(now) for feed in self._sensors)
        speed = None if shared else self._perception.speed(now)
        believed = reading._replace(age=math.inf) if shared else reading
        if (unsteered_for := self._unsteered_for(now)) > timeout:
            actuation.sensor_failed()
        self._output.send(actuation.step(now, believed, speed, bool(self._taken_over)), stamp)
        if actuation.faulted:  # the controller stops as well, and its beacons say so
            reading = reading._replace(age=max(reading.age, 2 * timeout))
        if believed.age < math.inf and unsteered_for <= 0:
            self._publish(reading, stamp)
        must_disengage = self._engaged and actuation.state in (State.TAKEN_OVER, State.HALTED)
        if must_disengage and now >= self._next_call:
            self._next_call = now + RETRY
            if self._disengage.service_is_ready():
                self._disengage.call_async(Trigger.Request())
        if actuation.state is not before:
            self._changed_state(now, before)

    def _changed_state(self, now: float, before: State) -> None:
        state = self._actuation.state
        if state is State.FOLLOWING:
            self._failure = ""
        elif before is State.FOLLOWING and self._actuation.faulted:
            self._failure = self._failed_input(now)
        if state in COMMANDING:
            self._commanding_since = min(self._commanding_since, now)
        elif before in COMMANDING:
            self._commanding_since = math.inf
            self._perception.unblock()
        self._log("state", self._state())

    def _failed_input(self, now: float) -> str:
        for feed in self._sensors:
            if feed.publishers.are_several(now):
                return f"{feed.topic} had several publishers"
        ages = self._perception.ages(now)
        oldest = "steering" if self._unsteered_for(now) > 0 else max(ages, key=ages.__getitem__)
        return f"{self._inputs.feeds[oldest].topic} gave nothing usable for too long"

    def _unsteered_for(self, now: float) -> float:
        """With its steering gone a vehicle must stop, as it does when measurements cease."""
        steering = self._inputs.feeds.get("steering")
        if steering is None or self._driven:
            return 0.0
        return now - steering.heard_at - self._car.driver.command.timeout

    def _publish(self, reading: Reading, stamp: Any) -> None:
        m = self._measurement
        m.header.stamp, m.age, m.has_target = stamp, min(reading.age, OLDEST), reading.has_target
        m.speed, m.acceleration, m.gap, m.gap_rate = reading[:4]
        self._measurements.publish(m)
        self._ages.append(reading.age)

    def _diagnose(self) -> None:
        findings = self._input_findings(self._now())
        if not self._driven:
            findings["command"] = adapter_health.of_command(
                self, self._output.topic, self._output.type
            )
        if self._output.dead_man is not None:
            findings["dead man"] = (
                (OK, "it stops the vehicle if the adapter dies")
                if self._output.dead_man.alive
                else (ERROR, "it has ended, so nothing stops the vehicle if the adapter dies")
            )
        findings["age"], findings["state"] = self._freshness(), self._state()
        oldest = [KeyValue(key="oldest [s]", value=f"{max(self._ages, default=math.nan):.3f}")]
        self._ages.clear()
        report = DiagnosticArray()
        report.header.stamp = self.get_clock().now().to_msg()
        for part, (level, message) in findings.items():
            status = DiagnosticStatus(level=level, message=message, values=oldest * (part == "age"))
            status.name = f"{self.get_fully_qualified_name()}: {part}"
            status.hardware_id = self.get_namespace()
            report.status.append(status)
            if time.monotonic() - self._started > DISCOVERY_TIME:
                self._log(part, (level, message))
        self._diagnostics.publish(report)

    def _input_findings(self, now: float) -> dict[str, Finding]:
        findings = {}
        for name, feed in self._inputs.feeds.items():
            if name.startswith("takeover"):
                findings[name] = adapter_health.of_takeover(self, feed)
            elif name == "steering":
                if not self._driven:
                    timeout = self._car.driver.command.timeout
                    findings[name] = adapter_health.of_input(self, feed, now, 0.0, timeout, False)
            else:
                findings[name] = self._sensor_finding(name, feed, now)
        return findings

    def _sensor_finding(self, name: str, feed: Feed, now: float) -> Finding:
        senses, timeout = self._perception, self._car.setup.supervisor.sensor_timeout
        ages, source = senses.ages(now), getattr(self._car.driver, name)
        listed = self._inputs.count_publishers(feed)
        if feed.publishers.are_several(now):
            return adapter_health.shared(feed, listed)
        if name == "speed" and self._actuation.is_backwards(senses.speed(now)):
            return WARN, f"{feed.topic} shows it going backwards; if it is not, negate speed.scale"
        if name == "range" and now - feed.heard_at <= timeout:
            if senses.blocked:
                advice = "if the way is clear, disengage and engage again"
                return WARN, f"the target is too close for {feed.topic} to see; {advice}"
            if senses.open_road and source.stop_without_target:
                return WARN, f"{feed.topic} shows no target, and stop_without_target is set"
        # Without our own speed no echo is used, which is not the range's fault.
        age = 0.0 if name != "speed" and ages["speed"] > timeout else ages.get(name, 0.0)
        return adapter_health.of_input(self, feed, now, age, timeout, source.use_stamp)

    def _freshness(self) -> Finding:
        timeout = self._car.setup.supervisor.sensor_timeout
        if self._actuation.faulted:
            return WARN, "measurements are marked as stale until the vehicle has stopped"
        if not self._ages:
            return WARN, "no measurement is published"
        if sum(age > timeout / 2 for age in self._ages) > OLD_SHARE * len(self._ages):
            return WARN, "measurements are older than half of supervisor.sensor_timeout"
        return OK, "measurements are fresh"

    def _state(self) -> Finding:
        state = self._actuation.state
        if time.monotonic() - self._ticked > DIAGNOSTICS_PERIOD:
            return ERROR, "/clock stands still, so nothing is measured or commanded"
        contradiction = self._actuation.contradiction
        if state is State.TAKEN_OVER and contradiction and not self._taken_over:
            return ERROR, f"not engaged: {contradiction.value}"
        if cause := contradiction.value if contradiction else self._failure:
            return ERROR, f"{state.value}: {cause}"
        if state is State.TAKEN_OVER:
            return WARN, state.value + (f", says {self._taken_over}" if self._taken_over else "")
        return ERROR if state in (State.ABANDONED, State.HALTED) else OK, state.value

    def _log(self, part: str, finding: Finding) -> None:
        if self._logged.get(part) != finding:
            self._logged[part] = level, message = finding
            log = self.get_logger()
            # rclpy ties a severity to the line that logs, so these cannot be one call.
            if level == OK:
                log.info(f"{part}: {message}")
            elif level == WARN:
                log.warning(f"{part}: {message}")
            else:
                log.error(f"{part}: {message}")


def main() -> int:
    return run_nodes("adapter", lambda: [AdapterNode()], poll_interval=0.25)


if __name__ == "__main__":
    sys.exit(main())
