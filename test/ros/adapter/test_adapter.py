"""The adapter as a process, between a driver and a controller that the test plays."""

import itertools
import math
import os
import signal
import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, Range
from std_msgs.msg import Bool, Float32MultiArray, Int32
from std_srvs.srv import Trigger

from platoon_cacc.core.errors import InputError
from platoon_cacc.msg import Command, Measurement
from platoon_cacc.ros.adapter.fields import Field, message_type
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.stamps import seconds, to_stamp


class Bench:
    """Publishes every message in `feeds` at 50 Hz, and hears what the adapter says."""

    def __init__(self, probe, start_node, tmp_path):
        self.probe, self._start_node, self._file = probe, start_node, tmp_path / "mine.yaml"
        self.feeds, self.stamp_offset = {}, 0.0
        self.measurements = probe.listen(Measurement, "/car/measurement")
        self._reports = probe.listen(DiagnosticArray, "/diagnostics")
        probe.node.create_timer(0.02, self._publish)

    def start(self, text):
        self._file.write_text(text)
        self.adapter = self._start_node("adapter.node", "-r", "__ns:=/car", driver=self._file)

    def feed(self, topic, message, qos=10):
        publisher = self.probe.node.create_publisher(type(message), f"/car/{topic}", qos)
        self.feeds[topic] = (publisher, message)
        return message

    def _publish(self):
        for publisher, message in self.feeds.values():
            if hasattr(message, "header"):
                message.header.stamp = self.probe.node.get_clock().now().to_msg()
                message.header.stamp.sec += int(self.stamp_offset)
            publisher.publish(message)

    def next(self, messages, condition=lambda message: True):
        """The first message from now on that meets the condition."""
        messages.clear()
        return self.probe.until(lambda: next(filter(condition, messages), None))

    def reported(self, text):
        self.next(self._reports, lambda report: any(text in s.message for s in report.status))

    def small_car(self, more=""):
        """Following at 1 m/s, 3 m behind a target."""
        self.start(f"base: small_car\n{more}")
        self.odometry = self.feed("odom", Odometry())
        self.odometry.twist.twist.linear.x = 1.0
        self.feed("front_range", Range(max_range=4.0, range=3.0), qos_profile_sensor_data)
        self.command = self.feed("command", Command())
        return self.probe.listen(Twist, "/car/cmd_vel", qos_profile_sensor_data)


@pytest.fixture
def bench(probe, start_node, tmp_path):
    return Bench(probe, start_node, tmp_path)


def test_any_field_of_any_message_is_scaled_into_the_measurement_with_its_true_age(bench):
    bench.start("""
        speed: {topic: wheels, type: std_msgs/Int32, field: data, scale: 0.01}
        acceleration: {topic: imu, type: sensor_msgs/Imu, field: linear_acceleration.y, scale: -1}
        range: {topic: radar, type: std_msgs/Float32MultiArray, field: "data[0]", offset: 2.5}
        range_rate: {topic: radar, type: std_msgs/Float32MultiArray, field: "data[1]", latency: 0.1}
        command: {topic: u, type: std_msgs/Float64, acceleration_field: data}
        controller: {kp: 0.2, kd: 0.7}
    """)
    bench.feed("wheels", Int32(data=1250))
    bench.feed("imu", Imu(), qos_profile_sensor_data).linear_acceleration.y = 0.5
    radar = bench.feed("radar", Float32MultiArray(data=[22.5, -0.25]))
    m = bench.next(bench.measurements, lambda m: m.age < 0.2 and abs(m.gap - 20) < 0.2)
    assert (m.speed, m.acceleration, m.has_target, m.gap_rate) == (12.5, -0.5, True, -0.25)
    assert m.age >= 0.1
    radar.data = []
    bench.next(bench.measurements, lambda m: not m.has_target)
    bench.stamp_offset = -30
    bench.reported("/car/imu has old stamps")
    assert bench.next(bench.measurements).age > 0.5


def test_it_commands_only_while_engaged_keeps_the_steering_and_yields_to_a_takeover(bench, probe):
    sent = bench.small_car("""
command: {steering_topic: steer, stop_on_disengage: false, timeout: 1.0}
takeover: [{topic: pedal, type: std_msgs/Bool, field: data, values: [true]}]
""")
    calls = []

    def disengage(request, response):
        calls.append(request)
        return response

    probe.node.create_service(Trigger, "/car/disengage", disengage)
    pedal, steering = bench.feed("pedal", Bool()), bench.feed("steer", Twist())
    steering.linear.x, steering.angular.z, bench.command.acceleration = 0.125, 0.25, 0.5
    bench.next(bench.measurements)
    assert bench.next(sent) == steering

    bench.command.engaged = True
    assert bench.next(sent, lambda twist: twist.linear.x > 1.1).angular.z == 0.25
    steering.angular.z = -0.5
    assert bench.next(sent, lambda twist: twist.angular.z == -0.5).linear.x > 1.1

    pedal.data = True
    bench.reported("taken over, says /car/pedal")
    probe.until(lambda: calls)
    pedal.data = False
    sent.clear()
    probe.until(lambda: len(sent) > 25)
    assert all(twist == steering for twist in sent)  # the controller still says "engaged"

    del bench.feeds["steer"]
    bench.reported("/car/steer is silent")
    bench.reported("no measurement is published")


@pytest.mark.parametrize("cause", ["the controller goes quiet", "the adapter is ended"])
def test_it_brings_the_vehicle_to_rest(bench, probe, cause):
    sent = bench.small_car()
    bench.next(bench.measurements)
    assert sent == []
    bench.command.engaged = True
    bench.next(sent, lambda twist: twist.linear.x > 0.9)
    if cause == "the adapter is ended":
        bench.adapter.send_signal(signal.SIGINT)
        bench.adapter.terminate()
    else:
        del bench.feeds["command"]

    speeds, twist = [], bench.odometry.twist.twist

    def follow():
        speeds.extend(message.linear.x for message in sent)
        sent.clear()
        twist.linear.x = speeds[-1] if speeds else 1.0
        return twist.linear.x == 0

    probe.until(follow)
    assert speeds == sorted(speeds, reverse=True)
    assert len(set(speeds)) > 5  # a ramp, not a step
    if cause == "the adapter is ended":
        probe.until(lambda: bench.adapter.poll() is not None)
        assert bench.adapter.finish() == 0
    else:
        bench.reported("the controller has gone quiet")


def test_a_wrong_type_a_silent_topic_and_a_shared_one_are_named(bench, probe):
    bench.start("base: small_car")
    bench.feed("odom", Twist())
    probe.listen(TwistStamped, "/car/cmd_vel")
    for text in (
        "/car/odom carries geometry_msgs/msg/Twist, not nav_msgs/msg/Odometry",
        "/car/front_range is silent: nothing publishes it",
        "/probe expects geometry_msgs/msg/TwistStamped on /car/cmd_vel, not",
    ):
        probe.until(lambda text=text: text in bench.adapter.err)
    assert bench.measurements == []
    bench.feed("front_range", Range(max_range=4.0, range=math.inf))
    bench.feeds["another car"] = bench.feeds["front_range"]
    bench.feed("front_range", Range(max_range=4.0, range=math.inf))
    bench.reported("/car/front_range has 2 publishers")


def test_a_driver_that_is_killed_and_restarted_can_be_engaged_again_at_once(bench, probe, start):
    sent = bench.small_car("command: {timeout: 2}")
    probe.node.destroy_publisher(bench.feeds.pop("front_range")[0])
    driver = start(sys.executable, "-c", RANGE_DRIVER)

    def disengage(request, response):
        bench.command.engaged = False
        return response

    def follow():
        bench.odometry.twist.twist.linear.x = sent[-1].linear.x if sent else 1.0

    probe.node.create_service(Trigger, "/car/disengage", disengage)
    probe.node.create_timer(0.02, follow)
    bench.next(bench.measurements, lambda m: m.age < 0.6)
    bench.command.engaged = True
    bench.next(sent)
    probe.until(lambda: probe.node.count_publishers("/car/front_range") == 1)
    driver.kill()
    probe.until(lambda: "/car/front_range gave nothing usable" in bench.adapter.err)
    bench.feed("front_range", Range(max_range=4.0, range=3.0))
    probe.until(lambda: not bench.command.engaged and sent[-1].linear.x == 0)

    bench.next(bench.measurements, lambda m: m.age < 0.6)
    bench.command.engaged, bench.command.acceleration = True, 0.2
    bench.next(sent, lambda twist: twist.linear.x > 0.25)
    assert probe.node.count_publishers("/car/front_range") == 2
    assert "publishers" not in bench.adapter.err
    bench.adapter.kill()


RANGE_DRIVER = """
import rclpy
from sensor_msgs.msg import Range
rclpy.init()
node = rclpy.create_node("probe")
publisher = node.create_publisher(Range, "/car/front_range", 1)
node.create_timer(0.05, lambda: publisher.publish(Range(max_range=4.0, range=3.0)))
rclpy.spin(node)
"""


def test_a_negative_speed_is_named_and_engaging_is_undone(bench, probe):
    sent = bench.small_car("speed: {scale: -1}")
    bench.next(bench.measurements)
    bench.command.engaged = True
    bench.reported("/car/odom shows it going backwards")
    bench.reported("not engaged: its speed is negative; check the signs of speed.scale")
    assert sent == []


@pytest.mark.parametrize("sent_signal", [signal.SIGKILL, signal.SIGSTOP])
def test_the_dead_man_stops_a_vehicle_whose_adapter_dies_or_hangs(bench, probe, sent_signal):
    sent = bench.small_car("command: {dead_man: true, timeout: 2}")
    probe.until(lambda: probe.node.count_publishers("/car/cmd_vel") == 2)
    bench.next(bench.measurements, lambda m: m.age < 0.6)
    bench.command.engaged = True
    bench.next(sent, lambda twist: twist.linear.x > 0.9)
    os.killpg(bench.adapter.pid, sent_signal)
    bench.next(sent, lambda twist: twist.linear.x == 0)
    assert "more than one publisher" not in bench.adapter.err
    bench.adapter.kill()


def test_a_takeover_may_be_latched_or_count_only_while_commanding(bench, probe):
    manual = probe.node.create_publisher(Bool, "/car/manual", qos.LATCHED)
    manual.publish(Bool(data=True))
    sent = bench.small_car("""
command: {timeout: 2}
takeover:
  - {topic: manual, type: std_msgs/Bool, field: data, values: [true], latched: true}
  - {topic: timeout, type: std_msgs/Bool, field: data, values: [true], after: 0.5}
""")
    bench.feed("timeout", Bool(data=True))
    probe.until(lambda: "taken over, says /car/manual" in bench.adapter.err)
    manual.publish(Bool(data=False))
    probe.until(lambda: "state: disengaged" in bench.adapter.err)
    bench.next(bench.measurements)
    bench.command.engaged = True
    probe.until(lambda: "taken over, says /car/timeout" in bench.adapter.err)
    probe.until(lambda: len(sent) > 2)


def test_on_simulated_time_ages_and_commands_follow_the_clock(bench, probe, start_node):
    adapter = start_node("adapter.node", "-r", "__ns:=/car", driver="small_car", use_sim_time=True)
    bench.reported("/clock stands still")
    clock = probe.node.create_publisher(Clock, "/clock", 1)
    odometry, sent = Odometry(), probe.listen(Twist, "/car/cmd_vel")
    odometer = probe.node.create_publisher(Odometry, "/car/odom", 1)
    bench.feed("front_range", Range(max_range=4.0, range=math.inf))
    bench.feed("command", Command(engaged=True, acceleration=0.5))
    steps = itertools.count(1)

    def step():  # a fifth of real time
        odometry.header.stamp = to_stamp(next(steps) * 4_000_000)
        odometry.twist.twist.linear.x = sent[-1].linear.x if sent else 0.0
        clock.publish(Clock(clock=odometry.header.stamp))
        odometer.publish(odometry)

    probe.node.create_timer(0.02, step)
    first = bench.next(bench.measurements, lambda m: m.speed > 0)
    last = bench.next(bench.measurements, lambda m: m.speed > first.speed + 0.15)
    elapsed = seconds(last.header.stamp) - seconds(first.header.stamp)
    assert (last.speed - first.speed) / elapsed == pytest.approx(0.5, rel=0.4)
    assert last.age < 0.2
    adapter.kill()  # or it would wait for a vehicle whose clock has stopped


def test_a_bad_file_ends_it_with_the_cause(bench):
    bench.start("base: small_car\nspeed: {field: twist.twist.lineer.x}")
    assert bench.adapter.finish() == 2
    assert "mine.yaml: speed.field: Twist has no field 'lineer'; did you" in bench.adapter.err


@pytest.mark.parametrize(
    ("kind", "path", "message"),
    [
        ("no_such_msgs/msg/Speed", "x", "no_such_msgs is not installed"),
        ("nav_msgs/msg/Odomtry", "x", "did you mean 'Odometry'"),
        ("nav_msgs/msg/Odometry", "twist.twist", "is a whole geometry_msgs/Twist; add one of"),
        ("nav_msgs/msg/Odometry", "child_frame_id", "is a string, not a number"),
        ("nav_msgs/msg/Odometry", "twist.covariance", r"write covariance\[0\]"),
        ("nav_msgs/msg/Odometry", "twist.covariance[36]", "may be shorter"),
        ("std_msgs/msg/Float64", "data[0]", "not a list"),
        ("std_msgs/msg/Float64", "data.x", "the double before it has no field"),
        ("std_msgs/msg/UInt8", "data", "has no sign"),
    ],
)
def test_a_wrong_name_says_what_is_there(kind, path, message):
    with pytest.raises(InputError, match=message):
        found = message_type(kind, "type")
        Field(found, path, "field").numeric(signed=True).always_there(found())
