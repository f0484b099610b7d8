"""What must hold in every kind of install. `colcon test` runs this file too."""

import subprocess
import sys
from pathlib import Path

import pytest

from platoon_cacc.data.shipped import config_dir, share_dir
from platoon_cacc.ros.messages import ensure_messages

CHECKOUT = Path(__file__).resolve().parents[2]
ROUND_TRIP = """
from platoon_cacc.msg import Beacon
from rclpy.serialization import deserialize_message, serialize_message
print(deserialize_message(serialize_message(Beacon(command=1.5)), Beacon).command)
"""


@pytest.fixture
def messages():
    pytest.importorskip("rclpy", reason="needs ROS 2")
    ensure_messages()


@pytest.mark.parametrize("folder", ["config", "launch", "msg"])
def test_every_shipped_file_is_found(folder):
    files = [
        path.relative_to(CHECKOUT)
        for path in (CHECKOUT / folder).rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    ]
    assert files
    assert [file for file in files if not (share_dir() / file).is_file()] == []


def test_the_settings_are_found():
    assert list(config_dir().glob("gains/*.yaml"))
    assert list(config_dir().glob("scenarios/*.yaml"))


def test_the_source_folder_does_not_hide_the_messages(messages):
    assert subprocess.check_output([sys.executable, "-c", ROUND_TRIP], cwd=CHECKOUT) == b"1.5\n"


def test_every_executable_is_where_ros2_run_looks_and_has_its_main(messages):
    from ament_index_python.packages import get_package_prefix

    folder = Path(get_package_prefix("platoon_cacc"), "lib", "platoon_cacc")
    script = "import runpy, sys; print(*(runpy.run_path(f)['main'].__name__ for f in sys.argv[1:]))"
    executables = [path for path in folder.iterdir() if path.is_file()]
    assert {"cacc_node", "platoon-cacc"} <= {path.name for path in executables}
    printed = subprocess.check_output([sys.executable, "-c", script, *executables], text=True)
    assert printed.split() == ["main"] * len(executables)
    assert b"simulate" in subprocess.check_output([folder / "platoon-cacc", "--help"])
