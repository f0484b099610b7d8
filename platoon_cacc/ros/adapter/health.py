"""What is wrong between the adapter and the driver, by the name of the topic.

ROS itself says nothing when two ends of a topic differ in type: they just never meet.
"""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from platoon_cacc.ros import topics
from platoon_cacc.ros.adapter import dead_man
from platoon_cacc.ros.adapter.inputs import Feed
from platoon_cacc.ros.onboard.health import ERROR, OK, WARN

Finding = tuple[bytes, str]  # level and message
CLOCK_TOLERANCE = 0.1  # s by which a stamp may lie in the future


def shared(feed: Feed, own: list[Any]) -> Finding:
    """Vehicles share one network, so two of them may well be using the same topic."""
    return ERROR, (
        f"{feed.topic} has {len(own)} publishers ({_names(own)}), so it is not believed; "
        "give each vehicle's driver a namespace of its own"
    )


def _unconnected(node: Node, feed: Feed, level: bytes) -> Finding | None:
    publishers = node.get_publishers_info_by_topic(feed.topic)
    if any(each.topic_type == feed.type for each in publishers):
        return None
    if publishers:
        return ERROR, f"{feed.topic} carries {publishers[0].topic_type}, not {feed.type}"
    return level, f"{feed.topic} is silent: nothing publishes it"


def of_input(
    node: Node, feed: Feed, now: float, age: float, timeout: float, use_stamp: bool
) -> Finding:
    """`age` is that of the last value that was believed."""
    transit = feed.transit if use_stamp else 0.0
    clocks = "check the clocks and use_sim_time, or set use_stamp: false"
    if now - feed.heard_at > timeout:
        silent = ERROR, f"{feed.topic} is silent, though it has a publisher"
        return _unconnected(node, feed, ERROR) or silent
    if age > timeout and transit > timeout / 2:
        return ERROR, f"{feed.topic} has old stamps; {clocks}"
    if age > timeout:
        return ERROR, f"{feed.topic} has no usable value; check its field and scale"
    if transit < -CLOCK_TOLERANCE:
        return WARN, f"{feed.topic} has stamps from the future; {clocks}"
    return OK, f"{feed.topic} arrives"


def of_takeover(node: Node, feed: Feed) -> Finding:
    """Silence is no fault here: many such topics speak only when there is something to say."""
    return _unconnected(node, feed, WARN) or (OK, f"{feed.topic} is watched")


def of_command(node: Node, topic: str, kind: str) -> Finding:
    subscribers = node.get_subscriptions_info_by_topic(topic)
    listeners = [each for each in subscribers if each.node_name != topics.RECORDER]
    for each in listeners:
        if each.topic_type != kind:
            return ERROR, f"{_names([each])} expects {each.topic_type} on {topic}, not {kind}"
        if each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            return ERROR, f"{_names([each])} wants {topic} latched, which a command never is"
    if not listeners:
        return ERROR, f"nothing listens to {topic}"
    # DDS still lists the adapter that was killed before this one.
    ours = [(node.get_namespace(), name) for name in (node.get_name(), dead_man.NAME)]
    publishers = node.get_publishers_info_by_topic(topic)
    if others := [each for each in publishers if (each.node_namespace, each.node_name) not in ours]:
        return WARN, f"{topic} has more than one publisher: also {_names(others)}"
    return OK, f"{topic} has a listener"


def _names(endpoints: list[Any]) -> str:
    return ", ".join(sorted(f"{e.node_namespace.rstrip('/')}/{e.node_name}" for e in endpoints))
