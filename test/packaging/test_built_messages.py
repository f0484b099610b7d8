"""The generated messages are found wherever Python starts."""

import subprocess
import sys

import pytest

from platoon_cacc.scenario.shipped import share_dir

ROUND_TRIP = """
from platoon_cacc.ros.messages import ensure_messages
ensure_messages()
from platoon_cacc.msg import Beacon
from rclpy.serialization import deserialize_message, serialize_message
print(deserialize_message(serialize_message(Beacon(command=1.5)), Beacon).command)
"""


def test_the_source_folder_does_not_hide_the_messages():
    pytest.importorskip("rclpy", reason="needs ROS 2")
    printed = subprocess.check_output([sys.executable, "-c", ROUND_TRIP], cwd=share_dir())
    assert printed == b"1.5\n"
