"""launch/platoon.launch.py under the real `ros2 launch`."""

import os
import re
import shutil
import signal
import time
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which the ROS wheels lack")

from platoon_cacc.analysis.read import read_run
from platoon_cacc.msg import PlatoonState
from platoon_cacc.scenario.options import OPTIONS

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
BY_PATH = ("ros2", "launch", Path(__file__).parents[2] / "launch" / "platoon.launch.py")


@pytest.fixture
def launch(start, tmp_path):
    environment = os.environ | {
        "ROS_DOMAIN_ID": "",
        "ROS_LOG_DIR": str(tmp_path / "log"),
        "PYTHONUNBUFFERED": "1",
    }
    by_name = ("ros2", "launch", "platoon_cacc", "platoon.launch.py")
    return lambda *arguments, command=by_name: start(*command, *arguments, env=environment)


def test_it_ends_by_itself_with_a_bag_and_a_report(launch, tmp_path):
    job = launch("vehicles:=3", "duration:=2", "dropouts:=1", "plain:=true", "output:=my run")
    assert job.finish() == 0, job.out
    assert "[ERROR]" not in job.out
    record = read_run(tmp_path / "my run" / "bag")
    assert record.scenario.run.plain
    assert record.vehicles[2].delivered.value.tolist() == [0, 1] * 20
    assert (tmp_path / "my run" / "report.html").exists()


def test_a_node_that_dies_is_named(launch, tmp_path):
    job = launch("vehicles:=2", "output:=out")
    job.until((tmp_path / "out" / "bag").exists)
    os.kill(job.nodes()["relay_node"], signal.SIGKILL)
    assert job.finish() == 1
    assert "the node /platoon/relay died" in job.out


def test_arguments_are_described_and_checked(launch):
    shown, misspelt = launch("--show-args"), launch("dropout:=3")
    assert shown.finish() == 0
    assert all(f"'{name}':" in shown.out for name in (*OPTIONS, "scenario", "output", "pace"))
    assert "no description given" not in shown.out
    assert misspelt.finish() == 1
    assert "did you mean 'dropouts'" in misspelt.out


def test_the_nodes_can_run_under_a_prefix(launch, tmp_path):
    prefix = ("--launch-prefix", "timeout 600", "--launch-prefix-filter", ".*simulator")
    job = launch("vehicles:=2", "duration:=1", "output:=out", *prefix, command=BY_PATH)
    assert job.finish() == 0, job.out
    assert (tmp_path / "out" / "report.html").exists()


def test_ctrl_c_again_and_again_ends_it_with_a_readable_bag(launch, probe_in, tmp_path):
    job = launch("vehicles:=2", "duration:=600", "output:=out", command=BY_PATH)
    probe = probe_in(int(job.until(lambda: re.search(r"ROS_DOMAIN_ID=(\d+)", job.out))[1]))
    states = probe.listen(PlatoonState, "/platoon/state")
    probe.until(lambda: len(states) > 50)
    # Each comes as soon as launch has answered the last, so that it finds launch at work.
    sent, deadline = 0, time.monotonic() + 90
    while sent < 50 and "process has" not in (out := job.out) and time.monotonic() < deadline:
        if out.count("user interrupted") == sent:
            job.ctrl_c()
            sent += 1
    assert job.finish() == 0
    assert job.out.count("process has finished cleanly") == 4
    assert read_run(tmp_path / "out" / "bag").span()[1] >= 0.5
