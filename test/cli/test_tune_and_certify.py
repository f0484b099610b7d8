import json
import math
import shlex
import subprocess
import sys

import pytest

from platoon_cacc.cli.main import main
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.gains import read_gains

PLOEG = "--kp 0.2 --kd 0.7"
COARSE = "--c1-points 8 --c2-points 2 --effort quick"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in line and out else out, err

    return run


def test_tune_writes_only_when_asked_and_names_its_command(run, tmp_path):
    status, out, err = run(f"tune {COARSE} --time-gap 0.5 --json")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert "10/10" in err
    run(f"tune {COARSE} --time-gap 0.5 -o first.yaml")
    first = (tmp_path / "first.yaml").read_text("utf-8")
    run(first.splitlines()[0].removeprefix("# Made by: platoon-cacc ") + " -o again.yaml")
    claim = read_gains("again.yaml").certificate
    assert claim == read_gains("first.yaml").certificate
    assert [out[key] for key in ("kp", "kd", "max_dropouts", "broken_at", "time_gap")] == [
        *(claim.kp, claim.kd, claim.max_dropouts, claim.broken_at, 0.5)
    ]


def test_certify_takes_the_loop_from_a_file_and_flags_beat_it(run):
    out = run("certify --gains ploeg --json")[1]
    assert (out["kp"], out["control_period"], out["max_dropouts"]) == (0.2, 0.01, 5)
    out = run("certify --gains ploeg --control-period 0 --method paper --json")[1]
    assert (out["max_dropouts"], out["broken_at"]) == (1, None)
    text = run(f"certify {PLOEG}")[1]
    assert "max_dropouts  5 in a row (0.25 s)" in text
    assert "broken_at     6" in text


def test_the_realistic_car_tolerates_a_miss_of_0_3_s(run):
    made_by = read_gains("realistic").path.read_text("utf-8").splitlines()[0]
    tune = f"tune {made_by[made_by.index('--time-gap') :]} --c1-points 4 --c2-points 0"
    certify = "certify --gains realistic --gap-noise 0.2 --gap-rate-noise 0.15"
    quick = "--effort quick --search-limit 1"
    tuned, certified, fleet = (
        run(f"{line} {quick} --json")[1] for line in (tune, certify, "certify realistic")
    )
    for out in (tuned, certified, *fleet["links"]):
        assert (out["tolerated_miss"], out["shortest_time_gap"]) == (0.3, 1.0)
        conditions = out["miss_conditions"]
        assert (conditions["max_descent"], conditions["speed"]) == (0, 25)
        assert conditions["noise"]["gap_noise"] == 0.2
    assert fleet["tolerated_miss"] == 0.3
    for line in (certify, "certify realistic"):
        said = run(f"{line} {quick}")[1].partition("\nguard")[2]
        assert "tolerated_miss 0.3 s, on a level road (max_descent is taken as 0)" in said
        assert "at 25 m/s" in said and "with gap_noise 0.2 m, gap_rate_noise 0.15 m/s" in said
    assert "with exact sensors" in run(f"certify --gains realistic {quick}")[1]


def test_unstable_with_the_delay_is_an_answer_and_keeps_the_old_file(run, tmp_path):
    (tmp_path / "g.yaml").write_text("old")
    status, out, err = run("certify --kp 1.74 --kd 5.09 --actuator-delay 0.3 -o g.yaml --json")
    assert (status, out["max_dropouts"]) == (0, None)
    assert "unstable" in out["reason"]
    assert "not written" in err
    assert (tmp_path / "g.yaml").read_text() == "old"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("certify --kp 5 --kd 0.1", "unstable"),
        ("certify --kp -1 --kd 1", "unstable"),
        ("certify --kp nan --kd 1", "kp must be a finite number"),
        ("certify --kp 1", "needs --kp and --kd"),
        (f"certify {PLOEG} --time-gap -0.7", "time_gap must be from"),
        (f"certify {PLOEG} --control-period 0.03", "whole number of control periods"),
        (
            f"certify {PLOEG} --actuator-delay 2 --control-period 0.001 --method exact",
            "past the limit of 200",
        ),
        (f"certify {PLOEG} --method paper --link-delay 0.02", "cannot model link_delay"),
        (f"certify {PLOEG} --method paper --attack a.yaml", "needs the exact method"),
        (f"certify {PLOEG} -o a.yaml --attack ./a.yaml", "different files"),
        (f"certify {PLOEG} -o .", "is a folder"),
        (f"certify {PLOEG} -o {shlex.quote(__file__)}/g.yaml", "cannot be written"),
        (f"certify {PLOEG} --outage nan", "--outage must be"),
        (f"certify {PLOEG} --dropouts -1", "from 0 to 5000"),
        (f"certify {PLOEG} --outage 1 --time-gap 1", "cannot be combined"),
        ("certify --gains missing.yaml", "missing.yaml"),
        ("certify --check default --tau 0.3", "cannot take --tau"),
        (f"certify {PLOEG} --tau 0.5:0.3", "the lower first"),
        (f"certify {PLOEG} --tau 0:0.3", "tau_min must be from"),
        (f"certify {PLOEG} --tau 0.1:0.2 --method exact", "takes no ranges"),
        (f"certify {PLOEG} --tau 0.1:0.2 --attack a.yaml", "takes no ranges"),
        (f"certify {PLOEG} --tau 0.1:0.2 --law blend", "takes no ranges"),
        (f"certify {PLOEG} --sensor-latency 0.1 --method paper", "cannot model sensor_latency"),
        (f"certify {PLOEG} --law acc", "'acc' has no certificate"),
        (f"certify {PLOEG} --blend-lag 0.3", "no effect unless"),
        (f"certify {PLOEG} --any-outage", "add --law blend"),
        (f"certify {PLOEG} --car missing.yaml", "missing.yaml"),
        (f"certify {PLOEG} --link-delay 0.02 --link-jitter 0.01", "give that as 0.02:0.03"),
        (f"certify {PLOEG} --link-delay 0:0.2 --link-jitter 0.1", "beacons can overtake"),
        (f"certify {PLOEG} --speed-period 0.01", "no effect without speed_latency"),
        (f"certify {PLOEG} --speed-latency 0 --speed-period 0.1", "not be above sensor_period"),
        (f"certify {PLOEG} --speed-latency 0 --law blend", "all sensors sampled together"),
        ("tune --driver nothing", "nothing"),
        ("certify mixed_fleet --driver car", "cannot take --driver"),
        ("certify mixed_fleet --tau 0.3", "cannot take --tau"),
        ("certify mixed_fleet --method exact", "only the robust method"),
        ("tune --slowest-pole -4", "pole region impossible"),
        ("tune --tau 1", "pole region impossible"),
        ("tune --min-damping 1.5", "min_damping must be from"),
        ("tune --max-kd 0.1", "above the ceiling"),
        ("tune --time-gaps 0.4:1:0", "a step above 0"),
        ("tune --time-gaps 0.1:9:1e-9", "more than 200 values"),
        ("tune --plot plot.bmp", "must end in"),
    ],
)
def test_bad_input(run, line, cause):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("old", "new", "count", "causes"),
    [
        ("kd: 0.7", "kd: 0.7001", 1, ["kd is 0.7001"]),
        ("kd: 0.7", "kd: 0.6", 1, ["kd is 0.6", "do not prove"]),
        ("kd: 0.7", "kd: 0.6", 2, ["edited", "do not prove"]),
        ("time_gap: 0.7", "time_gap: 0.5", 1, ["time_gap is 0.5"]),
        ("kd: 0.7", "kd: 0.7\n    match_tau: 0.5", 1, ["match_tau is not covered"]),
        ("kd: 0.7", "kd: 0.7\n    gain: 0.5", 1, ["driveline_gain is 0.5"]),
        ("kd: 0.7", "kd: 0.7\n    sensor: {latency: 0.1}", 1, ["sensor_latency is 0.1"]),
        ("max_dropouts: 5", "max_dropouts: 6", 1, ["edited", "do not prove"]),
    ],
)
def test_check_fails_on_an_edit(run, tmp_path, old, new, count, causes):
    text = read_gains("ploeg").path.read_text("utf-8")
    (tmp_path / "g.yaml").write_text(text.replace(old, new, count), "utf-8")
    status, out, err = run("certify --check g.yaml --json")
    assert (status, out["valid"], out["max_dropouts"]) == (2, False, None)
    assert all(cause in err for cause in ("g.yaml", *causes))


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("--time-gap 1.1", "time_gap"),
        ("--control-period 0.025", "control_period"),
        ("--control-period 0.05 --actuator-delay 0.05", "actuator_delay"),
    ],
)
def test_check_fails_if_a_deleted_parameter_would_run_at_its_default(run, tmp_path, flags, name):
    run(f"certify {PLOEG} {flags} --search-limit 1 -o g.yaml")
    assert run("certify --check g.yaml")[0] == 0
    path = tmp_path / "g.yaml"
    lines = path.read_text("utf-8").splitlines(keepends=True)
    path.write_text("".join(x for x in lines if not x.startswith(f"    {name}:")), "utf-8")
    status, _, err = run("certify --check g.yaml")
    assert status == 2
    assert f"left out, {name} is " in err


def test_check_and_the_exact_method_import_no_solver():
    code = (
        "import sys; from platoon_cacc.cli.main import main\n"
        "for name in ('paper', 'delayed'): assert main(['certify', '--check', name]) == 0\n"
        "assert main(['certify', '--gains', 'ploeg']) == 0\n"
        "assert not {'cvxpy', 'clarabel', 'scs', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.count("valid") == 2


@pytest.mark.parametrize(
    "flags",
    [
        "--kp 0.82 --kd 2.6",
        "--gains retuned",
        "--kp 1.74 --kd 5.09 --actuator-delay 0.2 --link-delay 0.02",
        f"{PLOEG} --sensor-period 0.05 --sensor-latency 0.075 --control-period 0.025",
        "--kp 0.82 --kd 2.6 --actuator-delay 0.025 --link-delay 0.125 --control-period 0.025",
    ],
)
def test_the_attack_replays_above_the_bound(run, flags):
    found = run(f"certify {flags} --effort quick --attack attack.yaml --json")[1]
    replay = run("simulate attack.yaml -o replay --json")[1]
    first = replay["vehicles"][1]
    assert first["amplification"] > math.sqrt(1.01)
    assert first["amplification"] == pytest.approx(found["attack_scenario"]["amplification"], 1e-5)
    assert first["longest_dropout"] == found["broken_at"]
    assert (replay["collisions"], replay["duration"] < 160) == (0, True)
    assert all(10 < car["speed_min"] < car["speed_max"] < 30 for car in replay["vehicles"])


def test_a_driver_file_is_tuned_before_its_gains_exist_and_its_node_finds_them_to_fit(
    run, tmp_path
):
    car = "vehicle: {tau: 0.3, actuator_delay: 0.2, gain: 0.95}\nranges: {gain: [0.9, 1.0]}"
    (tmp_path / "car.yaml").write_text(car)
    (tmp_path / "my.yaml").write_text(
        "base: car\ncar: car.yaml\ngains: g.yaml\nlink: {delay: 0.05}\nrange: {latency: 0.05}\n"
        "controller: {control_period: 0.025}\n"
    )
    assert "g.yaml" in run("certify --driver my.yaml")[2]
    _, text, err = run(
        "tune --driver my.yaml --alike --c1-points 4 --c2-points 0 --search-limit 2 -o g.yaml"
    )
    node = load_car(tmp_path / "my.yaml")
    claim = node.setup.certificate
    assert (node.setup.certificate_problems, node.setup.trusted_dropouts) == ([], 2)
    assert (claim.closing_speed_lag, claim.link_jitter, claim.sensor_wait) == (0.15, 0.05, 0.02)
    assert claim.own_latencies == (node.setup.sensor.own_latency, 0.05) == (0, 0.05)
    assert claim.time_gap == node.setup.shortest_time_gap > 1.2 and "so this is for that" in err
    assert "cars of one kind" in node.notes[-1] and "will not find" not in err
    for said in ("without --alike", f"at most {claim.first_link_gain:g} behind", "not covered"):
        assert said in text
    flags = "--tau 0.2 --driveline-gain 0.95 --time-gap 2 --effort quick --search-limit 0"
    _, out, err = run(f"certify --driver my.yaml {flags} -o h.yaml --json")
    assert (out["kp"], out["tau"], out["other_reading"]) == (claim.kp, 0.2, None)
    assert "will not find these gains to fit: tau is 0.3" in err


def test_odd_output_names(run, tmp_path):
    assert run(f"certify {PLOEG} --search-limit 0 -o '~$g.yaml'")[0] == 0
    assert (tmp_path / "~$g.yaml").is_file()
    status, _, err = run(f"certify {PLOEG} --search-limit 0 -o {'g' * 300}")
    assert status == 2
    assert "cannot be written" in err


def test_no_attack_file_without_an_attack(run, tmp_path):
    status, out, err = run(f"certify {PLOEG} --search-limit 2 --attack attack.yaml --json")
    assert (out["max_dropouts"], out["attack_scenario"]) == (2, None)
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert "no attack is known" in err


def test_the_smallest_time_gap_for_an_outage(run):
    out = run(f"certify {PLOEG} --outage 0.23 --effort quick -o g.yaml --json")[1]
    assert out["max_dropouts"] == 5
    assert 0.6 < out["smallest_time_gap"] == read_gains("g.yaml").certificate.time_gap <= 0.7


def test_the_table_and_the_plots(run, tmp_path):
    rows = run(f"certify {PLOEG} --time-gaps 0.5:0.7:0.2 --plot gaps.svg --json")[1]["rows"]
    assert [(row["time_gap"], row["paper"]["max_dropouts"]) for row in rows] == [(0.5, 0), (0.7, 1)]
    assert rows[1]["exact"]["max_dropouts"] == 5
    assert "the paper's method" in (tmp_path / "gaps.svg").read_text("utf-8")
    _, text, err = run(f"certify {PLOEG} --time-gaps 0.7 --control-period 0.01")
    assert text.splitlines()[-1].split() == ["0.7", "0.2", "0.7", "5", "6"]
    assert "cannot model" in err
    assert run(f"tune {COARSE} --max-kd 3 --plot locus.svg")[0] == 0
    drawn = (tmp_path / "locus.svg").read_text("utf-8")
    assert all(label in drawn for label in ("certified, C2", "past a limit", "chosen"))
