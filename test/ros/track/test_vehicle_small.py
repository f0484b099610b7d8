"""1/10 cars with only Odometry, a noisy 10 Hz Range and a Twist, on the wall clock."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from platoon_cacc.data.shipped import share_dir
from platoon_cacc.ros.vehicle_fleet import Fleet

EXAMPLE = share_dir() / "examples/small_car"
PATIENCE = 90.0  # s; only a test that fails waits this long


def start_car(fleet, folder, number, scenario, prefix=()):
    car = [sys.executable, EXAMPLE / "pretend_car.py", number, folder]
    fleet.start(f"car_{number}", [*prefix, *car])
    fleet.start_vehicle(number, prefix, driver="small_car", scenario="" if number else scenario)


def history(folder, number):
    """The car's own record, without a line that it is still writing."""
    lines = (folder / f"car_{number}.csv").read_text().split("\n")[:-1]
    return np.genfromtxt(lines, delimiter=",", names=True, ndmin=1)


def speed(folder, number):
    return float((folder / f"car_{number}.csv").read_text().split("\n")[-2].split(",")[1])


def mode(fleet, number):
    return fleet.log(f"cacc_{number}").strip().rpartition("]: ")[2]


def test_a_small_car_moves_off_keeps_its_gap_and_stops_behind_a_hard_stop(ros_domain, tmp_path):
    with Fleet(tmp_path, {}) as fleet:
        for number in (0, 1):
            start_car(fleet, tmp_path, number, str(EXAMPLE / "lap.yaml"))
        fleet.engage(1, 0)
        fleet.wait(lambda: "is over" in fleet.log("leader_0"), "the lap", PATIENCE)
        fleet.wait(lambda: speed(tmp_path, 1) < 0.01, "the follower to stop", PATIENCE)
    leader, follower = history(tmp_path, 0), history(tmp_path, 1)
    hard_stop = leader["time"][leader["speed"] > 1.3][-1]
    cruising = follower[(hard_stop - 1 < follower["time"]) & (follower["time"] < hard_stop)]
    assert cruising["speed"].mean() == pytest.approx(1.5, abs=0.2)
    assert (cruising["gap"] - 1.2 * cruising["speed"]).mean() == pytest.approx(0.5, abs=0.2)
    dip = follower[(hard_stop - 7 < follower["time"]) & (follower["time"] < hard_stop)]
    assert 0.65 < dip["speed"].min() < 1.2
    assert follower["speed"].min() >= 0
    assert follower["gap"].min() > 0.2
    assert follower["gap"][-1] < 1.2


def run(*command):
    subprocess.run(command, check=True, capture_output=True, text=True)


JAM = (
    "add table inet jammer; "
    "add chain inet jammer receiver { type filter hook input priority 0; }; "
    "add rule inet jammer receiver iifname radio drop"
)


@pytest.mark.skipif(shutil.which("nft") is None, reason="needs nft (apt install nftables)")
def test_three_hosts_lose_their_link_recover_and_survive_a_killed_controller(
    hosts, over_the_network, tmp_path
):
    hosts = hosts[:3]
    scenario = tmp_path / "waves.yaml"
    times, speeds = list(range(0, 600, 3)), [1.2, 0.8] * 100
    scenario.write_text(f"leader:\n  times: {times}\n  speeds: {speeds}\n")
    with Fleet(tmp_path, over_the_network) as fleet:

        def both(wanted):
            fleet.wait(lambda: mode(fleet, 1) == mode(fleet, 2) == wanted, wanted, PATIENCE)

        for number, host in enumerate(hosts):
            start_car(fleet, tmp_path, number, str(scenario), host)
        fleet.engage(2, 1, 0, prefix=hosts[0])
        fleet.wait(lambda: speed(tmp_path, 2) > 0.7, "the last car to move", PATIENCE)
        both("COOPERATIVE: at normal gap")

        for host in hosts:
            run(*host, "nft", JAM)
        both("FALLBACK: link lost")
        for wanted in (lambda v: v < 0.9, lambda v: v > 1.0):  # it still follows the waves
            fleet.wait(lambda wanted=wanted: wanted(speed(tmp_path, 1)), "a wave", PATIENCE)
        both("FALLBACK: link lost")
        for host in hosts:
            run(*host, "nft", "flush table inet jammer")
        both("COOPERATIVE: at normal gap")

        # The leader stops too, so a car that kept its last speed would run into it.
        assert speed(tmp_path, 1) > 0.6
        fleet.processes["cacc_1"].kill()
        fleet.processes["adapter_0"].terminate()
        fleet.wait(lambda: max(speed(tmp_path, n) for n in range(3)) < 0.01, "rest", PATIENCE)
        assert "the controller has gone quiet" in fleet.log("adapter_1")
    for number in (1, 2):
        assert history(tmp_path, number)["gap"].min() > 0.2
