"""What every relay does with a beacon: decide its fate, say so, and pass it on when it is due."""

from __future__ import annotations

import heapq
import itertools
import time
from collections.abc import Mapping

from rclpy.node import Node
from rclpy.qos import QoSProfile

from platoon_cacc.core.world.link import Link
from platoon_cacc.msg import Beacon, LinkEvent
from platoon_cacc.ros import topics
from platoon_cacc.ros.support.timing import Alarm


class Forwarder:
    """A link is named after the vehicle that listens to it, on the topic `output`.

    Times are on `time.monotonic`, and beacons leave by themselves. In `lockstep` times are in
    ticks, and beacons leave on `release`.
    """

    def __init__(
        self,
        node: Node,
        links: Mapping[int, Link],
        output: str,
        profile: QoSProfile,
        lockstep: bool = False,
    ) -> None:
        self.links, self.forwarded = dict(links), dict.fromkeys(links, 0)
        self._outputs, self._events = (
            {i: node.create_publisher(kind, topics.vehicle(i, name), profile) for i in links}
            for kind, name in ((Beacon, output), (LinkEvent, "link"))
        )
        self._under_way: list[tuple[float, int, int, Beacon]] = []  # a heap, by when it is due
        self._order = itertools.count()
        self._alarm = None if lockstep else Alarm(node, self._release_now)

    def transmit(
        self, link: int, beacon: Beacon, run_time: float, position: float, now: float
    ) -> None:
        sent = self.links[link].transmit(run_time, beacon.command, position)
        event = LinkEvent(header=beacon.header, receiver=link, sequence=beacon.sequence)
        event.delivered, event.delay = sent.delivered, sent.delay
        self._events[link].publish(event)
        if event.delivered:
            beacon.command = sent.command
            due = now + (event.delay if self._alarm else sent.ticks)
            heapq.heappush(self._under_way, (due, next(self._order), link, beacon))
            self._release_now()

    def release(self, now: float) -> float | None:
        """Deliver the beacons that are due, and return when the next one is."""
        while self._under_way and self._under_way[0][0] <= now:
            _, _, link, beacon = heapq.heappop(self._under_way)
            self._outputs[link].publish(beacon)
            self.forwarded[link] += 1
        return self._under_way[0][0] if self._under_way else None

    def _release_now(self) -> None:
        if self._alarm and (due := self.release(time.monotonic())) is not None:
            self._alarm.set(due)
