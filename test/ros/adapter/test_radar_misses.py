"""A car's adapter and CACC node, as `vehicle.launch.py` starts them, when its radar misses."""

import math
import random
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Range
from std_srvs.srv import Trigger

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.lapse_text import lapse_text
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.msg import Beacon, ControllerStatus, Measurement
from platoon_cacc.ros.support.stamps import seconds, to_stamp
from platoon_cacc.ros.vehicle import vehicle_processes
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.load import load_scenario

CASES = Path(__file__).parents[2] / "sim" / "cases"
TICK = 0.01  # s
START, ENGAGE, FAULTS = 4.0, 8.0, 9.8  # s on a case's clock; nothing happens in it before the last
CLOSING_UP = 5.0  # s after a case: it stops well short of a leader that it cannot see


def within(windows, now):
    return any(each.start <= now < (each.end or math.inf) for each in windows)


class Track:
    """Two cars with the preset's lag, dead time, brakes and sensors, which play a case's leader,
    jamming and misses. It keeps the clock and waits for the nodes, so a busy machine only slows it.
    """

    def __init__(self, probe, case):
        self.probe, self.scenario = probe, load_scenario(CASES / f"{case}.yaml")
        self.setup, self.noise = load_car("car").setup, random.Random(0).gauss
        speed, vehicle = self.scenario.leader.initial_speed, self.setup.vehicle
        self.gaps = [self.setup.standstill_gap + self.setup.time_gap * speed]
        self.leader = Plant(vehicle, self.gaps[0], speed, TICK)
        self.follower = Plant(vehicle, 0.0, speed, TICK)
        self.tick = round(START / TICK)
        self._ahead = 0  # ticks by which the clock has run ahead of the case, while connecting
        publisher = probe.node.create_publisher
        self._clock = publisher(Clock, "/clock", 1)
        self._odometry = publisher(Odometry, "/vehicle_1/odom", 1)
        self._range = publisher(Range, "/vehicle_1/front_range", 1)
        self._radio = publisher(Beacon, "/vehicle_0/beacon", 1)
        self.commands = probe.listen(AccelStamped, "/vehicle_1/cmd_accel")
        self.measurements = probe.listen(Measurement, "/vehicle_1/measurement")
        self.statuses = probe.listen(ControllerStatus, "/vehicle_1/status")
        self.reports = probe.listen(DiagnosticArray, "/diagnostics")

    def connect(self):
        """Let the clock run, with the cars' motion held, until both nodes answer."""
        publishers = (self._odometry, self._range, self._radio)
        self.probe.until(lambda: all(each.get_subscription_count() for each in publishers))
        self.probe.until(lambda: self._clock.get_subscription_count() == 2)
        self.probe.until(lambda: self._idle() or self.statuses)

    def _idle(self):
        self._ahead += 1
        self._publish(0.0)

    def run(self, until):
        while (now := self.tick * TICK) < until:
            wishes = (
                each.acceleration for each in self.scenario.leader.commands if now >= each.start
            )
            wish = max(next(wishes, 0.0), -self.setup.vehicle.max_braking)
            stamp = seconds(self._publish(wish if self.leader.speed else 0.0))
            # The controller answers each tick, and the adapter every second one.
            for said, age in ((self.statuses, 1.5 * TICK), (self.measurements, 2.5 * TICK)):
                self.probe.until(lambda s=said, t=stamp - age: seconds(s[-1].header.stamp) > t)
            self.leader.advance(wish)
            self.follower.advance(self.commands[-1].accel.linear.x if self.commands else 0.0)
            self.gaps.append(self.leader.position - self.follower.position)
            self.tick += 1

    def _publish(self, announced):
        now, count = self.tick * TICK, self.tick + self._ahead
        stamp, sensor = to_stamp(count * 10**7), self.setup.sensor
        self._clock.publish(Clock(clock=stamp))
        if count % 2 == 0:
            odometry = Odometry()
            odometry.header.stamp = stamp
            odometry.twist.twist.linear.x = self.follower.speed + self.noise(0, sensor.speed_noise)
            self._odometry.publish(odometry)
        if count % 5 == 0:
            echo = Range(max_range=250.0, range=self.gaps[-1] + self.noise(0, sensor.gap_noise))
            echo.header.stamp = stamp
            if within(self.scenario.common.sensor.misses, now):
                echo.range = math.inf
            self._range.publish(echo)
            if not within(self.scenario.common.link.blackouts, now):
                beacon = Beacon(sender=0, sequence=count // 5, command=float(announced))
                beacon.header.stamp = stamp
                self._radio.publish(beacon)
        return stamp


def start_vehicle(start, **arguments):
    return [start(*each.command()) for each in vehicle_processes(vehicle=1, **arguments)]


@pytest.mark.parametrize("case", ["miss_in_jammed_stop", "miss_while_leader_brakes"])
def test_the_car_preset_stops_safely_and_reports_the_long_miss(case, probe, start):
    track = Track(probe, case)
    nodes = start_vehicle(start, driver="car", use_sim_time=True)
    try:
        track.connect()
        track.run(until=ENGAGE)
        assert probe.call(Trigger, "/vehicle_1/engage").success
        track.run(until=FAULTS)
        before = track.statuses[-1]
        track.run(until=track.scenario.run.duration + CLOSING_UP)
    finally:
        nodes[0].kill()  # or the adapter would wait for a vehicle whose clock has stopped
    assert (before.mode, before.time_gap) == (Mode.COOPERATIVE, track.setup.time_gap)
    assert min(track.gaps) >= 0.5
    assert (track.leader.speed, track.follower.speed, track.statuses[-1].mode) == (0, 0, Mode.HOLD)
    assert track.gaps[-1] < 1.5 * track.setup.standstill_gap
    assert Mode.STOP not in {each.mode for each in track.statuses}  # a miss is no sensor fault
    guard = [s for each in track.reports for s in each.status if s.name.endswith("cacc: guard")]
    missed = (DiagnosticStatus.WARN, f"the vehicle {lapse_text(Lapse.LONG_MISS)}")
    assert missed in [(each.level, each.message) for each in guard]


def test_both_nodes_say_what_their_guard_assumes(ros_domain, start, tmp_path):
    (tmp_path / "mine.yaml").write_text("base: car\nsupervisor: {predecessor_braking: 4}")
    for node in start_vehicle(start, driver=str(tmp_path / "mine.yaml")):
        node.until(lambda node=node: "so the guard takes it as 0: a level road" in node.err)
        (warning,) = (line for line in node.err.splitlines() if "predecessor_braking" in line)
        assert "[WARN]" in warning and "(4 m/s²) is below this vehicle's own braking (6)" in warning
