"""The adapter's publisher: from a `Drive` to the driver's own message."""

from __future__ import annotations

from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node

from platoon_cacc.core.adapter.actuation import Drive
from platoon_cacc.core.adapter.settings import CommandSink, Topic
from platoon_cacc.core.errors import InputError
from platoon_cacc.ros.adapter.dead_man import DeadMan
from platoon_cacc.ros.adapter.fields import Field, message_type, stamp_of
from platoon_cacc.ros.adapter.inputs import Inputs


class Output:
    """Each command is the user's latest steering message with our fields written over it.

    While we command nothing, the user's messages pass unchanged, or their stack would lose the
    vehicle at the moment when we let go of it.
    """

    def __init__(self, node: Node, sink: CommandSink, inputs: Inputs, braking: float) -> None:
        """`braking` is that of the dead man's stop."""
        self.topic, self.type = inputs.resolved(sink.topic), sink.type
        self._sink, self._commanding = sink, False
        kind = message_type(sink.type, "command.type")
        self._message = kind()

        def field(path: str, setting: str) -> Field:
            return Field(kind, path, f"command.{setting}").always_there(self._message)

        self._speed = self._acceleration = None
        if sink.speed_field:
            self._speed = field(sink.speed_field, "speed_field").numeric(sink.speed_scale < 0)
        if sink.acceleration_field:
            self._acceleration = field(sink.acceleration_field, "acceleration_field").numeric(True)
        constants = [(field(each.field, "constants"), each.value) for each in sink.constants]
        self._constants = [(where, where.parsed(text)) for where, text in constants]
        if sink.steering_topic is not None:
            inputs.listen("steering", Topic(topic=sink.steering_topic, type=sink.type), self._steer)
        for name, feed in inputs.feeds.items():
            if feed.topic == self.topic:
                raise InputError(f"command.topic: {self.topic} is also the topic of {name}")
        # Reliable, which suits best-effort subscribers too; an old command is never sent again.
        self._publisher = node.create_publisher(kind, self.topic, 1)
        self.dead_man = None
        if sink.dead_man:
            stop = self._written(kind(), Drive(-braking, 0.0), Time())
            self.dead_man = DeadMan(node.get_namespace(), self.topic, self.type, stop)

    def send(self, drive: Drive | None, stamp: Any) -> None:
        self._commanding = drive is not None
        if self.dead_man is not None:
            self.dead_man.tick(self._commanding)
        if drive is not None:
            self._publisher.publish(self._written(self._message, drive, stamp))

    def _written(self, message: Any, drive: Drive, stamp: Any) -> Any:
        sink = self._sink
        for where, constant in self._constants:
            where.write(message, constant)
        for target, value in (
            (self._speed, drive.speed * sink.speed_scale),
            (self._acceleration, drive.acceleration * sink.acceleration_scale),
        ):
            if target is not None:
                target.write(message, value)
                for owner in target.owners(message):
                    if (old := stamp_of(owner)) is not None:
                        old.sec, old.nanosec = stamp.sec, stamp.nanosec
        return message

    def _steer(self, message: Any) -> None:
        if not self._commanding:
            self._publisher.publish(message)
        self._message = message
