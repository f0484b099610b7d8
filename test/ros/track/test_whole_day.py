"""docs/vehicle.md from end to end: three pretend cars on the keyed radio, and a stranger.

Each has a network namespace, and each car a system clock and a steady clock of its own.
"""

import json
import secrets
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from platoon_cacc.analysis.read import read_run
from platoon_cacc.cli.main import main
from platoon_cacc.data.bags import open_bag
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.ros.vehicle_fleet import Fleet

EXAMPLE = share_dir() / "examples/small_car"
PATIENCE = 120.0  # s; only a test that fails waits this long
LAG, DELAY = 0.3, 0.2  # s
CLOCKS = (1000, 90_000, 37)  # s by which each car's are ahead
# Three cars' nodes share one test machine, so they tick at 20 Hz and forgive a stall.
DRIVER = """
base: small_car
controller: {control_period: 0.05}
command: {period: 0.05, timeout: 0.5, stay_stopped: false}
supervisor: {sensor_timeout: 1.5}
radio: {key_file: platoon.key, addresses: [192.0.2.1, 192.0.2.2, 192.0.2.3]}
"""
LAP = """
duration: 9
leader:
  initial_speed: 0.7
  commands: [{start: 1, end: 2, acceleration: 0.4}, {start: 4, end: 5, acceleration: -0.5},
             {start: 6, end: 7, acceleration: 0.4}, {start: 7.5, acceleration: -0.5}]
"""
# Of 2 s, so that one falls into the lap however long the leader takes to be engaged.
BLACKOUTS = " ".join(f"{start}:{start + 2}" for start in range(0, 200, 8))
CONFINE = (sys.executable, "-m", "platoon_cacc.ros.confine")


@pytest.fixture
def cars(hosts, tmp_path):
    """The command prefix of each car's computer."""
    prefixes, source = [], Path(__file__).with_name("wrong_clock.c")
    for host, ahead in zip(hosts, CLOCKS, strict=False):
        library = tmp_path / f"ahead_{ahead}.so"
        build = ["cc", "-shared", "-fPIC", f"-DAHEAD={ahead}", "-o", library, source, "-ldl"]
        subprocess.run(build, check=True)
        prefixes.append((*host, "env", f"LD_PRELOAD={library}"))
    return prefixes


def start_car(fleet, computer, number, road, **arguments):
    """The pretend car keeps the machine's steady clock, by which its log is the truth."""
    car = (sys.executable, EXAMPLE / "pretend_car.py", number, road, "--lag", LAG, "--delay", DELAY)
    fleet.start(f"car_{number}", [*computer, *CONFINE, *car])
    steady = ("unshare", "--time", f"--monotonic={CLOCKS[number]}")
    fleet.start_vehicle(number, [*steady, *computer], driver="my_car.yaml", **arguments)


def truth(road, number):
    lines = Path(road, f"car_{number}.csv").read_text().split("\n")[:-1]
    return np.genfromtxt(lines, delimiter=",", names=True, ndmin=1)


def stands(road, number):
    last_whole_line = Path(road, f"car_{number}.csv").read_text().split("\n")[-2]
    return abs(float(last_whole_line.split(",")[1])) < 0.07


def columns(number, name, *fields):
    with open_bag(f"drive/vehicle_{number}") as bag:
        return bag.read({(topic := f"/vehicle_{number}/{name}"): fields})[topic]


def test_a_day_on_the_track(cars, hosts, over_the_network, tmp_path, monkeypatch, capsys):
    def command(line):
        status, printed = main([*line.split(), "--json"]), capsys.readouterr()
        assert status == 0, printed.out + printed.err
        return json.loads(printed.out)

    monkeypatch.chdir(tmp_path)
    Path("platoon.key").write_text(key := secrets.token_hex(32))
    Path("my_car.yaml").write_text(DRIVER)
    Path("lap.yaml").write_text(LAP)
    for logs in ("step_logs", "logs"):
        Path(logs).mkdir()

    with Fleet(Path("step_logs"), over_the_network) as fleet:
        start_car(fleet, cars[0], 0, "pit", scenario="step_test_small", output="step")
        fleet.wait(lambda: "recording" in fleet.log("recorder_0"), "the recorder", PATIENCE)
        fleet.engage(0, prefix=[*hosts[0], *CONFINE])
        fleet.wait(lambda: "is over" in fleet.log("leader_0"), "the step test", PATIENCE)
    found = command("identify step -o car.yaml")
    assert found["tau"] == pytest.approx(LAG, abs=0.06)
    assert found["actuator_delay"] == pytest.approx(DELAY + 0.02, abs=0.06)
    loop = "--time-gap 2 --link-delay 0:0.1 --control-period 0.05"
    tuned = command(f"tune --car car.yaml {loop} --effort quick -o gains.yaml")
    assert tuned["max_dropouts"] >= 5
    Path("my_car.yaml").write_text(f"{DRIVER}car: car.yaml\ngains: gains.yaml\n")
    assert command("rehearse --driver my_car.yaml --case dip --case jam_at_braking")["passed"]

    with Fleet(Path("logs"), over_the_network) as fleet:
        drive(fleet, cars, hosts)
    check_the_report(command("analyze drive -o report"), tuned["max_dropouts"])
    check_that_the_stranger_failed(fleet)
    for file in filter(Path.is_file, Path().rglob("*")):
        for secret in (key.encode(), bytes.fromhex(key)):
            assert file.name == "platoon.key" or secret not in file.read_bytes()


def drive(fleet, cars, hosts):
    """A node that nobody confined runs beside the leader, to show what the stranger could see."""
    start_car(fleet, cars[0], 0, "road", scenario="lap.yaml", output="drive")
    start_car(fleet, cars[1], 1, "road", dropouts=5, output="drive")
    start_car(fleet, cars[2], 2, "road", dropouts=5, blackout=BLACKOUTS, output="drive")
    careless = (
        "import rclpy, time; rclpy.init(); n = rclpy.create_node('careless'); time.sleep(300)"
    )
    fleet.start("careless", [*hosts[0], sys.executable, "-c", careless])
    peers = {"ROS_STATIC_PEERS": "192.0.2.1;192.0.2.2;192.0.2.3"}
    stranger = Path(__file__).with_name("stranger.py")
    fleet.start("stranger", [*hosts[3], sys.executable, stranger], peers)
    for number in range(3):
        ready = [(f"recorder_{number}", "recording"), (f"radio_{number}", "beacons come from")]
        for name, words in ready[: 1 + bool(number)]:
            fleet.wait(lambda name=name, words=words: words in fleet.log(name), name, PATIENCE)
    engage = (*CONFINE, sys.executable, "-m", "platoon_cacc.ros.vehicle_fleet")
    callers = [fleet.start(f"engage_{n}", [*hosts[n], *engage, n]) for n in (1, 2)]
    fleet.wait(lambda: all(each.poll() == 0 for each in callers), "the followers", PATIENCE)
    fleet.engage(0, prefix=[*hosts[0], *CONFINE])
    fleet.wait(lambda: "is over" in fleet.log("leader_0"), "the lap", PATIENCE)
    fleet.wait(lambda: all(stands("road", n) for n in range(3)), "all to stand", PATIENCE)


def check_the_report(report, certified):
    record = read_run("drive")
    assert not report["missing"] and report["collisions"] == 0
    assert "<td>see the assumptions</td>" in Path("report/report.html").read_text()
    # The record's time 0 on the machine's steady clock, by one of the leader's noisy speeds.
    leader, measured = record.vehicles[0].speed, columns(0, "measurement", "speed")
    logged = measured["log_time"][measured["speed"] == leader.value[1]][-1]
    origin = logged / 1e9 - leader.time[1] - CLOCKS[0] - (time.time() - time.monotonic())
    for number in (1, 2):
        true, vehicle = truth("road", number), record.vehicles[number]
        assert true["speed"].max() > 0.4 and true["gap"].min() > 0.25
        seen = vehicle.gap.known()  # the pretend car loses one echo in fifty
        assert len(seen.time) > 0.9 * len(vehicle.gap.time)
        # An echo is held until the next, so each is compared at the time at which it was taken.
        gaps, first = np.unique(seen.value, return_index=True)
        read = columns(number, "measurement", "gap", "age")
        taken = seen.time[first] - [read["age"][read["gap"] == gap][0] for gap in gaps]
        gap_error = gaps - np.interp(origin + taken, true["time"], true["gap"])
        assert np.abs(gap_error).max() < 0.1

        relay = columns(number, "link", "delivered")
        at = relay["log_time"] / 1e9 - CLOCKS[number] - (time.time() - time.monotonic()) - origin
        fates = relay["delivered"][(at > -0.3) & (at < report["duration"] + 0.3)]
        counted = vehicle.delivered.value == 1
        # Beacon for beacon. The relay's account is taken a little wider, at both ends.
        assert counted.tobytes() in fates.tobytes() and len(counted) > 0.9 * len(fates)
        assert report["vehicles"][number]["beacons_lost"] == np.sum(~counted)

    rows = {(row["vehicle"], row["name"]): row for row in report["assumptions"]}
    longest = [report["vehicles"][number]["longest_dropout"] for number in (1, 2)]
    assert longest[0] == 5 and 30 <= longest[1] <= 50
    assert rows[1, "settings"]["held"] and rows[1, "longest outage"]["held"]
    assert rows[2, "longest outage"]["held"] is (longest[1] <= certified)
    assert np.median(record.vehicles[2].latency.value) < 0.1
    assert all(rows[number, "lag"]["held"] is not False for number in range(3))


def check_that_the_stranger_failed(fleet):
    seen = json.loads(fleet.log("stranger").splitlines()[-1])
    assert any("careless" in name for name in seen)
    assert [name for name in seen if "vehicle" in name or "diagnostics" in name] == []
    exposed = ["can be reached from the network" in fleet.log(f"radio_{n}") for n in range(3)]
    assert exposed == [True, False, False]
    for number in (1, 2):
        fields = ("sequence", "command")
        sent, received = (
            columns(number - 1, "beacon", *fields),
            columns(number, "received", *fields),
        )
        said = dict(zip(*(sent[key].tolist() for key in fields), strict=True))
        within = (min(said) <= received["sequence"]) & (received["sequence"] <= max(said))
        assert len(set(received["sequence"])) == len(within) and within.sum() > 200
        assert [said[n] for n in received["sequence"][within]] == list(received["command"][within])
        assert received["command"].min() > -9
        with open_bag(f"drive/vehicle_{number}") as bag:
            *_, counts = (
                {value.key: int(value.value) for value in status.values}
                for _, report in bag.messages("/diagnostics")
                for status in report.status
                if status.name.endswith("radio: datagrams")
            )
        for fate in ("forged, or made with another key", "replayed or late", "malformed"):
            assert counts[fate] > 200
