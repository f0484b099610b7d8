"""Stops a vehicle whose driver has no time-out, should the adapter be killed or hang.

It is a process of its own, on a pipe from the adapter. The adapter writes one byte on each tick,
which says whether it is commanding.
"""

from __future__ import annotations

import contextlib
import os
import select
import subprocess
import sys
import time
from typing import Any

import rclpy
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.signals import SignalHandlerOptions

from platoon_cacc.ros.adapter.fields import message_type, stamp_of

NAME = "dead_man"
PATIENCE = 1.0  # s without a tick
REPEAT, LINGER = 0.05, 2.0  # s between two stops, and for which they go on after the adapter's end
_COMMANDING, _IDLE = b"1", b"0"


class DeadMan:
    """The adapter's end. `stop` is the message that stops the vehicle."""

    def __init__(self, namespace: str, topic: str, kind: str, stop: Any) -> None:
        command = [sys.executable, "-m", __name__, namespace, topic, kind]
        reader, self._writer = os.pipe()
        self._process = subprocess.Popen(
            [*command, serialize_message(stop).hex()],
            stdin=reader,
            start_new_session=True,  # a signal to the adapter's group must not reach it
        )
        os.close(reader)
        os.set_blocking(self._writer, False)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def tick(self, commanding: bool) -> None:
        with contextlib.suppress(BlockingIOError, BrokenPipeError):
            os.write(self._writer, _COMMANDING if commanding else _IDLE)


def main(namespace: str, topic: str, kind: str, encoded: str) -> None:
    stop = deserialize_message(bytes.fromhex(encoded), message_type(kind, "command.type"))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(NAME, namespace=namespace, start_parameter_services=False)
    publisher = node.create_publisher(type(stop), topic, 1)

    def send() -> None:
        if (stamp := stamp_of(stop)) is not None:
            stamp.sec, stamp.nanosec = node.get_clock().now().seconds_nanoseconds()
        publisher.publish(stop)

    commanding, wait = False, PATIENCE
    while True:
        if not select.select([0], [], [], wait)[0]:
            if commanding:
                send()
                wait = REPEAT
        elif ticks := os.read(0, 65_536):
            commanding, wait = ticks.endswith(_COMMANDING), PATIENCE
        else:
            break
    if commanding:
        send()
        node.get_logger().error("the adapter has died, so the vehicle is told to stop")
        for _ in range(round(LINGER / REPEAT)):
            time.sleep(REPEAT)
            send()
    node.destroy_node()
    rclpy.try_shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
