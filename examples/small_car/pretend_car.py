"""A pretend 1/10 car to try the `small_car` preset on: Odometry, a noisy 10 Hz Range and a Twist.

Like many real ones, it keeps its last command for ever. Each car is a process. They see each other
through a file that they share, not through ROS, so their sensors work when the network does not.
"""

import argparse
import math
import random
import signal
import time
from collections import deque
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Range

MAX_CARS = 16
STEP = 0.02  # s
LAG, DELAY = 0.15, 0.03  # s, of its speed loop
ACCELERATION, BRAKING = 2.0, 3.0  # m/s²
FIRST_GAP, MIN_RANGE, MAX_RANGE, RANGE_NOISE = 0.5, 0.1, 10.0, 0.02  # m
SPEED_NOISE = 0.005  # m/s
LOST_ECHOES = 0.02


class PretendCar(Node):
    def __init__(self, number: int, road: Path, lag: float = LAG, delay: float = DELAY) -> None:
        super().__init__("pretend_car", namespace=f"/vehicle_{number}")
        self._number, self._dice = number, random.Random(number)
        self._lag, self._delay = lag, delay
        road.mkdir(parents=True, exist_ok=True)
        with (road / "travel").open("ab") as file:
            file.truncate(8 * MAX_CARS)
        self._travel = np.memmap(road / "travel", dtype=float, mode="r+")
        self._travel[number] = self._speed = self._wanted = 0.0
        self._pending: deque[tuple[float, float]] = deque()
        self._log = (road / f"car_{number}.csv").open("w", buffering=1)
        self._log.write("time,speed,gap\n")
        self._moved_at, self._ticks = time.monotonic(), 0
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._range = self.create_publisher(Range, "front_range", rclpy.qos.qos_profile_sensor_data)
        self.create_subscription(Twist, "cmd_vel", self._command, 10)
        self.create_timer(STEP, self._tick)

    def _command(self, twist: Twist) -> None:
        self._pending.append((time.monotonic() + self._delay, twist.linear.x))

    def _tick(self) -> None:
        now, number = time.monotonic(), self._number
        while (dt := min(now - self._moved_at, 0.005)) > 1e-6:
            self._moved_at += dt
            while self._pending and self._pending[0][0] <= self._moved_at:
                self._wanted = self._pending.popleft()[1]
            acceleration = (self._wanted - self._speed) / self._lag
            self._speed += dt * min(max(acceleration, -BRAKING), ACCELERATION)
            self._travel[number] += dt * self._speed
        gap = FIRST_GAP + self._travel[number - 1] - self._travel[number] if number else math.inf
        self._log.write(f"{now:.3f},{self._speed:.4f},{gap:.4f}\n")

        odometry = Odometry()
        odometry.header.stamp = self.get_clock().now().to_msg()
        odometry.twist.twist.linear.x = self._speed + self._dice.gauss(0, SPEED_NOISE)
        self._odometry.publish(odometry)
        self._ticks += 1
        if self._ticks % 5 == 0:
            echo = Range(header=odometry.header, min_range=MIN_RANGE, max_range=MAX_RANGE)
            seen = MIN_RANGE < gap < MAX_RANGE and self._dice.random() > LOST_ECHOES
            echo.range = float(gap + self._dice.gauss(0, RANGE_NOISE)) if seen else math.inf
            self._range.publish(echo)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vehicle", type=int, choices=range(MAX_CARS), metavar="VEHICLE")
    parser.add_argument("road", type=Path, help="a folder that all the cars share, for their logs")
    parser.add_argument("--lag", type=float, default=LAG, help="of its speed loop, in s")
    parser.add_argument("--delay", type=float, default=DELAY, help="its dead time, in s")
    arguments = parser.parse_args()
    if not (0.01 <= arguments.lag <= 5 and 0 <= arguments.delay <= 2):
        parser.error("--lag must be from 0.01 to 5 s, and --delay from 0 to 2 s")
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    # A KeyboardInterrupt inside rclpy's own code can print a traceback.
    interrupts: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    car = PretendCar(arguments.vehicle, arguments.road, arguments.lag, arguments.delay)
    executor = SingleThreadedExecutor()
    executor.add_node(car)
    while not interrupts:
        executor.spin_once()


if __name__ == "__main__":
    main()
