"""Subscriptions that pass messages on undecoded, with their time of arrival."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription


def subscribe_raw(
    node: Node, kind: Any, topic: str, callback: Callable[[bytes, int], None], qos: Any
) -> Subscription:
    """`callback` gets the bytes, and the system time in nanoseconds at which DDS received them.

    Humble does not tell a callback that, so there it is the time at which they were taken.
    """

    def with_info(data: bytes, info: dict[str, int]) -> None:
        callback(data, info["received_timestamp"] or time.time_ns())

    def without(data: bytes) -> None:
        callback(data, time.time_ns())

    return node.create_subscription(
        kind, topic, with_info if has_message_info() else without, qos, raw=True
    )


def take_the_rest(subscription: Subscription) -> None:
    """Pass on what is still waiting for a subscription from `subscribe_raw`."""
    while taken := subscription.handle.take_message(subscription.msg_type, True):
        subscription.callback(*taken[: 1 + has_message_info()])


def has_message_info() -> bool:
    """Whether a subscription's callback may take the message info as a second argument."""
    return hasattr(Subscription, "CallbackType")
