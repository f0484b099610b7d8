"""A follower's radio node on the loopback interface, with this test as its leader."""

import secrets
import socket
import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters, ListParameters

from platoon_cacc.msg import Beacon, Motion, Reception
from platoon_cacc.ros.onboard.radio_protocol import SIZE, Content, Station

FLOOD = 20_000


def test_it_passes_beacons_on_counts_a_flood_and_keeps_its_key(start_node, probe, tmp_path):
    key = secrets.token_bytes(32)
    (tmp_path / "k").write_text(key.hex())
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        ours.setblocking(False)
        theirs = ("127.0.0.2", port := ours.getsockname()[1])
        radio = f"{{key_file: k, port: {port}, addresses: [127.0.0.1, 127.0.0.2]}}"
        (tmp_path / "car.yaml").write_text(
            f"base: car\ncontroller: {{law: path}}\nradio: {radio}\n"
        )
        job = start_node("onboard.radio", "-r", "__ns:=/vehicle_1", driver="car.yaml", vehicle=1)
        leader = Station(key, 0, 0, [], lambda _, datagram: ours.sendto(datagram, theirs))

        def talk():
            try:
                while True:
                    leader.receive(time.monotonic(), ours.recv(SIZE))
            except BlockingIOError:
                leader.announce(
                    time.monotonic(), Content(7, 1_700_000_000_000_000_001, -1.25, 3, 4, 5)
                )

        probe.node.create_timer(0.05, talk)
        beacons = probe.listen(Beacon, "/vehicle_1/beacon_in")
        received = probe.listen(Reception, "/vehicle_1/received")
        reports = probe.listen(DiagnosticArray, "/diagnostics")
        motions = [probe.listen(Motion, f"/vehicle_1/{name}_in") for name in ("motion", "leader")]
        probe.until(lambda: beacons and received and reports and all(motions))
        assert {(m.speed, m.acceleration, m.position) for m, *_ in motions} == {(3, 4, 5)}
        assert (beacons[0].sender, beacons[0].sequence, beacons[0].command) == (0, 7, -1.25)
        assert (beacons[0].header.stamp.sec, beacons[0].header.stamp.nanosec) == (1_700_000_000, 1)
        assert 0 < received[0].round_trip <= 0.5

        for _ in range(FLOOD):
            ours.sendto(b"PCR1".ljust(SIZE, b"\0"), theirs)

        def dropped():
            counts = {each.key: int(each.value) for each in reports[-1].status[0].values}
            return counts["forged, or made with another key"] + counts["unread in a flood"]

        probe.until(lambda: dropped() >= FLOOD)
        assert any(each.status[0].level == DiagnosticStatus.WARN for each in reports)
        assert reports[-1].status[1].level == DiagnosticStatus.OK
        beacons.clear()
        probe.until(lambda: beacons)

        second = start_node("onboard.radio", driver="car.yaml", vehicle=1)
        names = probe.call(ListParameters, "/vehicle_1/radio/list_parameters").result.names
        values = probe.call(GetParameters, "/vehicle_1/radio/get_parameters", names=names).values
        assert "car.yaml" in str(values)
        assert key.hex()[:12] not in str(values) + str(reports) + job.out + job.err
        assert second.finish() == 2 and "cannot listen: Address already in use" in second.err
