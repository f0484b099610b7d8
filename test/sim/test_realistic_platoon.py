"""Cars with a lag of 0.3 s, a dead time of 0.2 s and a late, noisy radar drive calmly."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.analysis.record import from_trace
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.world.settings import Window
from platoon_cacc.jobs.prepare import prepare_scenario
from platoon_cacc.jobs.results import Judged
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate

pytestmark = pytest.mark.exhaustive
CASES = Path(__file__).parent / "cases"
CAR = {
    "controller": {"kp": 0.2, "kd": 0.9, "time_gap": 1.0},
    "vehicle": {"tau": 0.3, "actuator_delay": 0.2},
    "sensor": {"period": 0.05, "latency": 0.1, "gap_noise": 0.2, "gap_rate_noise": 0.15},
    "link": {"dropouts": 0, "delay": 0.02},
    "leader": {"initial_speed": 25, "commands": []},
}
ANY = (-np.inf, np.inf)


def case(name, **options):
    return load_scenario(CASES / f"{name}.yaml", **options)


def within(signal, bounds):
    return bounds[0] <= signal[:, 1:].min() and signal[:, 1:].max() <= bounds[1]


def jammed(scenario, *windows):
    link = replace(scenario.common.link, blackouts=tuple(Window(*each) for each in windows))
    return replace(scenario, common=replace(scenario.common, link=link))


@pytest.mark.parametrize(
    ("name", "options", "speeds", "accelerations"),
    [
        ("jam_steady", {}, (21, 27), (-1, 1)),
        ("jam_dip", {}, (19, np.inf), (-2.5, np.inf)),
        ("jam_dip", {"vehicles": 50}, (19, np.inf), (-2.5, np.inf)),
        ("jam_zone", {}, (24, 34.5), (-1.5, 1.5)),
        ("cruise_short_gap", {}, ANY, (-0.6, 0.6)),
        ("form_up", {}, (0, 29), ANY),
        ("restart", {}, ANY, (-np.inf, 2)),
        ("cut_in", {}, ANY, (-3.5, 1.5)),
        ("forged_braking", {}, (15, np.inf), ANY),
    ],
)
def test_speeds_and_accelerations_stay_calm(name, options, speeds, accelerations):
    scenario = case(name, **options)
    trace = simulate(scenario)
    assert within(trace.speed, speeds) and within(trace.acceleration, accelerations)
    assert Mode.EMERGENCY not in trace.mode
    if name != "forged_braking":
        incidents = Judged(from_trace(trace, scenario)).metrics.incidents
        assert [each for each in incidents if not each.provoked] == []


def test_too_short_a_time_gap_is_named_and_the_run_starts_at_the_one_held():
    said = []
    scenario = prepare_scenario(CASES / "cruise_short_gap.yaml", said.append)
    assert any("0.6 s is too short" in line and "holds 1 s" in line for line in said)
    trace = simulate(scenario)
    assert within(trace.gap, (26.5, 27.5)) and not trace.limited.any()


def test_forming_up_ends_at_the_right_gaps():
    assert simulate(case("form_up")).gap[-1, 1:] == pytest.approx(27, abs=1)


def test_a_long_platoon_moves_off_without_racing():
    trace = simulate(case("restart", vehicles=50, duration=240))
    assert within(trace.acceleration, (-2.5, 2)) and within(trace.speed, (0, 1.25 * 15))


def test_standing_with_a_poor_radar():
    trace = simulate(case("standing"))
    assert (np.diff(trace.mode.astype(int), axis=0) != 0).sum(axis=0).max() <= 4
    assert (trace.position[-1] - trace.position[0]).max() <= 0.05


def test_a_jammed_emergency_stop_with_a_poor_radar():
    scenario = case("noisy_stop")
    assert simulate(scenario).speed.max() <= 35
    runs = (replace(scenario, run=replace(scenario.run, seed=seed)) for seed in range(200))
    assert min(outcome_of(run).gap_min for run in runs) >= 0.5


@pytest.mark.parametrize("more", [{}, {"sensor": {"max_range": 20}}], ids=["dead", "short"])
def test_a_radar_that_fails_the_plain_law_voids_the_certificate(scenario_of, more):
    scenario = scenario_of(vehicles=4, plain=True, **more) if more else case("dead_radar")
    envelope = Judged(from_trace(simulate(scenario), scenario)).metrics.certificate
    assert envelope.inside is False
    assert "sensor" in " ".join(envelope.problems)


def test_forged_braking_is_named_in_time():
    trace = simulate(case("forged_braking"))
    named = trace.reason == Reason.BEACON_CONTRADICTS_SENSORS
    assert 5 < trace.time[named[:, 2].argmax()] <= 6.5
    assert not named[:, [1, 3, 4]].any()


@pytest.mark.parametrize("slower", [0.0, 0.05])
@pytest.mark.parametrize(
    "jamming",
    [{"blackouts": [{"start": 5}]}, {"braking_jam": 8}, {"zones": [{"start": 150, "end": 600}]}],
    ids=["before", "on braking", "in a zone"],
)
def test_a_stop_as_the_link_is_lost_does_not_harden_along_the_string(play, slower, jamming):
    true = {"tau": 0.3 + slower, "actuator_delay": 0.2 + slower}
    leader = {"initial_speed": 31, "commands": [{"start": 6, "acceleration": -3}]}
    more = {"vehicle": true, "leader": leader, "link": CAR["link"] | jamming}
    trace = play(**CAR | more, assumed=CAR["vehicle"], vehicles=30, duration=60)
    assert Mode.EMERGENCY not in trace.mode
    assert trace.acceleration.min() > -1.3 * 3


@pytest.mark.parametrize("car", [{}, CAR], ids=["ideal", "realistic"])
@pytest.mark.parametrize(("braking", "end"), [(4, 10), (5, 10), (6, 8)])
def test_hard_braking_without_a_link_dies_out_along_the_string(play, car, braking, end):
    commands = [{"start": 6, "end": end, "acceleration": -braking}]
    link = {"dropouts": 0, "blackouts": [{"start": 5.9}]}
    more = {"leader": {"initial_speed": 28, "commands": commands}, "link": link}
    trace = play(**car | more, vehicles=16, duration=40)
    hardest = -trace.acceleration.min(axis=0)
    assert hardest.max() < 1.25 * braking and hardest[-1] < 3
    assert Mode.EMERGENCY not in trace.mode[:, 9:]


def test_a_car_that_is_slower_than_assumed_still_stops_in_time(play):
    stop = {"initial_speed": 33, "commands": [{"start": 5, "acceleration": -9}]}
    slow = {"vehicle": {"tau": 0.3, "actuator_delay": 0.3}, "assumed": CAR["vehicle"]}
    link = {"dropouts": 0, "blackouts": [{"start": 4.9}]}
    trace = play(
        **CAR | {"leader": stop, "link": link}, vehicles=3, duration=15, overrides={1: slow}
    )
    assert np.nanmin(trace.gap) >= 0.5


@pytest.mark.parametrize(("speed", "gap"), [(25, 120), (20, 90), (30, 240)])
def test_it_brakes_early_and_gently_for_a_stopped_car(play, speed, gap):
    stopped = {"vehicle": 1, "start": 2, "gap": gap, "speed": 0, "cut_out": True}
    leader = {"initial_speed": speed, "commands": []}
    trace = play(**CAR | {"leader": leader}, vehicles=3, duration=45, cut_ins=[stopped])
    assert Mode.EMERGENCY not in trace.mode
    assert (trace.acceleration > -np.interp(trace.speed, [5, 20], [5, 3.5])).all()
    assert trace.gap[-1, 1:] == pytest.approx(2, abs=0.9) and not trace.speed[-1, 1:].any()


@pytest.mark.parametrize(
    "stranger",
    [
        {"gap": 14, "commands": [{"start": 6, "acceleration": -4}]},
        {"gap": 15, "speed": 17},
        {"gap": 60, "speed": 0, "cut_out": True},
    ],
    ids=["brakes", "closes in", "stands"],
)
def test_a_stranger_that_threatens_gets_hard_braking(play, stranger):
    trace = play(**CAR, vehicles=4, duration=25, cut_ins=[{"vehicle": 1, "start": 5} | stranger])
    assert Mode.EMERGENCY in trace.mode[:, 1]
    assert np.nanmin(trace.gap) >= 0.5


def test_it_drives_no_faster_than_it_can_stop_within_its_range(play):
    stopped = {"vehicle": 1, "start": 30, "gap": 60, "speed": 0, "cut_out": True}
    sensor = CAR["sensor"] | {"max_range": 40}
    trace = play(**CAR | {"sensor": sensor}, vehicles=2, duration=45, cut_ins=[stopped])
    assert Reason.SENSOR_RANGE in trace.reason and trace.speed[2900, 1] < 19
    assert np.nanmin(trace.gap) >= 0.5


@pytest.mark.parametrize("grade", [-0.05, 0.05])
def test_grade_drag_and_gain_do_not_upset_a_jammed_platoon(play, grade):
    vehicle = CAR["vehicle"] | {"gain": 0.87, "drag": 0.0003}
    link = CAR["link"] | {"blackouts": [{"start": 30}]}
    more = {"vehicle": vehicle, "link": link, "assumed": {"gain": 1}}
    trace = play(**CAR | more, vehicles=16, duration=90, grade=grade)
    assert trace.speed[:, 0] == pytest.approx(25, abs=0.3)
    assert within(trace.speed, (21, 27)) and Mode.EMERGENCY not in trace.mode
    assert abs(trace.spacing_error[-500:, 1:].mean(axis=0)).max() < 0.5


def test_ones_own_speed_can_be_fresher_than_the_radar(play):
    sensor = CAR["sensor"] | {"speed_latency": 0.0}
    leader = {"initial_speed": 25, "commands": [{"start": 8, "end": 12, "acceleration": -2.5}]}
    link = CAR["link"] | {"blackouts": [{"start": 7}]}
    trace = play(**CAR | {"sensor": sensor, "leader": leader, "link": link}, vehicles=12)
    assert Mode.EMERGENCY not in trace.mode and trace.acceleration.min() > -1.3 * 2.5


@pytest.mark.parametrize("name", ["epa_us06col.txt", "carma_platoon_data6.csv"])
@pytest.mark.parametrize("cycle", [15, 90])
def test_public_drives_with_the_link_jammed_a_third_of_the_time(shared_data, name, cycle):
    how = {"speed_unit": "m/s", "speed_column": "leader_GPS_CARMA_speed"} if "carma" in name else {}
    scenario = load_scenario("realistic", leader=shared_data / name, **how)
    trace = simulate(jammed(scenario, *((t, t + cycle / 3) for t in range(5, 600, cycle))))
    assert Mode.EMERGENCY not in trace.mode
    assert Reason.BEACON_CONTRADICTS_SENSORS not in trace.reason
    assert trace.acceleration[:, -1].min() >= 1.3 * trace.acceleration[:, 0].min()


def test_a_sample_of_the_random_family():
    family = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "family.py"))
    for seed in range(60):
        found = family["qualities"](*family["draw"](seed))
        assert found.smallest_gap >= 0.5 and found.off_speed <= 0.2, seed
        assert not found.needless_emergencies and not found.false_alarms, seed
