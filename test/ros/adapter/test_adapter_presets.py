"""Each preset on its stack's real message types. A stack that is not installed is skipped.

The names below are the stacks' own, so they are written out instead of read from the presets.
"""

import functools
import importlib
import math

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import LaserScan, Range

from platoon_cacc.msg import Command, Measurement
from platoon_cacc.ros.support import qos

ODOMETRY = ("nav_msgs/Odometry", {"twist.twist.linear.x": 0.125})
RANGE = Range(min_range=0.1, max_range=100.0, range=2.0)
FROM_THE_FRONT = LaserScan(
    angle_increment=math.radians(1), range_min=0.12, range_max=3.5, ranges=[2.1] + [0.0] * 359
)
FROM_THE_RIGHT = LaserScan(
    angle_min=math.radians(-135),
    angle_increment=math.radians(0.25),
    range_max=30.0,
    ranges=[2.15 if beam == 540 else 0.9 * (beam < 300) or math.inf for beam in range(1081)],
)
ACKERMANN, AUTOWARE = "ackermann_msgs/AckermannDrive", "autoware_control_msgs/Control"
# What the driver publishes; its command's topic, type, speed field and other fields; a takeover.
STACKS = {
    "turtlebot_humble": (
        {"/odom": ODOMETRY, "/scan": FROM_THE_FRONT},
        ("/cmd_vel", "geometry_msgs/Twist", "linear.x", {"angular.z": 0}),
        None,
    ),
    "turtlebot_jazzy": (
        {"/odom": ODOMETRY, "/scan": FROM_THE_FRONT},
        ("/cmd_vel", "geometry_msgs/TwistStamped", "twist.linear.x", {"twist.angular.z": 0}),
        None,
    ),
    "f1tenth": (
        {
            "/odom": ("nav_msgs/Odometry", {"twist.twist.linear.x": -0.125}),  # as vesc has it
            "/scan": FROM_THE_RIGHT,
            "/steering_drive": (
                f"{ACKERMANN}Stamped",
                {"drive.steering_angle": 0.25, "drive.acceleration": 0.5},
            ),
        },
        (
            *("/drive", f"{ACKERMANN}Stamped", "drive.speed"),
            {"drive.steering_angle": 0.25, "drive.acceleration": 0},
        ),
        ("/teleop", (f"{ACKERMANN}Stamped", {})),
    ),
    "carla": (
        {
            "/carla/ego_vehicle/odometry": ODOMETRY,
            "/carla/ego_vehicle/front_range": RANGE,
            "/carla/ego_vehicle/steering_cmd": (ACKERMANN, {"steering_angle": 0.25}),
        },
        (
            *("/carla/ego_vehicle/ackermann_cmd", ACKERMANN, "speed"),
            {"steering_angle": 0.25, "acceleration": 0.0625},
        ),
        ("/carla/ego_vehicle/vehicle_control_manual_override", ("std_msgs/Bool", {"data": True})),
    ),
    "autoware": (
        {
            "/vehicle/status/velocity_status": (
                "autoware_vehicle_msgs/VelocityReport",
                {"longitudinal_velocity": 0.125},
            ),
            "/control/current_gate_mode": ("tier4_control_msgs/GateMode", {"data": 0}),
            "/control/command/emergency_cmd": ("tier4_vehicle_msgs/VehicleEmergencyStamped", {}),
            "/front_range": RANGE,
            "/control/trajectory_follower/control_cmd": (
                AUTOWARE,
                {"lateral.steering_tire_angle": 0.25, "longitudinal.is_defined_jerk": True},
            ),
        },
        (
            *("/control/platoon/control_cmd", AUTOWARE, "longitudinal.velocity"),
            {
                "lateral.steering_tire_angle": 0.25,
                "longitudinal.acceleration": 0.0625,
                "longitudinal.is_defined_acceleration": True,
                "longitudinal.is_defined_jerk": False,
            },
        ),
        ("/vehicle/status/control_mode", ("autoware_vehicle_msgs/ControlModeReport", {"mode": 4})),
    ),
    "dataspeed": (
        {
            "/vehicle/ulc/report": ("ds_dbw_msgs/UlcReport", {"vel_meas": 0.125}),
            "/vehicle/front_range": RANGE,
        },
        (
            *("/vehicle/ulc/cmd", "ds_dbw_msgs/UlcCmd", "cmd"),
            {"cmd": 0.0625, "cmd_type": 2, "enable": True, "clear": False, "coast_decel": False},
        ),
        ("/vehicle/dbw_enabled", ("std_msgs/Bool", {"data": False})),
    ),
}


def kind_of(name):
    package, short = name.split("/")
    pytest.importorskip(package, reason=f"{package} is not installed")
    return getattr(importlib.import_module(f"{package}.msg"), short)


def read(message, path):
    return functools.reduce(getattr, path.split("."), message)


def made(description):
    if not isinstance(description, tuple):
        return description
    message = kind_of(description[0])()
    for path, value in description[1].items():
        *owners, last = path.split(".")
        setattr(functools.reduce(getattr, owners, message), last, value)
    return message


@pytest.mark.parametrize("preset", STACKS)
def test_a_preset_measures_commands_and_yields(preset, probe, start_node):
    inputs, (topic, kind, speed, expected), takeover = STACKS[preset]

    def feed(topic, description):
        message = made(description)
        publisher = probe.node.create_publisher(type(message), topic, qos.LATCHED)
        probe.node.create_timer(0.02, lambda: publisher.publish(message))

    sent = probe.listen(kind_of(kind), topic)
    for each in inputs.items():
        feed(*each)
    measurements = probe.listen(Measurement, "/measurement")
    adapter = start_node("adapter.node", driver=preset)
    m = probe.until(lambda: next((m for m in measurements if m.has_target), None))
    assert (m.speed, m.gap) == pytest.approx((0.125, 2.0), abs=0.03)

    feed("/command", Command(engaged=True, acceleration=0.0625))

    def fits(message):
        return read(message, speed) > 0.05 and all(
            read(message, path) == value for path, value in expected.items()
        )

    message = probe.until(lambda: next(filter(fits, sent), None))
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    assert stamp is None or stamp.sec >= m.header.stamp.sec
    if takeover:
        reports = probe.listen(DiagnosticArray, "/diagnostics")
        feed(*takeover)
        wanted = f"taken over, says {takeover[0]}"
        probe.until(lambda: any(s.message == wanted for each in reports for s in each.status))
    adapter.kill()  # or it would first stop a vehicle that is not there
