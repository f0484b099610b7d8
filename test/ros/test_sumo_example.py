"""The unchanged controller and the adapter, on a plant that is not ours."""

import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from importlib.util import find_spec

from platoon_cacc.data.shipped import share_dir


@pytest.mark.skipif(find_spec("libsumo") is None, reason="needs libsumo")
def test_sumo_cars_follow_damp_a_dip_and_stop_behind_a_hard_stop(start, ros_domain, tmp_path):
    job = start(sys.executable, share_dir() / "examples/sumo/run.py", "-o", "out")
    assert job.finish() == 0, job.err
    assert "SUMO counted 0 cars in a collision" in job.out
    table = np.genfromtxt(tmp_path / "out/sumo.csv", delimiter=",", names=True)
    speeds = np.array([table[f"speed_{number}"] for number in range(3)])
    gaps = np.array([table[f"gap_{number}"] for number in (1, 2)])
    hard_stop = np.flatnonzero(speeds[0] > 19.5)[-1]
    dips = 20 - speeds[:, :hard_stop].min(axis=1)
    assert dips[0] == pytest.approx(6, abs=0.5)
    assert dips[0] > dips[1] > dips[2] > 3
    assert gaps[:, hard_stop] == pytest.approx([24, 24], abs=1.5)
    assert speeds[:, -1].max() < 0.3
    assert gaps.min() > 2
    assert gaps[:, -1].max() < 6
