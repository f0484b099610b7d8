import json

import pytest

from platoon_cacc.cli.main import main
from platoon_cacc.scenario.load import load_scenario

SLOW_CAR = "--tau 0.4 --actuator-delay 0.3"


@pytest.fixture
def rehearse(capsys):
    def run(line):
        status = main(["rehearse", *line.split(), "--json"])
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


def test_the_papers_gains_fail_on_a_slow_car_and_the_failure_is_saved(rehearse, tmp_path):
    cases = "--case slower_car standing"
    result = rehearse(f"--gains paper {SLOW_CAR} --time-gap 1.2 {cases} -o {tmp_path}")
    failed, passed = result["cases"]
    assert (result["passed"], failed["passed"], passed["passed"]) == (False, False, True)
    assert "keeps swinging" in failed["problems"][-1]
    assert failed["advice"][-1].startswith("this case passes with kp 0.21, kd 1")
    saved = load_scenario(failed["scenario"]).common
    assert (saved.vehicle.actuator_delay, saved.told.actuator_delay) == pytest.approx((0.4, 0.3))
    assert sorted(each.name for each in tmp_path.iterdir()) == ["report.html", "slower_car.yaml"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Failed: 1 of 2 cases" in page
    assert "taken as free of noise" in page
    assert page.count("<svg xmlns") == 2
    assert "never overwritten" in rehearse(f"--case standing -o {tmp_path}")


def test_gains_that_are_unstable_fail(rehearse):
    result = rehearse("--gains paper --tau 0.4 --actuator-delay 0.6")
    assert not result["passed"]
    assert "unstable" in result["cases"][0]["problems"][0]


@pytest.mark.parametrize("preset", ["car", "small_car", "turtlebot_jazzy"])
def test_a_preset_follows_calmly_and_stops_when_jammed(rehearse, preset):
    """benchmarks/rehearse.py plays every case on every preset."""
    result = rehearse(f"--driver {preset} --case steady --case jam_at_braking")
    assert [each["problems"] for each in result["cases"]] == [[], []]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("--case nothing", "there is no case 'nothing'; there are steady, dip"),
        ("--speed nan", "speed must be from"),
        ("--driver small_car --speed 5", "above command.max_speed"),
    ],
)
def test_bad_input(rehearse, line, problem):
    assert problem in rehearse(line)
