"""Files as each format version wrote them. Add a folder for a new version; never edit one."""

from dataclasses import replace
from pathlib import Path

import pytest

from platoon_cacc import api
from platoon_cacc.analysis.read import read_run
from platoon_cacc.cli.main import main
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.load import load_scenario, parse_scenario

V1, V2, V3 = (Path(__file__).parent / name for name in ("v1", "v2", "v3"))


def test_a_version_1_certificate_still_checks():
    assert main(["certify", "--check", str(V1 / "gains.yaml")]) == 0


def test_a_version_1_bag():
    metrics = api.analyze(V1 / "bag").metrics
    followers = metrics.vehicles[1:]
    assert (metrics.duration, metrics.missing) == (2, ())
    assert (metrics.guarantee.held, metrics.guarantee.left_at) == (None, None)
    assert [each.gap_min for each in followers] == pytest.approx([11.4515, 12.9680], abs=1e-4)
    assert [each.longest_dropout for each in followers] == [12, 11]
    assert [each.fallback_time for each in followers] == [0.88, 0.83]


def test_a_version_1_scenario_is_the_one_in_that_bag_and_meets_the_same_losses():
    stored, recorded = load_scenario(V1 / "scenario.yaml"), read_run(V1 / "bag").scenario
    assert replace(stored, notes=()) == replace(recorded, notes=())
    played, bag = api.simulate(V1 / "scenario.yaml"), api.analyze(V1 / "bag")
    for one, other in zip(played.vehicles[1:], bag.vehicles[1:], strict=True):
        assert one.delivered.value.tolist() == other.delivered.value.tolist()
        # Up to the outage, at which a later supervisor may do otherwise.
        assert one.speed.value[:100] == pytest.approx(other.speed.value[:100], abs=0.2)


def test_a_version_2_scenario():
    scenario = load_scenario(V2 / "scenario.yaml")
    car, setup = scenario.member(2), scenario.setups[2]
    assert (car.vehicle.tau, setup.vehicle.tau, car.sensor.speed_latency) == (0.35, 0.3, 0.02)
    assert (scenario.run.grade, scenario.run.cut_ins[0].cut_out) == (0.03, True)
    assert (car.controller.law, car.link.lies[0].kind) == ("path", "ramp")
    assert parse_scenario(scenario_text(scenario), "again") == scenario


def test_a_version_3_scenario():
    scenario = load_scenario(V3 / "scenario.yaml")
    sensor, last = scenario.common.sensor, scenario.member(2).sensor
    assert [(point.position, point.grade) for point in scenario.run.grades] == [
        (-20, 0.02),
        (30, -0.05),
    ]
    assert (sensor.min_range, sensor.acceleration_bias, sensor.gap_noise_time) == (1, -0.2, 2.6)
    assert (sensor.miss_rate, sensor.false_target_rate, sensor.jump_rate) == (0.3, 0.2, 1.1)
    assert (sensor.miss_duration, sensor.false_target_duration) == (1, 0.15)
    assert (sensor.jump_size, sensor.jump_duration) == (0.4, 5)
    assert (sensor.misses[0].end, last.misses, last.false_targets[0].speed) == (0.8, (), 3)
    told = [setup.supervisor for setup in scenario.setups.values()]
    assert [(each.max_descent, each.response_margin) for each in told] == [(0.05, 0.1), (0.08, 0.2)]
    assert parse_scenario(scenario_text(scenario), "again") == scenario


def test_a_version_1_driver_file():
    car = load_car(V1 / "driver.yaml")
    assert (car.driver.namespace, car.driver.range.offset) == ("/car1", 0.12)
    assert car.setup.vehicle.max_braking == 2.5
