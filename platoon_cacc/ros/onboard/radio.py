"""The radio node: the only way in and out of a car whose ROS graph stays on its own computer."""

from __future__ import annotations

import contextlib
import math
import os
import select
import socket
import sys
import threading
import time
from collections import Counter
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.msg import Beacon, Motion, Reception
from platoon_cacc.ros import topics
from platoon_cacc.ros.onboard.health import DIAGNOSTICS_PERIOD, ERROR, OK, WARN, Finding
from platoon_cacc.ros.onboard.radio_ports import open_dds_ports, overflowed
from platoon_cacc.ros.onboard.radio_protocol import CALL_PERIOD, SIZE, Content, Fate, Heard, Station
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.beacons import motion_of, reception_of
from platoon_cacc.ros.support.parameters import read_settings
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.stamps import to_stamp
from platoon_cacc.ros.support.timing import steady_timer
from platoon_cacc.ros.vehicle import RadioNodeSettings
from platoon_cacc.scenario.radio import read_key

CPU_SHARE = 0.15  # of a core; the most that a flood can make it spend on reading
BATCH = 64  # datagrams between two looks at that budget
BURST = 0.02  # s by which it may run ahead of that budget
SILENCE = 1.0  # s without a beacon that is worth an error
_HARMLESS = (Fate.ACCEPTED.value, Fate.GREETING.value)


class RadioNode(Node):
    """It has a process to itself, so whatever comes over the network never holds up a tick."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__("radio", **node_options)
        settings = read_settings(self, RadioNodeSettings)
        radio, self._vehicle = settings.radio(), settings.vehicle
        self._places = radio.places()
        leader = settings.car().scenario.sends_motion
        channels = topics.channels(self._vehicle, True, leader) if self._vehicle else {}
        sources = sorted({sender for sender, _ in channels.values()})
        self._station = Station(
            read_key(radio.key_file), radio.platoon, self._vehicle, sources, self._send
        )
        if os.stat(radio.key_file).st_mode & 0o004:
            self.get_logger().warning(f"every user can read {radio.key_file}; chmod 600 it")
        self._socket = self._bind()
        self._lock, self._ending = threading.Lock(), threading.Event()
        self._heard_at = dict.fromkeys(sources, -math.inf)
        self._counted: Counter[str] = Counter()
        self._logged: dict[str, str] = {}

        self._beacons = self.create_publisher(Beacon, "beacon_in", qos.STREAM)
        self._motions = [
            (sender, self.create_publisher(Motion, f"{channel}_in", qos.STREAM))
            for channel, (sender, _) in channels.items()
            if channel != "beacon"
        ]
        self._receptions = self.create_publisher(Reception, "received", qos.STREAM)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(Motion, "motion", self._announce, qos.RADIO)
        if sources:
            steady_timer(self, CALL_PERIOD, self._call)
        steady_timer(self, DIAGNOSTICS_PERIOD, self._diagnose)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def destroy_node(self) -> None:
        self._ending.set()
        self._listener.join()
        self._socket.close()
        super().destroy_node()

    def _bind(self) -> socket.socket:
        host, port = self._places[self._vehicle]
        made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            made.bind((host, port))
        except OSError as error:
            made.close()
            raise InputError(
                f"radio.addresses gives vehicle {self._vehicle} {host}:{port}, on which this "
                f"computer cannot listen: {error.strerror}"
            ) from None
        made.setblocking(False)  # a full queue must not hold up the beacons to other cars
        return made

    def _send(self, vehicle: int, datagram: bytes) -> None:
        """Only ever to a listed address. A network that is down is a beacon lost, and no more."""
        with contextlib.suppress(OSError, IndexError):
            self._socket.sendto(datagram, self._places[vehicle])

    def _call(self) -> None:
        with self._lock:
            self._station.call(time.monotonic())

    def _announce(self, m: Motion) -> None:
        stamp = m.header.stamp.sec * 10**9 + m.header.stamp.nanosec
        content = Content(m.sequence, stamp, m.command, m.speed, m.acceleration, m.position)
        with self._lock:
            self._station.announce(time.monotonic(), content)

    def _listen(self) -> None:
        busy_until = 0.0
        while not self._ending.is_set():
            began, spent = time.monotonic(), time.thread_time()
            for _ in range(BATCH):
                try:
                    datagram = self._socket.recv(SIZE + 1)
                except OSError:
                    select.select([self._socket], [], [], CALL_PERIOD)
                    break
                with self._lock:
                    heard = self._station.receive(time.monotonic(), datagram)
                if heard:
                    self._pass_on(heard)
            busy_until = max(busy_until, began) + (time.thread_time() - spent) / CPU_SHARE
            if (owed := busy_until - time.monotonic()) > BURST:
                self._ending.wait(owed - BURST)

    def _pass_on(self, heard: Heard) -> None:
        sender, content, round_trip = heard
        self._heard_at[sender] = time.monotonic()
        beacon = Beacon(sender=sender, sequence=content.sequence, command=content.command)
        beacon.header.stamp = to_stamp(content.stamp)
        if sender == self._vehicle - 1:
            self._beacons.publish(beacon)
            self._receptions.publish(reception_of(beacon, True, round_trip))
        motion = motion_of(beacon, content.speed, content.acceleration, content.position)
        for source, publisher in self._motions:
            if source == sender:
                publisher.publish(motion)

    def _diagnose(self) -> None:
        if not self._listener.is_alive():
            raise RunError("the thread that listens has failed")
        findings = {"datagrams": self._datagrams(), "confinement": self._confinement()}
        findings |= {f"vehicle {source}": self._link(source) for source in self._heard_at}
        report, name = DiagnosticArray(), self.get_fully_qualified_name()
        report.header.stamp = self.get_clock().now().to_msg()
        for part, (level, message, values) in findings.items():
            status = DiagnosticStatus(level=level, name=f"{name}: {part}", message=message)
            status.hardware_id = self.get_namespace()
            status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
            report.status.append(status)
            if self._logged.get(part) != message:
                self._logged[part] = message
                if level == OK:
                    self.get_logger().info(f"{part}: {message}")
                else:
                    self.get_logger().warning(f"{part}: {message}")
        self._diagnostics.publish(report)

    def _datagrams(self) -> Finding:
        with self._lock:
            counts = Counter({fate.value: self._station.fates[fate] for fate in Fate})
        counts["unread in a flood"] = overflowed(self._socket)
        news = [name for name in counts - self._counted if name not in _HARMLESS]
        self._counted = counts
        if news:
            return WARN, f"some are dropped: {'; '.join(news)}", dict(counts)
        return OK, "none is being dropped", dict(counts)

    def _confinement(self) -> Finding:
        if ports := open_dds_ports(self.context.get_domain_id()):
            advice = "start every node of this car with `ros2 run platoon_cacc confine`"
            return ERROR, f"a ROS node can be reached from the network; {advice}", {"ports": ports}
        return OK, "no DDS port of this domain is seen open to the network", {}

    def _link(self, source: int) -> Finding:
        host, port = self._places[source]
        if time.monotonic() - self._heard_at[source] > SILENCE:
            return ERROR, f"no beacon comes from {host}:{port}", {}
        return OK, f"beacons come from {host}:{port}", {}


def main() -> int:
    return run_nodes("radio", lambda: [RadioNode()], poll_interval=0.5)


if __name__ == "__main__":
    sys.exit(main())
