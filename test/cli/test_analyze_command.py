import json

import numpy as np
import pytest

from platoon_cacc.analysis.read.stored import write_trace
from platoon_cacc.cli.main import main
from platoon_cacc.data.units import LENGTH, SPEED, TIME
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{t / 2},{72 + 3.6 * np.sin(t / 4)},{72 + 7.2 * np.sin(t / 4)}" for t in range(100)]
    (tmp_path / "log.csv").write_text("\n".join(["time [s],speed1,speed2", *rows]))
    scenario = load_scenario(vehicles=3, duration=8)
    write_trace(tmp_path / "sim" / "trace.npz", simulate(scenario), scenario_text(scenario))


def test_a_table_beside_a_simulation(tmp_path, capsys):
    flags = ["--speed-unit", "km/h", "--json", "--csv", "--figures", "svg", "-o", "out"]
    assert main(["analyze", "log.csv", "sim", "--name", "road", "--name", "ours", *flags]) == 0
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    road, ours = result["runs"]
    assert (road["name"], road["collisions"], road["growth"]["amplifying"]) == ("road", None, True)
    assert road["vehicles"][1]["speed_amplification"] == pytest.approx(2)
    assert road["vehicles"][0]["speed_max"] == pytest.approx(21, abs=0.01)
    assert ours["certificate"]["inside"] is True
    assert "km/h" in printed.err
    assert "ours: --speed-unit does not apply" in printed.err
    assert result["report"] == "out/report.html"
    for name in ("report.html", "metrics.csv", "signals-2.csv", "figures/speed.svg"):
        assert (tmp_path / "out" / name).stat().st_size > 500


def test_analysing_again_keeps_the_earlier_report(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    for _ in range(2):
        assert main(["analyze", "log.csv", "--speed-unit", "km/h", "-o", "."]) == 0
    assert {path.name for path in tmp_path.glob("*.html")} == {"report.html", "report.1.html"}
    assert (tmp_path / "report.1.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["nowhere"], "nowhere: no such file"),
        (["log.csv"], "--speed-unit"),
        (["empty"], "empty: not a bag"),
        (["scenario.yaml"], "not a recording"),
        (["cut.npz"], "cut.npz: not a trace"),
        (["other.npz"], "other.npz: not a trace"),
        (["misfit.npz"], "does not fit its settings"),
        (["sim"] * 7, "at most 6"),
        (["sim", "sim", "--name", "a"], "--name once for each"),
        (["sim", "-o", "log.csv"], "cannot make the folder"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, capsys, arguments, says):
    (tmp_path / "empty").mkdir()
    (tmp_path / "scenario.yaml").write_text("vehicles: 3")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "sim" / "trace.npz").read_bytes()[:5000])
    np.savez("other.npz", speed=np.zeros(3))
    with np.load("sim/trace.npz") as saved:
        np.savez("misfit.npz", **{**saved, "gap": np.zeros(3)})
    assert main(["analyze", *arguments]) == 2
    printed = capsys.readouterr()
    assert says in printed.err
    assert not printed.out
    assert not (tmp_path / "runs").exists()


def test_one_file_for_each_car_with_a_choice_of_rows(tmp_path, capsys):
    for name, size in (("front", 1), ("back", 2)):
        rows = [f"{k},{trip},{20 + size * np.sin(k / 4)},9" for trip in "ab" for k in range(100)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["frame,trip,v m/s,d", *rows]))
    flags = ["--frame-rate", "2", "--rows", "trip=b", "--rows", "frame=..80", "--gap-column", "d"]
    assert main(["analyze", "front.csv", "back.csv", "--file-per-car", "--json", *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    back = result["vehicles"][1]
    assert (result["duration"], back["name"], back["gap_min"]) == (40, "back", 9)
    assert back["speed_amplification"] == pytest.approx(2)


def test_the_help_lists_every_unit(capsys):
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    words = capsys.readouterr().out.replace(",", " ").replace(".", " ").split()
    assert {unit for each in (SPEED, TIME, LENGTH) for unit in each.units} <= set(words)
