"""The graph on the wall clock, with a vehicle that the simulator leaves out."""

import os
import signal

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from sensor_msgs.msg import Range
from visualization_msgs.msg import MarkerArray

from platoon_cacc.analysis.read import read_run
from platoon_cacc.data.shipped import config_dir
from platoon_cacc.msg import Beacon, Measurement, PlatoonState
from platoon_cacc.ros.domain import claim_domain

MIXED = """
vehicles: 4
duration: 7
external: [2]
leader: {initial_speed: 5, commands: [{start: 0, end: 1, acceleration: 1}]}
"""


def test_real_and_simulated_vehicles_drive_together(start_run, probe_in, tmp_path):
    with claim_domain() as free:  # the run claims it next, and inherits the loopback settings
        probe = probe_in(free.number)
    (tmp_path / "mixed.yaml").write_text(MIXED)
    job = start_run("mixed.yaml", "--view", "--json", "-o", "out", domain=free.number)
    rviz = yaml.safe_load((config_dir() / "rviz" / "platoon.rviz").read_text())
    rviz = rviz["Visualization Manager"]
    pictures = probe.listen(MarkerArray, rviz["Displays"][0]["Topic"]["Value"], 1)
    ranges = probe.listen(Range, "/vehicle_2/virtual_range", 10)
    states = probe.listen(PlatoonState, "/platoon/state")
    heard = probe.listen(Beacon, "/vehicle_2/beacon_in")

    probe.until(lambda: ranges)
    assert ranges[0].range == pytest.approx(2 + 0.7 * 5) and not states
    sensor = probe.node.create_publisher(Measurement, "/vehicle_2/measurement", 1)
    probe.node.create_timer(0.02, lambda: sensor.publish(Measurement(speed=4.0)))
    probe.until(lambda: len(states) > 200 and pictures and heard)
    assert {beacon.sender for beacon in heard} == {1}
    assert ranges[-1].range > ranges[0].range + 1.5  # it is slower than the one ahead
    assert max(state.speed[1] for state in states) > 5.3 and states[-1].speed[3] < 5
    bodies = [marker for marker in pictures[-1].markers if marker.ns == "vehicles"]
    assert np.diff([body.pose.position.x for body in bodies]).max() < -4 and len(bodies) == 4
    assert bodies[0].header.frame_id == rviz["Global Options"]["Fixed Frame"]

    os.kill(job.nodes()["cacc_nodes"], signal.SIGSTOP)
    probe.until(lambda: "/vehicle_3/cacc is silent" in job.err)
    probe.until(lambda: job.poll() is not None)
    assert job.finish() == 0, job.err
    leader, first, real, last = read_run(tmp_path / "out" / "bag").vehicles
    assert len(leader.speed.value) == 701
    assert first.lapse.known() and not real.lapse
    assert leader.speed.value[-1] == pytest.approx(6)
    assert np.median(real.speed.value) == 4
    assert first.speed.value[-1] == last.speed.value[-1] == 0
