"""The recorder node: the platoon's topics and the run's settings, into a rosbag2."""

from __future__ import annotations

import functools
import struct
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import String

from platoon_cacc.msg import (
    Beacon,
    ControllerStatus,
    Guarantee,
    LinkEvent,
    Motion,
    PlatoonState,
    Progress,
    Reception,
)
from platoon_cacc.ros import topics
from platoon_cacc.ros.record.bag_writer import FLUSH_PERIOD, BagWriter
from platoon_cacc.ros.record.ledger import Ledger
from platoon_cacc.ros.settings import RecorderSettings
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.raw import subscribe_raw, take_the_rest
from platoon_cacc.ros.support.scenario_node import ScenarioNode
from platoon_cacc.ros.support.stamps import tick_of
from platoon_cacc.ros.support.timing import Patience, steady_timer
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.names import user_path

ROUND = 0.04  # s for which messages pile up before they are written
_STAMP = struct.Struct("=4xiI")  # of a serialized message that starts with a header


class RecorderNode(ScenarioNode[RecorderSettings]):
    """Messages are written as they came, without being decoded.

    In lockstep it tells the simulator how many ticks are complete. The simulator stays within
    RECORDER_LEAD of that, which DDS has the history for, so nothing can be lost.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__(topics.RECORDER, RecorderSettings, **node_options)
        scenario = self.scenario
        self._ledger = Ledger(scenario.control_period, scenario.beacon_ticks)
        self._states = self._reported = 0
        self._bag = BagWriter(user_path(self.settings.bag))
        self._bag.write(
            self._bag.add_topic(topics.SETTINGS, "std_msgs/msg/String", latched=True),
            0 if self.lockstep else time.time_ns(),
            serialize_message(String(data=scenario_text(scenario))),
        )
        # The simulator watches all the others, and gives up before this does.
        silence = self.settings.timeout + 3
        self._patience = Patience(self, silence, lambda: [topics.SIMULATOR])
        self._record(topics.STATE, PlatoonState, self._on_state)
        self._record_guarantees(topics.GUARANTEE, self.followers, qos.ALL_CHANGES)
        self._record(topics.vehicle(0, "beacon"), Beacon)
        if scenario.sends_motion:
            self._record(topics.vehicle(0, "motion"), Motion)
        for number in self.followers:
            self._record_follower(number)
        self._progress = self.create_publisher(Progress, topics.PROGRESS, self.qos)
        steady_timer(self, ROUND / 2, self._report)
        steady_timer(self, FLUSH_PERIOD, self._bag.flush)

    def destroy_node(self) -> None:
        for subscription in self.subscriptions:
            take_the_rest(subscription)
        self._bag.close()
        super().destroy_node()

    def _record_follower(self, number: int) -> None:
        def promise(data: bytes) -> None:
            if self.lockstep and (event := deserialize_message(data, LinkEvent)).delivered:
                self._ledger.promise(number, event.sequence, event.delay)

        def delivery(data: bytes) -> None:
            if self.lockstep:
                self._ledger.delivery(number, deserialize_message(data, Beacon).sequence)

        self._record(topics.vehicle(number, "status"), ControllerStatus)
        self._record_guarantees(topics.vehicle(number, "guarantee"), [number], qos.CHANGES)
        self._record_certificates(topics.vehicle(number, "certificate"))
        self._record(topics.vehicle(number, "beacon"), Beacon)
        self._record(topics.vehicle(number, "link"), LinkEvent, promise)
        self._record(topics.vehicle(number, "beacon_in"), Beacon, delivery, regular=False)
        if self.scenario.sends_motion:
            self._record(topics.vehicle(number, "motion"), Motion)
            for name in ("motion_in", "leader_in"):
                self._record(topics.vehicle(number, name), Motion, regular=False)
        if number in self.scenario.run.external:  # it may listen to the relay, or not
            self._record(topics.vehicle(number, "heard"), Reception, regular=False)

    def _record_certificates(self, topic: str) -> None:
        """They are rare and have no stamp, so a bag has the topic only once there is one."""
        connection = functools.cache(lambda: self._bag.add_topic(topic, "std_msgs/msg/String"))

        def write(data: bytes, received: int) -> None:
            tick = round(max(self._states - 1, 0) * self.scenario.control_period * 1e9)
            self._bag.write(connection(), tick if self.lockstep else received, data)

        subscribe_raw(self, String, topic, write, qos.CHANGES)

    def _record_guarantees(self, topic: str, vehicles: Iterable[int], profile: QoSProfile) -> None:
        def note(data: bytes) -> None:
            if self.lockstep:
                message = deserialize_message(data, Guarantee)
                tick = tick_of(message.header.stamp, self.scenario.control_period)
                self._ledger.reached(f"{topic} of {message.vehicle}", tick)

        for number in vehicles:
            self._ledger.reached(f"{topic} of {number}", -1)
        self._record(topic, Guarantee, note, regular=False, profile=profile)

    def _record(
        self,
        topic: str,
        kind: type,
        note: Callable[[bytes], None] | None = None,
        regular: bool = True,
        profile: QoSProfile | None = None,
    ) -> None:
        connection = self._bag.add_topic(topic, f"platoon_cacc/msg/{kind.__name__}")
        if regular:
            self._ledger.expect(topic, with_beacons=kind in (Beacon, LinkEvent, Motion))

        def write(data: bytes, received: int) -> None:
            if self.lockstep:
                sec, nanosec = _STAMP.unpack_from(data)
                self._bag.write(connection, sec * 10**9 + nanosec, data)
            else:
                self._bag.write(connection, received, data)
            if regular:
                self._ledger.count(topic)
            if note:
                note(data)

        subscribe_raw(self, kind, topic, write, profile or self.qos)

    def _on_state(self, _: bytes) -> None:
        self._states += 1
        if self._states > 1:  # on the first tick the others may still be starting
            self._patience.renew()

    def _report(self) -> None:
        """In lockstep, how many ticks are complete; otherwise just that it is listening."""
        count = self._ledger.complete_ticks()
        if count != self._reported if self.lockstep else self.is_connected():
            self._reported = count
            self._progress.publish(Progress(node=topics.RECORDER, count=count))


def main() -> int:
    return run_nodes(topics.RECORDER, lambda: [RecorderNode()], rest=ROUND)


if __name__ == "__main__":
    sys.exit(main())
