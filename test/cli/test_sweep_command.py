import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from platoon_cacc import api
from platoon_cacc.analysis.envelope import check_envelope
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.cli.main import main
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate
from platoon_cacc.sim.sweep import Sweep

SMALL = ["--vehicles", "3", "--duration", "12"]


def table(folder):
    with (folder / "sweep.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_each_row_is_what_a_single_run_gives(tmp_path, capsys):
    axes = ["--time-gap", "0.5:0.7:0.2", "--dropouts", "4,30", "--kd", "0.05", "2.6"]
    assert main(["sweep", *SMALL, *axes, "-o", str(tmp_path), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["runs"], summary["unstable"], summary["certified"]) == (8, 4, 2)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "certified inside this line" in (tmp_path / "sweep.svg").read_text("utf-8")
    rows = [row for row in table(tmp_path) if row["stable"] == "1"]
    assert [(row["certified"], row["fallback_time"] == "0.0") for row in rows] == [
        ("1", True),
        ("0", False),
    ] * 2
    for row in rows:
        options = {name: row[name] for name in ("kd", "time_gap", "dropouts")}
        followers = api.simulate(vehicles=3, duration=12, **options).metrics.vehicles[1:]
        assert float(row["gap_min"]) == min(each.gap_min for each in followers)
        for name in ("amplification", "spacing_error_peak", "longest_dropout", "fallback_time"):
            worst = max(getattr(each, name) for each in followers)
            assert float(row[name]) == pytest.approx(worst, rel=1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_finished_runs_survive_an_interruption(tmp_path, how):
    command = [sys.executable, "-m", "platoon_cacc.cli.main", "sweep", "-o", str(tmp_path)]
    command += ["--vehicles", "100", "--duration", "2", "--seed", "0:159", "--jobs", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job, as the tests may be, ignores Ctrl-C and hands that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as job:
        while job.poll() is None and not ((tmp_path / "sweep.csv").exists() and table(tmp_path)):
            time.sleep(0.01)
        os.killpg(job.pid, how)
        assert "Traceback" not in job.communicate(timeout=60)[1]
    with (tmp_path / "sweep.csv").open("a") as file:
        file.write("159,,0.8")
    saved = table(tmp_path)[:-1]
    assert 0 < len(saved) < 160
    again = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"Resuming: {len(saved)} of 160" in again.stderr
    rows = table(tmp_path)
    assert [int(row["seed"]) for row in rows] == list(range(160))
    assert all(row == rows[int(row["run"])] for row in saved)


def test_another_sweep_s_folder_is_refused(tmp_path, capsys):
    command = ["sweep", *SMALL, "--dropouts", "0:1", "-o", str(tmp_path)]
    assert main(command) == 0
    before = table(tmp_path)
    assert main([*command, "--plain"]) == 2
    assert "holds a different sweep" in capsys.readouterr().err
    assert table(tmp_path) == before


def test_a_gains_file_s_name_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=$1^$.yaml").write_text("kp: 0.5\nkd: 2")
    command = ["sweep", *SMALL, "--gains", "=$1^$.yaml", "ploeg", "--no-certify", "-o", "out"]
    assert main(command) == main(command) == 0
    assert [(row["gains"], row["kp"], row["certified"]) for row in table(tmp_path / "out")] == [
        ("'=$1^$.yaml", "0.5", "0"),
        ("ploeg", "0.2", "1"),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "at least one axis"),
        (["--time-gap", "0,7"], "could be one number or two"),
        (["--time-gap", "0.4:1"], "START:STOP:STEP"),
        (["--time-gap", "0.5", "40"], "--time-gap: controller.time_gap must be from"),
        (["--dropouts", "5:1"], "must rise"),
        (["--kp", "nan"], "finite"),
        (["--kd", "0.01", "0.02"], "unstable at every point"),
        (["--dropouts", "0:999", "--seed", "0:999"], "the limit is 200,000"),
        (["--dropouts", "0:3", "--x", "kp"], "two of the grid's axes"),
    ],
)
def test_bad_grids_are_refused_before_anything_is_written(tmp_path, capsys, flags, message):
    assert main(["sweep", *flags, "-o", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.fixture
def no_figure(monkeypatch):
    monkeypatch.setattr("platoon_cacc.jobs.sweep._draw", lambda *_: None)


@pytest.mark.parametrize(("version", "law"), [(1, "ploeg"), (2, "ploeg+path")])
def test_an_earlier_sweep_is_finished_and_its_results_are_kept(
    tmp_path, capsys, no_figure, version, law
):
    stored = Path(__file__).parents[1] / "formats" / f"v{version}"
    shutil.copytree(stored / "sweep", tmp_path, dirs_exist_ok=True)
    command = ["sweep", str(stored / "scenario.yaml"), "--dropouts", "0:3", "--no-certify"]
    command += ["-o", str(tmp_path)]
    assert main([*command, "--plain"]) == 2
    assert main(command) == 0
    assert "its runs are done again" in capsys.readouterr().err
    assert [row["law"] for row in table(tmp_path)] == [law] * 4
    assert table(tmp_path / f"version_{version}") == table(stored / "sweep")
    assert main(command) == 0
    assert "Resuming: 4 of 4" in capsys.readouterr().err


def test_a_law_that_was_edited_makes_a_different_sweep(tmp_path, capsys, no_figure):
    law = tmp_path / "mine.py"
    law.write_text("from platoon_cacc.laws import Law\nclass Mine(Law):\n    pass\n")
    command = ["sweep", "--vehicles", "2", "--duration", "1", "--law", "acc", str(law)]
    command += ["--no-certify", "-o", str(tmp_path)]
    assert main(command) == 0
    assert "the law failed in 1 of 2 runs" in capsys.readouterr().err
    law.write_text(law.read_text().replace("pass", "hears = 'nothing'"))
    assert main(command) == 2


def test_laws_are_drawn_against_the_time_gap_that_was_asked_for(tmp_path, capsys):
    axes = ["--law", "ploeg,path", "--time-gap", "0.1", "0.7", "--no-certify"]
    assert main(["sweep", *SMALL, *axes, "-o", str(tmp_path)]) == 0
    rows = table(tmp_path)
    assert [(row["law"], row["time_gap"], row["certified"]) for row in rows] == [
        ("ploeg", "0.1", "0"),
        ("ploeg", "0.7", "1"),
        ("path", "0.1", "0"),
        ("path", "0.7", "0"),
    ]
    assert float(rows[0]["held_time_gap"]) > 0.1
    assert "in 2 of 4 runs a longer time gap is held" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{}", [1, 1, 0]),
        ("link: {model: bursts}", [1, 1, 0]),
        ("overrides: {1: {vehicle: {max_acceleration: 1}}}", [0, 0, 0]),
        ("leader: {commands: [{start: 0, end: 1, acceleration: 0.2}]}", [1, 0, 0]),
        ("leader: {initial_speed: 1, commands: [{start: 1, acceleration: -1}]}", [0, 0, 0]),
        (
            "plain: true\nleader: {initial_speed: 1, commands: [{start: 1, acceleration: -1}]}",
            [0] * 3,
        ),
        ("overrides: {2: {controller: {law: acc}}}", [0, 0, 0]),
        ("overrides: {2: {controller: {law: blend}}}", [0, 0, 0]),
    ],
)
def test_certified_agrees_with_the_report(tmp_path, text, expected):
    (path := tmp_path / "scenario.yaml").write_text(text)
    options = {"vehicles": 3, "duration": 7}
    limit = load_scenario().certificate.max_dropouts
    work = Sweep.open(path, {"dropouts": [0, limit, limit + 1]}, None, **options)
    rows = [row for batch in work.rows() for row in batch]
    assert [row["certified"] for row in rows] == expected
    for row in rows:
        scenario = load_scenario(path, dropouts=row["dropouts"], **options)
        assert row["certified"] == check_envelope(from_trace(simulate(scenario), scenario)).inside


def test_noise_alone_gets_one_statement_and_hides_no_outage(tmp_path, capsys, no_figure):
    (path := tmp_path / "noisy.yaml").write_text("sensor: {gap_noise: 0.02}")
    limit, short = load_scenario().certificate.max_dropouts, ["--vehicles", "2", "--duration", "3"]
    for dropouts, words in (
        (limit, "is certified apart from"),
        (limit + 1, "left its certificate"),
    ):
        assert main(["simulate", str(path), *short, "--dropouts", str(dropouts), "--json"]) == 0
        printed = capsys.readouterr()
        run = json.loads(printed.out)
        assert words in run["verdict"] and "no certificate" not in "".join(printed).lower()
        found = run["certificate"]
        assert (found["inside"], found["max_dropouts"]) == (False, limit)
        assert found["inside_apart_from_noise"] is (found["left_at"] is None) is (dropouts == limit)

    sweep = ["sweep", str(path), *short, "--dropouts", f"{limit}:{limit + 1}", "-o", str(tmp_path)]
    assert main(sweep) == 0
    assert "0 certified, 1 certified apart from the noise" in capsys.readouterr().out
    found = [(row["max_dropouts"], row["certified_apart_from_noise"]) for row in table(tmp_path)]
    assert found == [(str(limit), "1"), (str(limit), "0")]
    # As an earlier release left it, without that column.
    lines = (tmp_path / "sweep.csv").read_text().splitlines()
    columns = lines[0].split(",").index("law_failed") + 1
    (tmp_path / "sweep.csv").write_text(
        "".join(",".join(x.split(",")[:columns]) + "\n" for x in lines)
    )
    assert main(sweep) == 0 and (tmp_path / "version_3" / "sweep.csv").is_file()
    assert all(float(row["flow"]) > 3000 for row in table(tmp_path))
