"""SUMO cars behind standard ROS messages. This file knows nothing of platoon_cacc.

Under /vehicle_N each car publishes `odom` and `front_range`, and takes `cmd_accel`. A car that
gets no command coasts, and none of SUMO's own caution protects it.
"""

import argparse
import contextlib
import math
import time
from pathlib import Path

import libsumo
import rclpy
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Range

HERE = Path(__file__).parent
STEP = 0.01  # s, of SUMO
PERIOD = 0.02  # s between two odometry messages; a range comes with every second one
COMMAND_TIMEOUT = 1.0  # s
SPEED, GAP, LENGTH, MAX_RANGE = 20.0, 24.0, 4.5, 200.0


class SumoCars(Node):
    def __init__(self, count: int, log: Path) -> None:
        super().__init__("sumo")
        self._cars = [str(number) for number in range(count)]
        self._commands = dict.fromkeys(self._cars, (-math.inf, 0.0))  # when, and what
        self._outputs = [self._connect(car) for car in self._cars]
        self._start_sumo()
        self._log = log.open("w", buffering=1)
        columns = [f"{what}_{car}" for what in ("speed", "gap") for car in self._cars]
        self._log.write(",".join(["time", *columns, "collisions"]) + "\n")
        self._moved_at, self._ticks, self._collided = time.monotonic(), 0, set[str]()
        self.create_timer(PERIOD, self._tick)

    def _connect(self, car: str) -> tuple[rclpy.publisher.Publisher, rclpy.publisher.Publisher]:
        def store(message: AccelStamped) -> None:
            self._commands[car] = (time.monotonic(), message.accel.linear.x)

        self.create_subscription(AccelStamped, f"/vehicle_{car}/cmd_accel", store, 1)
        return (
            self.create_publisher(Odometry, f"/vehicle_{car}/odom", 1),
            self.create_publisher(Range, f"/vehicle_{car}/front_range", 1),
        )

    def _start_sumo(self) -> None:
        files = ["-n", str(HERE / "road.net.xml"), "-r", str(HERE / "cars.rou.xml")]
        options = ["--step-length", str(STEP), "--collision.action", "warn", "--no-step-log"]
        libsumo.start(["sumo", *files, *options, "--time-to-teleport", "-1"])
        for number, car in enumerate(self._cars):
            place = (len(self._cars) - number) * (GAP + LENGTH)
            libsumo.vehicle.add(car, "along", "car", departPos=str(place), departSpeed="0")
        libsumo.simulationStep()
        for car in self._cars:
            libsumo.vehicle.setSpeedMode(car, 0)
            libsumo.vehicle.setPreviousSpeed(car, SPEED, 0.0)
            libsumo.vehicle.setParameter(car, "carFollowModel.ccac", "1")  # no human driver

    def _tick(self) -> None:
        now, vehicle = time.monotonic(), libsumo.vehicle
        for car, (heard_at, command) in self._commands.items():
            command = command if now - heard_at < COMMAND_TIMEOUT else 0.0
            vehicle.setParameter(car, "carFollowModel.ccfa", f"1:{command}")
        while self._moved_at + STEP / 2 <= now:
            self._moved_at += STEP
            libsumo.simulationStep()
            self._collided |= set(libsumo.simulation.getCollidingVehiclesIDList())
        speeds = [vehicle.getSpeed(car) for car in self._cars]
        fronts = [math.inf, *(vehicle.getLanePosition(car) for car in self._cars)]
        gaps = [fronts[n] - LENGTH - fronts[n + 1] for n in range(len(self._cars))]
        row = [libsumo.simulation.getTime(), *speeds, *gaps, len(self._collided)]
        self._log.write(",".join(f"{value:.3f}" for value in row) + "\n")

        self._ticks += 1
        odometry = Odometry()
        odometry.header.stamp = self.get_clock().now().to_msg()
        for (odometer, radar), speed, gap in zip(self._outputs, speeds, gaps, strict=True):
            odometry.twist.twist.linear.x = speed
            odometer.publish(odometry)
            if self._ticks % 2 == 0:
                radar.publish(Range(header=odometry.header, max_range=MAX_RANGE, range=gap))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vehicles", type=int, help="how many, the leader included")
    parser.add_argument("log", type=Path, help="a CSV file for SUMO's own speeds and gaps")
    arguments = parser.parse_args()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with contextlib.suppress(KeyboardInterrupt):
        rclpy.spin(SumoCars(arguments.vehicles, arguments.log))


if __name__ == "__main__":
    main()
