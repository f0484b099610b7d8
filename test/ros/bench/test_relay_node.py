"""The relay by itself, on the wall clock."""

import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from platoon_cacc.msg import Beacon, Command, LinkEvent


def test_dropouts_change_per_link_while_it_runs(start_node, probe, tmp_path):
    (tmp_path / "three.yaml").write_text("{vehicles: 3, link: {dropouts: 1, delay: 0.2}}")
    start_node("bench.relay", scenario="three.yaml", wall_clock=True)
    radios = [probe.node.create_publisher(Beacon, f"/vehicle_{i}/beacon", 100) for i in (0, 1)]
    events = [probe.listen(LinkEvent, f"/vehicle_{i}/link") for i in (1, 2)]
    heard = [probe.listen(Beacon, f"/vehicle_{i}/beacon_in") for i in (1, 2)]

    def change(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        reply = probe.call(SetParameters, "/platoon/relay/set_parameters", parameters=parameters)
        return reply.results[0]

    def send_twelve():
        """What each link did with them: 1 for a delivery."""
        sent = len(events[0])
        for sender, radio in enumerate(radios):
            for sequence in range(sent + 1, sent + 13):
                radio.publish(Beacon(sender=sender, sequence=sequence))
        probe.until(lambda: all(len(each) == sent + 12 for each in events))
        return ["".join(str(int(event.delivered)) for event in each[sent:]) for each in events]

    refusal = change("vehicle_2.dropouts", -1)
    assert not refusal.successful and "vehicle_2.dropouts must be from 0" in refusal.reason
    probe.until(lambda: all(radio.get_subscription_count() for radio in radios))
    probe.until(lambda: all(each.get_publisher_count() for each in probe.node.subscriptions))
    began = time.monotonic()
    assert send_twelve() == ["01" * 6, "01" * 6]
    probe.until(lambda: heard[0])
    assert time.monotonic() - began >= 0.2
    assert change("vehicle_2.dropouts", 3).successful
    assert send_twelve() == ["01" * 6, "0001" * 3]
    assert change("dropouts", 0).successful
    assert send_twelve() == ["1" * 12, "1" * 12]
    passed = [[event.sequence for event in each if event.delivered] for each in events]
    probe.until(lambda: [[beacon.sequence for beacon in each] for each in heard] == passed)


def test_a_cars_own_relay_plays_every_model_and_changes_while_it_drives(
    start_node, probe, tmp_path
):
    (tmp_path / "jam.yaml").write_text("overrides: {2: {link: {model: pattern, pattern: '110'}}}")
    where = ("-r", "__ns:=/vehicle_2")
    job = start_node("bench.car_relay", *where, vehicle=2, attack="jam.yaml", blackout="'0'")
    radio = probe.node.create_publisher(Beacon, "/vehicle_2/beacon_in", 100)
    controller = probe.node.create_publisher(Command, "/vehicle_2/command", 1)
    events = probe.listen(LinkEvent, "/vehicle_2/link")
    heard = probe.listen(Beacon, "/vehicle_2/beacon_relayed")

    def change(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        reply = probe.call(SetParameters, "/vehicle_2/relay/set_parameters", parameters=parameters)
        return reply.results[0].reason

    def send_six():
        sent = len(events)
        for sequence in range(sent + 1, sent + 7):
            radio.publish(Beacon(sender=1, sequence=sequence))
        probe.until(lambda: len(events) == sent + 6)
        return "".join(str(int(event.delivered)) for event in events[sent:])

    assert "must be a finite" in change("blackout", "soon")
    probe.until(radio.get_subscription_count)
    probe.until(lambda: all(each.get_publisher_count() for each in probe.node.subscriptions))
    assert send_six() == "110110"  # the blackout waits for the car
    probe.until(lambda: controller.publish(Command(engaged=True)) or "is engaged" in job.err)
    assert send_six() == "000000"
    assert not change("blackout", "600:601") and send_six() == "110110"
    assert not change("dropouts", 2) and send_six() == "001001"
    assert not change("loss_probability", 1) and send_six() == "001001"
    assert not change("model", "independent") and send_six() == "000000"
    assert "must be from 0 to 1" in change("loss_probability", 2)
    assert not change("loss_probability", 0) and not change("false_command", -3)
    assert send_six() == "111111"
    passed = [event.sequence for event in events if event.delivered]
    probe.until(lambda: [beacon.sequence for beacon in heard] == passed)
    assert [beacon.command for beacon in heard[-7:]] == [0] + [-3] * 6
