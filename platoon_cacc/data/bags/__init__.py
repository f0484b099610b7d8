"""Reads rosbag2 bags from Humble onward, whole or damaged, and ROS 1 bags, without ROS."""

from platoon_cacc.data.bags.bag import Bag, open_bag
from platoon_cacc.data.bags.files import is_bag
from platoon_cacc.data.bags.records import Columns, Topic
from platoon_cacc.data.bags.speeds import Speed, read_speed, read_speeds, speed_topics

__all__ = [
    "Bag",
    "Columns",
    "Speed",
    "Topic",
    "is_bag",
    "open_bag",
    "read_speed",
    "read_speeds",
    "speed_topics",
]
