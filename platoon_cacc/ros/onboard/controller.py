"""The CACC node: one follower's controller, on its sensor and beacon topics."""

from __future__ import annotations

import math
import re
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.link import peers
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import beacon_ticks, ticks
from platoon_cacc.msg import (
    Beacon,
    Command,
    ControllerStatus,
    Guarantee,
    Measurement,
    Motion,
    Progress,
    Reception,
)
from platoon_cacc.ros import topics
from platoon_cacc.ros.onboard.certifier import Certifier
from platoon_cacc.ros.onboard.follower import Follower, reading_of
from platoon_cacc.ros.onboard.health import DIAGNOSTICS_PERIOD, diagnose, mode_text
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.beacons import motion_of, reception_of
from platoon_cacc.ros.support.guarantee import GuaranteeSender, note_level_road
from platoon_cacc.ros.support.parameters import read_cacc
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.stamps import seconds, tick_of
from platoon_cacc.ros.support.timing import MAX_CATCH_UP, SmoothClock, due_tick, steady_timer

CHANGEABLE = ("time_gap", "supervisor.set_speed")
_TERMS = (
    *("time_gap", "spacing_error", "spacing_error_rate", "proportional", "derivative"),
    *("feedforward", "omega", "command"),
)


class CaccNode(Node):
    """Callbacks check and store; the tick computes and publishes.

    The tick is a timer, or in lockstep the arrival of that tick's measurement. A `quiet` node
    leaves warnings about its certificate, and its changes of mode, out of the log. In lockstep, a
    node that is not told the run's `last_tick` publishes its guarantee on every tick.
    """

    def __init__(self, quiet: bool = False, last_tick: int = 0, **node_options: Any) -> None:
        super().__init__("cacc", **node_options)
        from_code = [each.name for each in node_options.get("parameter_overrides") or ()]
        setup, own = read_cacc(self, CHANGEABLE, self._retarget, from_code)
        numbered = re.search(r"/vehicle_([1-9]\d{0,5})$", self.get_namespace())
        number = own.vehicle or (int(numbered[1]) if numbered else 1)
        self._follower = Follower(
            setup, own, number - 1 if own.predecessor is None else own.predecessor
        )
        self._quiet, self._lockstep = quiet, own.lockstep
        self._period = setup.controller.control_period
        self._beacon_ticks = beacon_ticks(setup.controller.beacon_period, self._period)
        self._tick, self._origin = -1, 0.0
        self._state: tuple[int, int] | None = None  # mode and reason
        self._lapse = Lapse.NONE
        self._command, self._status = Command(), ControllerStatus()
        self._beacon = Beacon(sender=number)

        outputs = qos.lossless(own.lockstep)
        self._commands = self.create_publisher(Command, "command", outputs)
        self._statuses = self.create_publisher(ControllerStatus, "status", outputs)
        self._beacons = self.create_publisher(Beacon, "beacon", outputs)
        guarantees = self.create_publisher(Guarantee, "guarantee", qos.CHANGES)
        end = last_tick if own.lockstep else math.inf
        self._guarantee = GuaranteeSender(guarantees, number, self._period, end)
        proofs = self.create_publisher(String, "certificate", qos.CHANGES)
        self._certifier = Certifier(
            self._follower, self._say, lambda text: proofs.publish(String(data=text))
        )
        self._motions, self._channels = None, {}  # the topics of other vehicles' motion
        if self._follower.controller.tells_motion:
            self._motions = self.create_publisher(Motion, "motion", outputs)
            self._channels["motion"] = own.motion_topic or "motion_in"
        if own.leader_topic or self._follower.needs_motion:
            self._channels["leader"] = own.leader_topic or "leader_in"
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_service(Trigger, "engage", self._engage)
        self.create_service(Trigger, "disengage", self._disengage)
        self._now: Callable[[], float] = time.monotonic
        self._timer_ran_at = math.inf
        self._start_lockstep() if own.lockstep else self._start_timer()
        if not quiet:
            self._introduce()

    def destroy_node(self) -> None:
        self._certifier.cancel()
        super().destroy_node()

    def _retarget(self, setup: Setup) -> None:
        before = self._follower.setup
        if setup.plain:
            raise InputError("plain is set, and only the supervisor can change these smoothly")
        self._certifier.ask(setup)
        if setup.controller != before.controller:
            self._warn_of_time_gap(setup)

    def _say(self, text: str, warning: bool) -> None:
        if warning:  # rclpy wants one line of code for each severity
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)

    def _warn_of_time_gap(self, setup: Setup) -> None:
        if warning := setup.time_gap_warning(setup.supervisor.set_speed or 0.0):
            self.get_logger().warning(warning)

    def _introduce(self) -> None:
        setup, log = self._follower.setup, self.get_logger()
        self._certifier.begin(prove=not self._lockstep)  # a run in lockstep must repeat
        self._warn_of_time_gap(setup)
        for warning in setup.guard_warnings():
            log.warning(warning)
        note_level_road(self, setup)
        if setup.plain:
            log.warning("plain is set: there are no limits, no fallback and no emergency braking")
        if not self._follower.controller.engaged:
            log.info(f"disengaged until {self.resolve_service_name('engage')} is called")

    def _start_timer(self) -> None:
        self.create_subscription(Measurement, "measurement", self._measure, qos.LATEST)
        self._heard = self.create_publisher(Reception, "heard", qos.STREAM)
        self._has_heard = False
        self.create_subscription(Beacon, "beacon_in", self._hear_and_tell, qos.RADIO)
        for channel, topic in self._channels.items():
            self.create_subscription(Motion, topic, partial(self._hear_motion, channel), qos.RADIO)
        steady_timer(self, DIAGNOSTICS_PERIOD, self._diagnose)
        if self.get_parameter("use_sim_time").value:
            self._now, self._timer_ran_at = SmoothClock(self), time.monotonic()
            self.create_timer(self._period, self._on_timer)
        else:
            steady_timer(self, self._period, self._on_timer)

    def _hear_and_tell(self, beacon: Beacon) -> None:
        """Only this node knows which beacons reached it."""
        self._hear(beacon)
        verdict = self._follower.last_verdict
        accepted = verdict is not None and verdict.accepted
        self._heard.publish(reception_of(beacon, accepted))
        if accepted and not self._has_heard and not self._quiet:
            self._has_heard = True
            self.get_logger().info(f"it hears vehicle {beacon.sender}")

    def _on_timer(self) -> None:
        now, stamp = self._now(), self.get_clock().now().to_msg()
        if self._timer_ran_at < math.inf:
            self._timer_ran_at = time.monotonic()
        if not self._follower.has_measured:
            self._certifier.poll()
            self._command.header.stamp = stamp
            self._commands.publish(self._command)
            return
        if self._tick < 0:
            self._origin = now
        # A late timer skips periods. The controller's filters and limits still count on them.
        tick = max(self._tick + 1, due_tick(now - self._origin, self._period))
        skipped = min(tick - self._tick - 1, ticks(MAX_CATCH_UP, self._period))
        lapses = [self._follower.step(now)[1].lapse for _ in range(skipped)]
        self._tick = tick
        self._step(stamp, next(filter(None, lapses), Lapse.NONE))

    def _start_lockstep(self) -> None:
        self._now = lambda: self._tick * self._period
        self._waiting: list[Callable[[], None]] = []
        self._receipt = Progress(node=self.get_fully_qualified_name())
        self._receipts = self.create_publisher(Progress, topics.RECEIPTS, qos.LOCKSTEP)
        self.create_subscription(Measurement, "measurement", self._on_tick, qos.LOCKSTEP)
        self.create_subscription(Beacon, "beacon_in", partial(self._keep, self._hear), qos.LOCKSTEP)
        for channel, topic in self._channels.items():
            keep = partial(self._keep, partial(self._hear_motion, channel))
            self.create_subscription(Motion, topic, keep, qos.LOCKSTEP)

    def _keep(self, hear: Callable[[Any], None], message: Any) -> None:
        """For the next tick."""
        self._waiting.append(partial(hear, message))
        self._receipt.count += 1
        self._receipts.publish(self._receipt)

    def _on_tick(self, measurement: Measurement) -> None:
        self._tick = tick_of(measurement.header.stamp, self._period)
        self._measure(measurement)
        while self._waiting:
            self._waiting.pop(0)()
        self._step(measurement.header.stamp)
        if self._tick % ticks(DIAGNOSTICS_PERIOD, self._period) == 0:
            self._diagnose()

    def _measure(self, m: Measurement) -> None:
        self._follower.measure(self._now(), reading_of(m))

    def _hear(self, beacon: Beacon) -> None:
        sent = seconds(beacon.header.stamp)
        self._follower.hear(self._now(), beacon.sender, beacon.sequence, sent, beacon.command)

    def _hear_motion(self, channel: str, m: Motion) -> None:
        said = peers.Motion(m.command, m.speed, m.acceleration, m.position)
        sent = seconds(m.header.stamp)
        self._follower.hear_motion(self._now(), channel, m.sender, m.sequence, sent, said)

    def _step(self, stamp: Time, unreported: Lapse = Lapse.NONE) -> None:
        """`unreported` is a lapse in the steps that were made up for, which publish nothing."""
        follower, now = self._follower, self._now()
        reading, output = follower.step(now)
        command, engaged = self._command, follower.controller.engaged
        command.header.stamp, command.engaged = stamp, engaged
        command.acceleration = float(output.command)
        self._commands.publish(command)
        # Beacons are numbered by the time, so that a receiver can tell how late one is.
        if (sequence := self._tick // self._beacon_ticks % 2**32) != self._beacon.sequence:
            beacon = self._beacon
            beacon.header.stamp, beacon.sequence = stamp, sequence
            beacon.command = float(output.announced)
            # Disengaged and blind, it has no idea what its vehicle does.
            if engaged or self._lockstep or not follower.is_stale(now):
                self._beacons.publish(beacon)
                if self._motions is not None:
                    _, *motion = follower.controller.peers.motion(output.announced)
                    self._motions.publish(motion_of(beacon, *motion))
        lapse = output.lapse or unreported
        self._guarantee.update(self._tick, stamp, lapse, output.assumed_braking)
        self._report(stamp, reading, output, follower.gate.age(now))
        self._certifier.poll()

    def _report(self, stamp: Time, reading: Reading, output: Output, link_age: float) -> None:
        status, state = self._status, (int(output.mode), int(output.reason))
        status.header.stamp, status.limited = stamp, bool(output.limited)
        status.mode, status.reason = state
        status.speed, status.acceleration = reading.speed, reading.acceleration
        status.gap = reading.gap if reading.has_target else math.nan
        status.link_age = link_age
        for term in _TERMS:
            setattr(status, term, float(getattr(output, term)))
        self._statuses.publish(status)
        if state != self._state or output.lapse != self._lapse:
            self._diagnose()
            if state != self._state and not self._quiet:
                self.get_logger().info(mode_text(*state))
            self._state, self._lapse = state, output.lapse

    def _paused(self) -> bool:
        return time.monotonic() - self._timer_ran_at > DIAGNOSTICS_PERIOD

    def _diagnose(self) -> None:
        name = self.get_fully_qualified_name()
        found = diagnose(name, self._follower, self._now(), self._paused(), self._certifier.status)
        health = DiagnosticArray(status=found)
        health.header.stamp = self._command.header.stamp
        self._diagnostics.publish(health)

    def _engage(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._paused():
            response.message = "not engaged: /clock stands still"
        elif self._follower.output is None or self._follower.is_stale(self._now()):
            topic = self.resolve_topic_name("measurement")
            response.message = f"not engaged: there is no fresh measurement on {topic}"
        else:
            self._follower.controller.engaged = response.success = True
            response.message = "engaged"
        return response

    def _disengage(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._follower.controller.engaged = False
        response.success, response.message = True, "disengaged"
        return response


def main() -> int:
    return run_nodes("cacc", lambda: [CaccNode()])


if __name__ == "__main__":
    sys.exit(main())
