"""The graph in lockstep gives the offline simulator's numbers, and a complete bag."""

import json
import os
import re
import sys
from collections import defaultdict

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from platoon_cacc.analysis.guarantee import check_guarantee
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.cli.main import main
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.ros.graph import Graph
from platoon_cacc.ros.runner import run_graph
from platoon_cacc.ros.settings import GraphSettings
from platoon_cacc.scenario.load import load_scenario, parse_scenario
from platoon_cacc.sim.offline import simulate

EVERYTHING = """
vehicles: 10
duration: 8
seed: 7
vehicle: {actuator_delay: 0.05}
leader:
  commands: [{start: 0.5, end: 2, acceleration: 2}, {start: 3, end: 5, acceleration: -6}]
cut_ins: [{vehicle: 2, start: 1, end: 4, gap: 7, speed: 16}]
overrides:
  1: {link: {dropouts: 0, delay: 0.03, jitter: 0.2}}
  2: {link: {model: bursts, dropouts: 4}, sensor: {period: 0.05, latency: 0.03, gap_noise: 0.1}}
  3: {link: {model: independent, loss_probability: 0.4}, sensor: {speed_noise: 0.05}}
  4: {link: {model: gilbert_elliott, delay: 0.07}}
  5: {link: {model: pattern, pattern: "0011010", blackouts: [{start: 1, end: 2.5}]}}
  6: {link: {dropouts: 0, zones: [{start: -100, end: -60}]}}
  7: {link: {dropouts: 1, braking_jam: 1.0, braking_threshold: 0.1}}
  8: {link: {dropouts: 0, false_command: 3, false_from: 2}, sensor: {fails_at: 6}}
  9: {sensor: {max_range: 15}}
"""


def play(scenario, folder, **settings):
    run_graph(Graph(scenario, GraphSettings(pace=0, **settings), folder))


def assert_same_as_offline(folder, scenario, tolerance=1e-9):
    trace, record = simulate(scenario), read_run(folder / "bag")
    assert len(record.vehicles) == scenario.run.vehicles
    for number, vehicle in enumerate(record.vehicles):
        for name in ("speed", "position", *(("gap", "omega", "mode", "lapse") if number else ())):
            wanted = getattr(trace, name)[:, number]
            np.testing.assert_allclose(getattr(vehicle, name).value, wanted, rtol=0, atol=tolerance)
        if number:
            np.testing.assert_array_equal(vehicle.delivered.value, trace.delivered[:, number])
    offline = check_guarantee(from_trace(trace, scenario))
    assert check_guarantee(record) == offline and offline.held is not None
    return trace


def decode(folder):
    """Every message by topic, through readers that share no code with our writer."""
    from mcap.reader import make_reader

    factory = pytest.importorskip("mcap_ros2.decoder").DecoderFactory()
    messages = defaultdict(list)
    (path,) = (folder / "bag").glob("*.mcap")
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[factory], validate_crcs=True)
        for _, channel, _, message in reader.iter_decoded_messages():
            messages[channel.topic].append(message)
    return messages


def test_busy_cores_change_no_number(start, start_run, tmp_path):
    for _ in range(min(4, os.cpu_count())):
        start(sys.executable, "-c", "while True: pass")
    (tmp_path / "soon.yaml").write_text("leader: {commands: [{start: 0.2, acceleration: 2}]}")
    job = start_run("soon.yaml", "--duration", 3, "--pace", 0, "--json", "-o", "out")
    assert job.finish() == 0, job.err
    assert_same_as_offline(tmp_path / "out", load_scenario(tmp_path / "soon.yaml", duration=3))
    result = json.loads(job.out)
    assert [vehicle["longest_dropout"] for vehicle in result["vehicles"][1:]] == [5] * 10
    assert "<html" in (tmp_path / "out" / "report.html").read_text()


def test_every_link_model_sensor_and_mode_matches(ros_domain, tmp_path):
    (tmp_path / "everything.yaml").write_text(EVERYTHING)
    scenario = load_scenario(tmp_path / "everything.yaml")
    play(scenario, tmp_path, controller_processes=2)
    trace = assert_same_as_offline(tmp_path, scenario)
    assert {Mode.FALLBACK, Mode.EMERGENCY, Mode.CRUISE, Mode.STOP} <= set(trace.mode.ravel())
    assert not trace.delivered[:, 6].all()  # the zone was entered


def test_real_sensors_give_the_numbers_and_the_guarantee_of_simulate(start_run, tmp_path, capsys):
    flags = ("real_sensors", "--seed", "338", "--duration", "7.5", "--json")  # a miss and a jump
    job = start_run(*flags, "--pace", 0, "-o", "run")
    assert main(["simulate", *flags, "-o", str(tmp_path / "offline")]) == 0
    assert job.finish() == 0, job.err
    scenario = load_scenario("real_sensors", seed=338, duration=7.5)
    trace = assert_same_as_offline(tmp_path / "run", scenario, tolerance=0)
    assert {Lapse.LONG_MISS, Lapse.TARGET_JUMPED} <= set(trace.lapse.ravel())
    over_ros, offline = json.loads(job.out), json.loads(capsys.readouterr().out)
    assert over_ros["guarantee"] == offline["guarantee"] and offline["guarantee"]["held"] is False
    assert over_ros["vehicles"] == offline["vehicles"]


LAWS = """
vehicles: 7
duration: 4
leader: {commands: [{start: 0.5, end: 1.5, acceleration: 1}, {start: 2, end: 3, acceleration: -1}]}
link: {dropouts: 1}
overrides:
  1: {controller: {law: path}, link: {delay: 0.03, jitter: 0.1}}
  2: {controller: {law: consensus}, link: {model: independent, loss_probability: 0.3}}
  3: {controller: {law: blend}}
  4:
    controller: {law: flatbed}
    link: {false_beacons: [{start: 1, end: 2, kind: random, value: 0.3, field: speed}]}
  5: {controller: {law: own}}
  6: {controller: {law: path}, link: {blackouts: [{start: 2}]}}
"""


def test_a_platoon_of_every_law_matches(ros_domain, tmp_path):
    (tmp_path / "laws.yaml").write_text(LAWS)
    own = share_dir() / "examples" / "laws" / "speed_matching.py"
    scenario = load_scenario(tmp_path / "laws.yaml", law=own)
    play(scenario, tmp_path, controller_processes=2)
    trace = assert_same_as_offline(tmp_path, scenario)
    assert (trace.mode[:100, 1:] == Mode.COOPERATIVE).all() and Mode.FALLBACK in trace.mode[:, 6]


def test_fifty_cars(ros_domain, tmp_path):
    (tmp_path / "long.yaml").write_text("leader: {commands: [{start: 0, end: 1, acceleration: 2}]}")
    scenario = load_scenario(tmp_path / "long.yaml", vehicles=50, duration=1, dropouts=1)
    play(scenario, tmp_path)
    assert_same_as_offline(tmp_path, scenario)


def test_two_runs_at_once_each_record_their_own_losses(start_run, tmp_path):
    (tmp_path / "mixed.yaml").write_text(
        "overrides: {1: {link: {dropouts: 0}}, 2: {link: {dropouts: 1}}, 3: {link: {dropouts: 5}}}"
    )
    size = ("--vehicles", 4, "--duration", 3, "--json")
    first = start_run("mixed.yaml", *size, "-o", "a")
    domain = first.until(lambda: re.search(r"ROS_DOMAIN_ID=(\d+)", first.err))[1]
    second = start_run("--dropouts", 2, *size, "-o", "b", domain=domain)
    assert (first.finish(), second.finish()) == (0, 0), first.err + second.err
    assert f"another run on this machine is using ROS_DOMAIN_ID={domain}" in second.err

    for name, dropouts in (("a", (0, 1, 5)), ("b", (2, 2, 2))):
        bag = decode(tmp_path / name)
        scenario = parse_scenario(bag["/platoon/settings"][0].data, name)
        assert len(bag["/platoon/state"]) == 301
        for link, delta in enumerate(dropouts, start=1):
            assert scenario.member(link).link.dropouts == delta
            sent = [beacon.sequence for beacon in bag[f"/vehicle_{link - 1}/beacon"]]
            heard = [beacon.sequence for beacon in bag[f"/vehicle_{link}/beacon_in"]]
            events = bag[f"/vehicle_{link}/link"]
            assert sent == [event.sequence for event in events] == list(range(1, 61))
            assert heard == list(range(delta + 1, 61, delta + 1))
            assert heard == [event.sequence for event in events if event.delivered]
            assert len(bag[f"/vehicle_{link}/status"]) == 301
            own = bag[f"/vehicle_{link}/guarantee"]
            road = [each for each in bag["/platoon/guarantee"] if each.vehicle == link]
            for reports in (own, road):
                assert [each.header.stamp.sec for each in reports] == [0, 1, 2, 3]
        metadata = yaml.safe_load((tmp_path / name / "bag" / "metadata.yaml").read_text())
        about = metadata["rosbag2_bagfile_information"]
        assert (about["version"], about["storage_identifier"]) == (8, "mcap")
        assert about["message_count"] == sum(map(len, bag.values()))
