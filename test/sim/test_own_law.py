"""A user's own law: it runs unchanged everywhere, fails safely, and no file can bring it in."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.analysis.comfort import strains
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.cli.main import main
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.load import load_scenario, parse_scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate

EXAMPLE = Path(__file__).parents[2] / "examples" / "laws" / "speed_matching.py"
HEAD = "from platoon_cacc.laws import Law\n\n\nclass Mine(Law):\n    def command(self, now):\n"
PATH = """\
        ahead, leader = now.ahead, now.leader
        error = now.gap - now.standstill_gap - now.time_gap * now.speed
        feedback = 0.3 * (ahead.speed - now.speed) + 0.1 * (leader.speed - now.speed) + 0.04 * error
        return 0.5 * ahead.command + 0.5 * leader.command + feedback

    spacing = 5.0
"""


@pytest.fixture
def law(tmp_path):
    def write(text):
        (tmp_path / "mine.py").write_text(text)
        return tmp_path / "mine.py"

    return write


@pytest.mark.parametrize("plain", [False, True])
def test_a_shipped_law_written_as_ones_own_gives_the_same_run(law, plain):
    options = {"vehicles": 3, "duration": 7, "plain": plain}
    own, shipped = (simulate(load_scenario(law=x, **options)) for x in (law(HEAD + PATH), "path"))
    assert np.ptp(own.speed[:, -1]) > 1
    np.testing.assert_array_equal(own.speed, shipped.speed)


def test_it_runs_unchanged_in_a_sweep_with_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("platoon_cacc.jobs.sweep._draw", lambda *_: None)  # to save time
    flags = ["--vehicles", "3", "--duration", "7", "--dropouts", "0", "9", "--no-certify"]
    assert main(["sweep", *flags, "--law", "acc", str(EXAMPLE), "-o", str(tmp_path)]) == 0
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [row["law"] for row in rows] == ["acc"] * 2 + [str(EXAMPLE)] * 2
    for row in rows:
        alone = load_scenario(vehicles=3, duration=7, law=row["law"], dropouts=row["dropouts"])
        assert float(row["spacing_error_peak"]) == outcome_of(alone).spacing_error_peak
        assert row["certified"] == row["law_failed"] == "0"


@pytest.mark.parametrize(
    ("result", "message", "plain"),
    [
        ("1 / 0", "mine.py, line 7: ZeroDivisionError", False),
        ("1 / 0", "ZeroDivisionError", True),
        ("float('nan')", "returned nan", False),
        ("'1.0'", "returned '1.0'", False),
        ("None", "returned None", True),
    ],
)
def test_a_law_that_fails_gives_a_controlled_stop(law, caplog, result, message, plain):
    body = "        self.calls = getattr(self, 'calls', 0) + 1\n"
    body += f"        return {result} if self.calls == 101 else 0.0\n"
    trace = simulate(load_scenario(law=law(HEAD + body), vehicles=2, duration=11, plain=plain))
    assert (trace.mode[:100, 1] == Mode.COOPERATIVE).all()
    assert (trace.mode[100:, 1] == Mode.STOP).all()
    assert (trace.reason[100:, 1] == Reason.LAW_FAILED).all()
    assert abs(trace.speed[-1, 1]) < 0.1
    assert trace.acceleration[:, 1].min() > -3.5
    assert [message in line for line in caplog.messages if "vehicle 1" in line] == [True]


@pytest.mark.parametrize("speed", [8, 14, 20, 30])
def test_that_stop_is_comfortable_at_any_speed(law, speed):
    scenario = load_scenario(law=law(HEAD + "        return None\n"), vehicles=2, duration=4)
    scenario = replace(scenario, leader=LeaderSettings(speed, ()))
    trace = simulate(scenario)
    for value, limit in strains(from_trace(trace, scenario), 1, trace.time).values():
        assert not (value > limit).any()
    assert trace.acceleration.min() < -2.9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "        return (\n", "SyntaxError.*line 6"),
        ("import math\nmath.sqrt(-1)\n", "mine.py, line 2: ValueError"),
        ("def command(now):\n    return 0\n", "must define one subclass"),
        (HEAD + "        return 0\n    hears = 'all'\n", "hears must be one of"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(law, text, message):
    with pytest.raises(InputError, match=message):
        load_scenario(law=law(text))


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ([], "controller: {law: mine.py}"),
        ([], "overrides: {1: {controller: {law: mine.py}}}"),
        ([], "controller: {law: own}"),
        (["--gains"], "kp: 0.2\nkd: 0.7\nlaw: mine.py"),
        (["--gains"], "/**:\n  ros__parameters: {kp: 0.2, kd: 0.7, law: mine.py}"),
    ],
)
def test_no_file_can_name_code(law, tmp_path, monkeypatch, capsys, flags, text):
    monkeypatch.chdir(tmp_path)
    law("open('ran', 'w').close()\n" + HEAD + "        return 0\n")
    Path("given.yaml").write_text(text)
    assert main(["simulate", *flags, "given.yaml", "--json"]) == 2
    assert "law" in capsys.readouterr().err
    assert not Path("ran").exists()


def test_a_stored_run_opens_without_its_law_and_cannot_name_one(law, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = law("open('ran', 'w').close()\n" + HEAD + "        return 0\n")
    flags = ["--law", "mine.py", "--vehicles", "2", "--duration", "1"]
    assert main(["simulate", *flags, "-o", "run"]) == 0
    Path("ran").unlink()
    path.write_text(path.read_text() + "\n")  # so that it would have to be loaded again
    assert main(["analyze", "run", "--json"]) == 0
    stored = Path("run/scenario.yaml").read_text()
    with pytest.raises(InputError, match="cannot name Python code"):
        parse_scenario(stored.replace("law: own", f"law: {path}"), "a stored run")
    assert not Path("ran").exists()
