"""What the nodes say of the collision guard: a vehicle's `Guarantee`, and the road it assumes."""

from __future__ import annotations

import math

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.publisher import Publisher

from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import ticks
from platoon_cacc.msg import Guarantee
from platoon_cacc.ros.settings import RECORDER_LEAD

REPEAT_PERIOD = 1.0  # s, as the diagnostics


def note_level_road(node: Node, setup: Setup) -> None:
    if setup.supervisor.max_descent is None and not setup.plain:
        node.get_logger().info(
            "supervisor.max_descent is not set, so the guard takes it as 0: a level road"
        )


class GuaranteeSender:
    """Sends on the first tick, on every change of the lapse, and at regular intervals.

    A recorder in lockstep knows that it has every message up to the newest one's tick. So the
    interval is shorter than the simulator's lead, and every tick from `last_tick` on is sent.
    """

    def __init__(self, publisher: Publisher, vehicle: int, period: float, last_tick: float) -> None:
        self._publisher, self._message = publisher, Guarantee(vehicle=vehicle)
        self._interval = min(ticks(REPEAT_PERIOD, period), RECORDER_LEAD // 2)
        self._last_tick, self._due = last_tick, 0

    def update(self, tick: int, stamp: Time, lapse: int, assumed_braking: float = math.nan) -> None:
        """Call it once for each tick."""
        message = self._message
        if lapse != message.lapse or tick >= self._due or tick >= self._last_tick:
            self._due = (tick // self._interval + 1) * self._interval
            message.header.stamp, message.lapse = stamp, int(lapse)
            message.assumed_braking = float(assumed_braking)
            self._publisher.publish(message)
