"""The description of one vehicle's nodes, and the launch file that starts it."""

import os
import shutil
import signal
from importlib.util import find_spec
from pathlib import Path

import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.ros.domain import confined_environment
from platoon_cacc.ros.vehicle import vehicle_processes

LAUNCH_FILE = Path(__file__).parents[2] / "launch" / "vehicle.launch.py"


def test_a_follower_has_the_cars_settings_listens_to_the_one_ahead_and_starts_disengaged():
    adapter, cacc = vehicle_processes(vehicle="3", driver="f1tenth", time_gap="1.5", gains="")
    assert (adapter.namespace, cacc.namespace) == ("/vehicle_3", "/vehicle_3")
    assert cacc.remaps == {"beacon_in": "/vehicle_2/beacon"}
    assert adapter.parameters["time_gap"] == cacc.parameters["time_gap"] == 1.5
    assert cacc.parameters["supervisor.stop_braking"] == 1.0
    assert not cacc.parameters.get("start_engaged")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vehicle": "1"}, "driver is missing"),
        ({"vehicle": "-1", "driver": "car"}, "vehicle must be from 0"),
        ({"vehicle": "1", "driver": "car", "timegap": "1"}, "did you mean 'time_gap'"),
        ({"vehicle": "1", "driver": "car", "kd": "0.05"}, "unstable"),
        ({"vehicle": "1", "driver": "car", "scenario": "reference"}, "no meaning for vehicle 1"),
        ({"vehicle": "0", "driver": "f1tenth", "scenario": "reference"}, "drives at 20 m/s"),
        ({"vehicle": "1", "driver": "car", "driver_namespace": "a b"}, "must be a ROS name"),
        ({"vehicle": "0", "driver": "car", "dropouts": "5"}, "no meaning for vehicle 0"),
        ({"vehicle": "1", "driver": "car", "blackout": "5:2"}, "must be after start"),
        (
            {"vehicle": "1", "driver": "car", "output": "x", "record": "false"},
            "without a recording",
        ),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(arguments, message):
    with pytest.raises(InputError, match=message):
        vehicle_processes(**arguments)


def test_beacons_pass_the_radio_and_the_relay_and_every_node_is_confined(tmp_path):
    radio = "{key_file: k, addresses: [192.0.2.1, 192.0.2.2]}"
    (path := tmp_path / "car.yaml").write_text(f"base: car\nradio: {radio}\n")
    arguments = {"vehicle": 1, "driver": str(path), "dropouts": "0", "output": str(tmp_path)}
    with pytest.raises(InputError, match="k: no such file"):
        vehicle_processes(**arguments)
    (tmp_path / "k").write_text(key := bytes(range(32)).hex())
    processes = {each.name: each for each in vehicle_processes(**arguments)}
    assert list(processes) == ["adapter", "cacc", "radio", "relay", "recorder"]
    assert processes["relay"].remaps["beacon_in"] == "/vehicle_1/beacon_in"
    assert processes["cacc"].parameters["motion_topic"] == "/vehicle_1/motion_relayed"
    assert processes["cacc"].remaps == {"beacon_in": "/vehicle_1/beacon_relayed"}
    assert all(each.environment == confined_environment() for each in processes.values())
    assert key not in str(processes)
    with pytest.raises(InputError, match="has none for vehicle 2"):
        vehicle_processes(**arguments | {"vehicle": 2})
    (tmp_path / "vehicle_1").mkdir()
    with pytest.raises(InputError, match="never overwritten"):
        vehicle_processes(**arguments)


@pytest.mark.parametrize(
    ("arguments", "ahead", "leader"),
    [
        ({}, "/vehicle_2/motion", None),
        ({"law": "path"}, "/vehicle_2/motion", "/vehicle_0/motion"),
        ({"law": "path", "dropouts": 1}, "/vehicle_3/motion_relayed", "/vehicle_3/leader_relayed"),
        (
            {"law": "path", "beacon_topic": "beacon_in"},
            "/vehicle_3/motion_in",
            "/vehicle_3/leader_in",
        ),
    ],
)
def test_motion_takes_the_way_of_the_beacons(arguments, ahead, leader):
    _, cacc, *relay = vehicle_processes(vehicle=3, driver="car", **arguments)
    assert (cacc.parameters["motion_topic"], cacc.parameters.get("leader_topic")) == (ahead, leader)
    assert all(each.remaps["leader_in"] == "/vehicle_0/motion" for each in relay)


def test_only_a_leader_does_without_a_range(tmp_path):
    (path := tmp_path / "blind.yaml").write_text("base: car\nrange:\n")
    assert [p.name for p in vehicle_processes(vehicle=0, driver=str(path))] == ["adapter", "leader"]
    with pytest.raises(InputError, match="range is missing"):
        vehicle_processes(vehicle=1, driver=str(path))


@pytest.mark.skipif(find_spec("rclpy") is None, reason="needs ROS 2")
def test_a_driven_leader_beacons_its_acceleration_and_is_never_commanded(probe, start):
    from geometry_msgs.msg import AccelStamped
    from nav_msgs.msg import Odometry
    from std_srvs.srv import Trigger

    from platoon_cacc.msg import Beacon

    for process in vehicle_processes(vehicle=0, driver="car"):
        start(*process.command())
    publisher = probe.node.create_publisher(Odometry, "/vehicle_0/odom", 1)
    began = probe.node.get_clock().now()

    def speed_up():
        odometry, now = Odometry(), probe.node.get_clock().now()
        odometry.header.stamp = now.to_msg()
        odometry.twist.twist.linear.x = 0.75 * (now - began).nanoseconds * 1e-9
        publisher.publish(odometry)

    probe.node.create_timer(0.02, speed_up)
    beacons = probe.listen(Beacon, "/vehicle_0/beacon")
    commands = probe.listen(AccelStamped, "/vehicle_0/cmd_accel")
    probe.until(lambda: sum(abs(beacon.command - 0.75) < 0.02 for beacon in beacons) >= 10)
    assert {beacon.sender for beacon in beacons} == {0}
    assert [b.sequence for b in beacons] == sorted({b.sequence for b in beacons})
    assert not probe.call(Trigger, "/vehicle_0/engage").success
    assert commands == []


@pytest.mark.skipif(
    find_spec("launch_ros") is None or shutil.which("ros2") is None,
    reason="needs launch_ros and the ros2 command",
)
@pytest.mark.parametrize(
    ("send", "number", "options"),
    [
        (os.killpg, signal.SIGINT, ()),
        (os.killpg, signal.SIGQUIT, ()),
        (os.kill, signal.SIGKILL, ()),
        (os.kill, signal.SIGKILL, ("emulate_tty:=true", "--launch-prefix", "timeout 600")),
    ],
    ids=["Ctrl-C", "Ctrl-backslash", "killed", "killed, with a prefix"],
)
def test_ros2_launch_drives_a_follower_and_stops_it_however_it_ends(
    probe, start, tmp_path, send, number, options
):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Range
    from std_srvs.srv import Trigger

    arguments = ("vehicle:=1", "driver:=small_car", "driver_namespace:=/mine", "output:=out")
    job = start("ros2", "launch", LAUNCH_FILE, *arguments, *options)
    odometry, sent = Odometry(), probe.listen(Twist, "/mine/cmd_vel")
    odometer = probe.node.create_publisher(Odometry, "/mine/odom", 1)
    sensor = probe.node.create_publisher(Range, "/mine/front_range", 1)

    def drive():
        odometry.twist.twist.linear.x = sent[-1].linear.x if sent else 0.0
        odometer.publish(odometry)
        sensor.publish(Range(max_range=4.0, range=3.0))

    probe.node.create_timer(0.02, drive)
    probe.until(lambda: "OFF: disengaged" in job.out and "recording to" in job.out)
    assert sent == []
    probe.until(lambda: probe.call(Trigger, "/vehicle_1/engage").success)
    probe.until(lambda: sent and sent[-1].linear.x > 0.5)
    nodes = job.nodes()
    assert len(nodes) == 3
    send(job.pid, number)
    try:
        probe.until(lambda: job.poll() is not None and not any(map(is_running, nodes.values())))
    finally:
        for pid in filter(is_running, nodes.values()):
            os.kill(pid, signal.SIGTERM)
    assert job.finish() == 0 or number != signal.SIGINT
    assert sent[-1].linear.x == 0
    assert (tmp_path / "out" / "vehicle_1" / "metadata.yaml").exists()


def is_running(pid):
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())  # a zombie has none
    except OSError:
        return False
