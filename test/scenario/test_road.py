"""Slopes and drag: what the plants feel, and what the controllers are told of it."""

import math

import pytest
import yaml

from platoon_cacc.core.control.settings import SensorModel
from platoon_cacc.scenario.build import build_road
from platoon_cacc.scenario.load import load_scenario

CAR = {"tau": 0.2, "actuator_delay": 0.1, "gain": 0.9, "drag": 0.0004}
HILL = [{"position": x, "grade": y} for x, y in ((-100, -0.04), (0, 0.06), (50, 0.1), (90, 0))]


def gravity(grade):
    return 9.81 * grade / math.hypot(1, grade)


@pytest.fixture
def load(tmp_path):
    def load(**content):
        (tmp_path / "s.yaml").write_text(yaml.safe_dump({"vehicles": 4} | content))
        return load_scenario(tmp_path / "s.yaml")

    return load


@pytest.mark.parametrize(
    ("position", "grade"),
    [(-500, -0.04), (-100, -0.04), (-50, 0.01), (0, 0.06), (25, 0.08), (80, 0.025), (999, 0)],
)
def test_a_vehicle_feels_the_grade_where_it_is(load, position, grade):
    plant = load(grades=HILL, leader={"initial_speed": 0}).plants()[0]
    plant.position = position
    plant.advance(0.0)
    assert plant.command_for(0.0) == pytest.approx(gravity(grade))


@pytest.mark.parametrize("grade", [-0.08, 0, 0.08])
def test_the_first_commands_hold_every_speed(load, grade):
    scenario = load(grade=grade, vehicle=CAR, overrides={2: {"start": {"speed": 10}}})
    road = build_road(scenario)
    for _ in range(100):
        road.commands[0] = road.leader_command()
        road.commands[1:] = [setup.initial_command for setup in scenario.setups.values()]
        road.advance()
    assert [plant.speed for plant in road.plants] == pytest.approx([20, 20, 10, 20], abs=1e-9)
    beacons = [setup.initial_beacon for setup in scenario.setups.values()]
    assert beacons == pytest.approx(road.commands[:-1])


def test_each_first_command_is_for_that_vehicles_place(load):
    scenario = load(grades=HILL)
    for plant, setup in zip(scenario.plants()[1:], scenario.setups.values(), strict=True):
        assert -100 < plant.position < 0
        assert setup.initial_command == pytest.approx(gravity(0.06 + plant.position / 1000))


@pytest.mark.parametrize("grade", [-0.1, 0.1])
def test_a_leader_that_starts_at_rest_stays_there(load, grade):
    leader = {"initial_speed": 0, "commands": []}
    scenario = load(grade=grade, vehicle={"actuator_delay": 0.1}, leader=leader)
    road = build_road(scenario)
    for _ in range(100):
        road.commands[0] = road.leader_command()
        road.advance()
    assert (road.plants[0].position, road.plants[0].speed) == (0, 0)
    assert {(x.initial_command, x.initial_beacon) for x in scenario.setups.values()} == {(0, 0)}


@pytest.mark.parametrize(
    ("content", "descent", "braking"),
    [
        ({}, 0, 9),
        ({"grade": -0.05}, 0.05, 9),
        ({"grade": 0.05}, -0.05, 9 + gravity(0.05)),
        ({"grades": HILL}, 0.04, 9 + gravity(0.1)),
        ({"vehicle": CAR}, 0, 8.1 + 0.0004 * 30**2),
        ({"vehicle": CAR, "leader": {"times": [0, 9], "speeds": [5, 15]}}, 0, 8.1 + 0.09),
        ({"grades": HILL, "supervisor": {"max_descent": 0, "predecessor_braking": 7}}, 0, 7),
    ],
)
def test_what_is_left_out_comes_from_the_road(load, content, descent, braking):
    supervisor = load(**content).setups[1].supervisor
    assert supervisor.max_descent == descent
    assert supervisor.predecessor_braking == pytest.approx(braking)


def test_braking_at_rest_does_not_lower_the_top_speed(load):
    steps = [{"start": 0, "end": 10, "acceleration": -5}, {"start": 30, "acceleration": 2}]
    scenario = load(vehicle=CAR, leader={"initial_speed": 5, "commands": steps})
    assert scenario.setups[1].supervisor.predecessor_braking == pytest.approx(8.26, abs=1e-3)


def test_controllers_are_told_of_no_fault_and_so_share_one_setup(load):
    faults = {"miss_rate": 1, "min_range": 1, "acceleration_bias": 1, "fails_at": 3}
    clean, faulty = (load(sensor={"gap_noise_time": 2} | more) for more in ({}, faults))
    assert len({id(x) for each in (clean, faulty) for x in each.setups.values()}) == 1
    assert faulty.setups[1].sensor == SensorModel(gap_noise_time=2)
