"""What a recorder leaves behind, even if it is killed."""

import contextlib

import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor, ParameterEvent
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import LaserScan, PointCloud2
from std_msgs.msg import Empty

from platoon_cacc.analysis.read import read_run
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import open_bag, read_speed
from platoon_cacc.msg import Guarantee, Measurement
from platoon_cacc.ros.record.definitions import definition_of
from platoon_cacc.ros.support import qos
from platoon_cacc.scenario.driver import load_car


def count(path, topic):
    with contextlib.suppress(InputError), open_bag(path) as bag:
        return len(bag.read({topic: []})[topic]["log_time"])
    return 0


@pytest.mark.parametrize(
    "kind", [Odometry, LaserScan, PointCloud2, ParameterDescriptor, ParameterEvent, Empty]
)
def test_a_definition_from_the_class_has_the_hash_of_the_real_one(kind):
    name, store = definition_of(kind)
    assert store.hash_rihs01(name) == get_typestore(Stores.ROS2_JAZZY).hash_rihs01(name)


def test_a_killed_recorder_has_written_what_it_was_given(start_node, probe, tmp_path):
    of_a_run = start_node("record.recorder", bag="run", wall_clock=True)
    arguments = {"driver": "small_car", "driver_namespace": "/mine", "vehicle": 1, "dropouts": 3}
    of_a_car = start_node(
        "record.car_recorder", "-r", "__ns:=/vehicle_1", output="day", **arguments
    )
    odometer = probe.node.create_publisher(Odometry, "/mine/odom", 1)
    adapter = probe.node.create_publisher(Measurement, "/vehicle_1/measurement", 1)

    controller = probe.node.create_publisher(Guarantee, "/vehicle_1/guarantee", qos.CHANGES)
    controller.publish(Guarantee(vehicle=1))  # before the recorder listens

    def measure():
        odometry, measurement = Odometry(), Measurement(speed=1.25, has_target=True, gap=2.0)
        odometry.header.stamp = measurement.header.stamp = probe.node.get_clock().now().to_msg()
        odometry.twist.twist.linear.x = 1.5
        odometer.publish(odometry)
        adapter.publish(measurement)

    probe.node.create_timer(0.2, measure)  # so slowly that no buffer fills by itself
    car = tmp_path / "day" / "vehicle_1"
    probe.until(lambda: min(count(car, "/mine/odom"), count(car, "/vehicle_1/measurement")) > 2)
    probe.until(lambda: count(tmp_path / "run", "/platoon/settings"))
    probe.until(lambda: count(car, "/vehicle_1/guarantee"))
    for job in (of_a_run, of_a_car):
        job.kill()
        job.wait()

    record = read_run(tmp_path / "day")
    assert set(record.vehicles[1].speed.value) == {1.25} and record.missing
    assert record.vehicles[1].setup == load_car("small_car").scenario.setups[1]
    assert record.scenario.member(1).link.dropouts == 3
    with open_bag(car) as bag:
        assert set(read_speed(bag, "/mine/odom").speed) == {1.5}
        (text,) = bag.read({"/vehicle_1/driver": ["data"]})["/vehicle_1/driver"]["data"]
    assert yaml.safe_load(text)["namespace"] == "/mine"
