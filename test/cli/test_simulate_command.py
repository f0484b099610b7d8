import json
import subprocess
import sys

import pytest

from platoon_cacc.cli.main import main


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kp", "kd", "expected"),
    [(0.2, 0.7, (30.208, 17.490, 0.392, 0.441)), (0.82, 2.6, (29.925, 18.028, 0.139, 0.105))],
)
def test_the_reference_run_as_json(capsys, kp, kd, expected):
    assert main(["simulate", "--plain", "--json", "--kp", str(kp), "--kd", str(kd)]) == 0
    result = json.loads(capsys.readouterr().out)
    leader, first, *_, last = result["vehicles"]
    assert (result["duration"], result["collisions"], len(result["vehicles"])) == (40, 0, 11)
    assert (last["speed_max"], last["speed_min"]) == pytest.approx(expected[:2], abs=0.05)
    errors = first["spacing_error_peak"], last["spacing_error_peak"]
    assert errors == pytest.approx(expected[2:], abs=0.04)
    assert (last["longest_dropout"], last["fallback_time"]) == (5, 0)
    # As commanded, plus the lag of 0.1 s on a net change of -2 m/s.
    assert leader["distance"] == pytest.approx(20 * 5 + 25 * 5 + 30 * 10 + 24 * 3 + 18 * 17 + 0.2)
    assert leader["gap_min"] is None
    assert ("overshoot grew" in result["verdict"]) == (kp == 0.2)


def test_json_alone_writes_nothing_and_draws_nothing(tmp_path):
    code = (
        "import sys; from platoon_cacc.cli.main import main;"
        "main(['simulate', '--json', '--duration', '1']);"
        "assert not {'matplotlib', 'cvxpy', 'rclpy'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["report"] is None
    assert not list(tmp_path.iterdir())


def test_a_run_gets_a_folder_which_is_never_overwritten(tmp_path, capsys):
    assert main(["simulate", "--vehicles", "3", "--duration", "8"]) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    printed = capsys.readouterr().out
    assert "No collision" in printed
    assert printed.endswith(f"Report: runs/{folder.name}/report.html\n")
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert set(files) == {"report.html", "scenario.yaml", "trace.npz"}

    assert main(["simulate", "-o", str(folder)]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert files == {path.name: path.read_bytes() for path in folder.iterdir()}

    results = []
    for command in (["simulate", str(folder / "scenario.yaml")], ["analyze", str(folder)]):
        assert main([*command, "--json"]) == 0
        results.append(json.loads(capsys.readouterr().out) | {"name": ""})
    assert results[0] == results[1]


@pytest.mark.parametrize("name", ["~$cycle.xlsx", "a" * 300], ids=["tilde", "too long"])
@pytest.mark.parametrize("words", ["simulate", "simulate --gains", "simulate --leader", "analyze"])
def test_an_odd_path_is_bad_input(capsys, words, name):
    assert main([*words.split(), name]) == 2
    assert name in capsys.readouterr().err


def test_a_collision_is_a_finished_job(capsys):
    assert main(["simulate", "emergency_stop", "--plain", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["collisions"] == 7


def test_coming_to_rest_is_no_jerk(capsys):
    assert main(["simulate", "stop_and_go", "--duration", "40", "--json"]) == 0
    followers = json.loads(capsys.readouterr().out)["vehicles"][1:]
    assert all(1 < each["jerk_peak"] < 12 for each in followers)
