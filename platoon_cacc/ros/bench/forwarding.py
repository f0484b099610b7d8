"""What every relay does with a beacon: decide its fate, say so, and pass it on when it is due."""

from __future__ import annotations

import copy
import heapq
import itertools
import time
from collections.abc import Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from platoon_cacc.core.world.link import Link
from platoon_cacc.msg import Beacon, LinkEvent, Motion
from platoon_cacc.ros import topics
from platoon_cacc.ros.support.timing import Alarm

Route = tuple[int, str]  # the vehicle that listens, and one of its `topics.channels`


def kind_of(channel: str) -> Any:
    return Beacon if channel == "beacon" else Motion


class Forwarder:
    """Each route has a link of its own, and ends on the vehicle's topic `<channel>_<ending>`.

    Times are on `time.monotonic`, and beacons leave by themselves. In `lockstep` times are in
    ticks, and beacons leave on `release`.
    """

    def __init__(
        self,
        node: Node,
        links: Mapping[Route, Link],
        ending: str,
        profile: QoSProfile,
        lockstep: bool = False,
    ) -> None:
        def publisher(kind: Any, number: int, name: str) -> Any:
            return node.create_publisher(kind, topics.vehicle(number, name), profile)

        self.links, self.forwarded = links, {number: 0 for number, _ in links}
        self._outputs = {(i, c): publisher(kind_of(c), i, f"{c}_{ending}") for i, c in links}
        self._events = {i: publisher(LinkEvent, i, "link") for i in self.forwarded}
        self._under_way: list[tuple[float, int, Route, Any]] = []  # a heap, by when it is due
        self._order = itertools.count()
        self._alarm = None if lockstep else Alarm(node, self._release_now)

    def transmit(
        self, route: Route, message: Any, run_time: float, position: float, now: float
    ) -> None:
        """`message` is left as it is, since the leader's takes many routes."""
        (number, channel), link, message = route, self.links[route], copy.copy(message)
        if channel != "beacon":
            message.speed = link.forged_speed(run_time, message.speed)
        sent = link.transmit(run_time, message.command, position)
        if channel == "beacon":
            event = LinkEvent(header=message.header, receiver=number, sequence=message.sequence)
            event.delivered, event.delay = sent.delivered, sent.delay
            self._events[number].publish(event)
        if sent.delivered:
            message.command = sent.command
            due = now + (sent.delay if self._alarm else sent.ticks)
            heapq.heappush(self._under_way, (due, next(self._order), route, message))
            self._release_now()

    def release(self, now: float) -> float | None:
        """Deliver the beacons that are due, and return when the next one is."""
        while self._under_way and self._under_way[0][0] <= now:
            _, _, route, message = heapq.heappop(self._under_way)
            self._outputs[route].publish(message)
            self.forwarded[route[0]] += 1
        return self._under_way[0][0] if self._under_way else None

    def _release_now(self) -> None:
        if self._alarm and (due := self.release(time.monotonic())) is not None:
            self._alarm.set(due)
