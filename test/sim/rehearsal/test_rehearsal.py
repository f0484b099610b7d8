import re
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.world.settings import FalseTarget, Window
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate
from platoon_cacc.sim.rehearsal import search
from platoon_cacc.sim.rehearsal.cases import standard_cases
from platoon_cacc.sim.rehearsal.checks import smallest_gap
from platoon_cacc.sim.rehearsal.driving import drive
from platoon_cacc.sim.rehearsal.judging import rehearse
from platoon_cacc.sim.rehearsal.stage import stage_for


def stage_of(preset):
    car = load_car(preset)
    return stage_for(car.scenario, car.driver, None)


def changed(stage, **sections):
    car = stage.car
    parts = {name: replace(getattr(car, name), **values) for name, values in sections.items()}
    return replace(stage, base=replace(stage.base, common=replace(car, **parts)))


def problems(stage, name):
    (played,) = rehearse(stage, [name])
    return "; ".join(failure.problem for failure in played.failures)


@pytest.fixture(autouse=True)
def no_trials(monkeypatch):
    monkeypatch.setattr("platoon_cacc.sim.rehearsal.judging.TRIAL_STEPS", 0)


@pytest.mark.parametrize("by_speed", [False, True])
def test_with_exact_sensors_the_adapter_drives_as_the_simulator_does(by_speed):
    stage = stage_for(load_scenario(gains="delayed", vehicles=2), None, None)
    scenario, driver = stage.scenario(5, 20.0, (0.5, 2.0, -1.5)), stage.driver
    if by_speed:
        sink = replace(driver.command, speed_field="data", acceleration_field=None)
        driver = replace(driver, command=sink)
    assert np.abs(drive(scenario, driver).speed - simulate(scenario).speed).max() < 0.02


def test_the_cases_fit_a_slow_robot():
    stage = stage_of("turtlebot_humble")
    for case in standard_cases(stage):
        scenario = case.scenario
        speeds = (scenario.leader.initial_speed, scenario.common.start.speed or 0)
        assert max(speeds) < stage.driver.command.max_speed
        assert (scenario.common.start.gap or 0) < stage.car.sensor.max_range


@pytest.mark.parametrize(
    ("name", "sections", "problem"),
    [
        (
            "jam_at_braking",
            {"vehicle": {"max_braking": 3}, "assumed": {"max_braking": 6}},
            "collides",
        ),
        ("stopped_car", {"sensor": {"max_range": 30}}, "collides"),
        ("steady", {"controller": {"time_gap": 0.3}}, "too short to stop in"),
        ("steady", {"sensor": {"gap_noise": 2.0}}, "with this vehicle and these sensors"),
        (
            "steady",
            {"controller": {"kp": 2.0, "kd": 4.0}, "sensor": {"gap_noise": 0.2}},
            "accelerates or brakes at",
        ),
        ("moving_off", {"supervisor": {"set_speed": 3}}, "of the leader's speed"),
        (
            "blind",
            {
                "supervisor": {"sensor_timeout": 5, "stop_speed": 0.001},
                "vehicle": {"gain": 0.2},
                "assumed": {"gain": 1},
            },
            "drives on",
        ),
    ],
)
def test_a_car_with_a_flaw_fails_the_case_for_it(name, sections, problem):
    assert re.search(problem, problems(changed(stage_of("car"), **sections), name))


def test_the_sensors_faults_reach_the_adapter(monkeypatch):
    echoes, accelerations = {}, []
    take_echo, take_acceleration = Perception.take_echo, Perception.take_acceleration

    def note_echo(self, time, echo, *more):
        echoes[round(time, 2)] = echo
        take_echo(self, time, echo, *more)

    def note_acceleration(self, time, value):
        accelerations.append(value)
        take_acceleration(self, time, value)

    monkeypatch.setattr(Perception, "take_echo", note_echo)
    monkeypatch.setattr(Perception, "take_acceleration", note_acceleration)
    stage = stage_for(load_scenario(gains="realistic", vehicles=2), None, None)
    targets = tuple(FalseTarget(start=t, end=t + 0.05, gap=gap) for t, gap in ((1, 9), (1.5, 4)))
    faults = {"misses": (Window(0.5, 0.8),), "false_targets": targets, "min_range": 5}
    sensor = replace(stage.car.sensor, acceleration_bias=-0.6, **faults)
    drive(stage.scenario(2, 20.0, sensor=sensor), stage.driver)
    missed = [time for time, echo in echoes.items() if echo == np.inf]
    assert missed == [0.5, 0.55, 0.6, 0.65, 0.7, 0.75]
    assert {time: echo for time, echo in echoes.items() if echo < 20} == {1: 9}
    assert accelerations[:55] == pytest.approx([-0.6] * 55, abs=0.01)


@pytest.mark.parametrize("preset", ["car", "small_car"])
def test_a_descent_takes_from_the_brakes_and_nothing_from_the_leaders(preset):
    stage = changed(stage_of(preset), supervisor={"max_descent": 0.1})
    (case,) = (each for each in standard_cases(stage) if each.name == "downhill_stop")
    echo = FalseTarget(start=0.1, gap=stage.speed / 2)  # which calls for full braking
    scenario = case.scenario
    blocked = replace(scenario.common, sensor=replace(stage.car.sensor, false_targets=(echo,)))
    leader, follower = drive(replace(scenario, common=blocked), stage.driver).acceleration.min(0)
    assert leader == pytest.approx(-stage.hardest_ahead, abs=0.02)
    assert follower == pytest.approx(0.976 - stage.car.vehicle.max_braking, abs=0.02)


@pytest.mark.parametrize(("descent", "grades"), [(None, {0}), (-0.03, {0.03}), (0.05, {0, -0.05})])
def test_the_roads_are_those_that_the_car_allows_for(descent, grades):
    cases = standard_cases(changed(stage_of("car"), supervisor={"max_descent": descent}))
    assert {case.scenario.run.grade for case in cases} == grades


def test_the_slower_car_is_as_late_as_the_supervisor_allows_for():
    stage = changed(stage_of("car"), supervisor={"response_margin": 0.25})
    (car,) = (each.scenario.common for each in standard_cases(stage) if each.name == "slower_car")
    assert car.vehicle.actuator_delay - car.told.actuator_delay == pytest.approx(0.25)


@pytest.mark.parametrize("preset", ["car", "small_car", "turtlebot_humble"])
@pytest.mark.parametrize(
    "name",
    [
        "miss_in_jammed_stop",
        "miss_while_leader_brakes",
        "false_target",
        "range_jump",
        "downhill_stop",
    ],
)
def test_a_preset_rides_through_radar_faults_and_stops_downhill(preset, name):
    descent = 0.05 if name == "downhill_stop" else None
    assert problems(changed(stage_of(preset), supervisor={"max_descent": descent}), name) == ""


def test_the_search_finds_a_crash_that_only_some_motions_cause(monkeypatch):
    monkeypatch.setattr(search, "SEARCH_STEPS", 0)
    monkeypatch.setattr(search, "_FIRST", search._FIRST[5:])
    coarse = {"control_period": 0.05}
    stage = changed(
        stage_of("car"), controller=coarse, vehicle={"max_braking": 4}, assumed={"max_braking": 6}
    )
    gaps = [
        smallest_gap(drive(search._attack(stage, x).scenario, stage.driver)) for x in search._FIRST
    ]
    found = smallest_gap(drive(search.worst_case(stage).scenario, stage.driver))
    assert found <= min(gaps) < max(gaps)
    assert found < 0 < max(gaps)
