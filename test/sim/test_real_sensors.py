"""The realistic car behind a radar that misses, jumps and sees things, and on slopes."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc import api
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.world.settings import FalseTarget, GradePoint, Manoeuvre, Window
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

pytestmark = pytest.mark.exhaustive
CASES = Path(__file__).parent / "cases"
SAFE = 0.5  # m


def case(name, leader=None, **sections):
    """With the changes given by section."""
    scenario = load_scenario(CASES / f"{name}.yaml")
    changes = {key: replace(getattr(scenario.common, key), **x) for key, x in sections.items()}
    leader = replace(scenario.leader, **leader or {})
    return replace(scenario, leader=leader, common=replace(scenario.common, **changes))


def traces(scenario, seeds=50):
    return [simulate(replace(scenario, run=replace(scenario.run, seed=n))) for n in range(seeds)]


def smallest_gap(found):
    return min(np.nanmin(trace.gap) for trace in found)


@pytest.mark.parametrize(
    "name",
    [
        *("miss_in_jammed_stop", "cut_in_brakes_gently", "slow_cut_in_brakes"),
        *("revealed_car_brakes", "downhill_weak_brakes"),
    ],
)
def test_it_is_safe(name):
    assert smallest_gap(traces(case(name))) >= SAFE


@pytest.mark.parametrize("name", ["blind_zone", "downhill_creep"])
def test_it_is_safe_and_ends_at_rest(name):
    found = traces(case(name))
    assert smallest_gap(found) >= SAFE and not any(trace.speed[-500:].any() for trace in found)


@pytest.mark.parametrize(
    "link", [{}, {"blackouts": (), "false_command": 0.0}], ids=["jammed", "forged"]
)
@pytest.mark.parametrize("length", [0.3, 0.4])
def test_a_short_miss_at_any_moment_of_a_full_stop(link, length):
    for start in np.arange(9.7, 14, 0.1):
        sensor = {"misses": (Window(start, start + length),)}
        found = traces(case("miss_in_jammed_stop", sensor=sensor, link=link), 5)
        assert smallest_gap(found) >= SAFE
        assert all(trace.lapse.any() == (length > 0.3) for trace in found)


@pytest.mark.parametrize("dropouts", [0, 12])
def test_beacons_stop_it_behind_a_leader_that_it_cannot_see(dropouts):
    found = traces(case("miss_while_leader_brakes", link={"dropouts": dropouts}))
    assert smallest_gap(found) >= SAFE
    assert dropouts or not any(Mode.EMERGENCY in trace.mode for trace in found)


def test_misses_leave_steady_following_alone():
    for trace in traces(case("misses_while_cruising")):
        assert abs(trace.acceleration).max() <= 0.5
        assert trace.gap[:, 1] == pytest.approx(26, rel=0.1)
        assert trace.reason[5500, 1] == Reason.TARGET_LOST


def test_a_false_target_costs_little_speed():
    for trace in traces(case("false_target")):
        assert trace.speed[:5000].min() >= 25 - 1.5 and trace.speed.min() >= 25 - 3.5


@pytest.mark.parametrize(("gap", "speed"), [(12, 17), (23, 18), (22, 15), (40, 15), (60, 20)])
def test_a_lock_on_the_next_lane_does_not_hide_the_leaders_braking(gap, speed):
    lock = {"misses": (), "false_targets": (FalseTarget(start=10, end=17, gap=gap, speed=speed),)}
    assert smallest_gap(traces(case("miss_while_leader_brakes", sensor=lock), 10)) >= SAFE


@pytest.mark.parametrize("speed", [0, 1, 3])
def test_a_range_that_jumps_at_a_standstill_does_not_let_it_creep(speed):
    farther = {"min_range": 0, "false_targets": (FalseTarget(start=30, gap=5, speed=speed),)}
    assert smallest_gap(traces(case("blind_zone", sensor=farther), 5)) >= 1.5


def test_with_ranges_only_a_lock_at_the_same_range_is_told_by_its_speed():
    lock = (FalseTarget(start=14, end=19, gap=30, speed=28),)
    sensor = {"misses": (), "false_targets": lock, "closing_speed_lag": 0.3, "gap_rate_noise": 0}
    leader = {"initial_speed": 25, "commands": (Manoeuvre(start=10, acceleration=-2),)}
    assert smallest_gap(traces(case("miss_while_leader_brakes", leader, sensor=sensor), 20)) >= SAFE


def test_it_does_not_creep_up_to_a_stopped_leader_that_it_cannot_see():
    sensor = {"misses": (Window(7, 27),), "closing_speed_lag": 0.3, "gap_rate_noise": 0}
    leader = {"initial_speed": 33, "commands": (Manoeuvre(start=10, acceleration=-9),)}
    found = traces(case("miss_while_leader_brakes", leader, sensor=sensor), 10)
    assert smallest_gap(found) >= SAFE and not any(each.speed[-300:].any() for each in found)


@pytest.mark.parametrize("start", [6.2, 6.6, 7, 7.4, 7.8])
def test_nor_if_it_loses_the_leader_at_the_end_of_the_stop(start):
    sensor = {"misses": (Window(start),), "closing_speed_lag": 0.3, "gap_rate_noise": 0}
    leader = {"initial_speed": 10, "commands": (Manoeuvre(start=5, acceleration=-5),)}
    found = traces(case("miss_while_leader_brakes", leader, sensor=sensor), 20)
    assert smallest_gap(found) >= SAFE and not any(each.speed[-300:].any() for each in found)


@pytest.mark.parametrize("start", [25, 55], ids=["still predicted", "forgotten"])
def test_a_short_echo_does_not_release_the_hold_in_the_blind_zone(start):
    echo = {"false_targets": (FalseTarget(start=start, end=start + 0.2, gap=9, speed=2),)}
    assert not any(each.speed[2400:].any() for each in traces(case("blind_zone", sensor=echo), 5))


def test_a_target_that_was_seen_for_half_a_second_is_remembered():
    leader = {"commands": (Manoeuvre(start=2, acceleration=-4),)}
    early = case("miss_while_leader_brakes", leader, sensor={"misses": (Window(0.5, 8.5),)})
    assert smallest_gap(traces(early, 5)) >= SAFE


def test_the_prediction_allows_for_a_climb_that_begins_in_the_miss():
    leader = {"initial_speed": 25, "commands": (Manoeuvre(start=10, acceleration=-2),)}
    scenario = case("miss_while_leader_brakes", leader, sensor={"misses": (Window(10, 24),)})
    hill = replace(scenario.run, grades=(GradePoint(250, 0), GradePoint(300, 0.06)))
    assert smallest_gap(traces(replace(scenario, run=hill), 10)) >= SAFE


def test_braking_that_was_seen_is_predicted_through_a_jammed_miss():
    leader = {"initial_speed": 25, "commands": (Manoeuvre(start=10, acceleration=-2),)}
    sensor = {"misses": (Window(11.5, 19.5),)}
    assert smallest_gap(traces(case("miss_in_jammed_stop", leader, sensor=sensor), 20)) >= SAFE


@pytest.mark.parametrize("lag", [0, 0.3], ids=["range rate", "ranges only"])
def test_a_start_with_no_room_to_stop_is_outside_the_guarantee_until_it_stands(lag):
    changes = {
        "start": {"speed": 22, "gap": 35},
        "sensor": {"misses": (), "closing_speed_lag": lag},
    }
    for trace in traces(case("miss_in_jammed_stop", {"initial_speed": 0}, **changes), 5):
        hit = np.argmax(trace.gap[:, 1] < 0)
        assert hit and trace.lapse[50:hit, 1].all() and (trace.command[50:hit, 1] == -9).all()


def test_an_accelerometers_bias_does_not_shift_the_gap():
    for trace in traces(case("accelerometer_bias"), 5):
        assert trace.gap[-1, 1] == pytest.approx(14, abs=1)


@pytest.mark.parametrize("name", ["slow_cut_in_brakes", "revealed_car_brakes"])
def test_a_slower_car_that_does_not_brake_is_never_close(name):
    scenario = case(name)
    steady = replace(scenario.run, cut_ins=(replace(scenario.run.cut_ins[0], commands=()),))
    assert smallest_gap(traces(replace(scenario, run=steady))) >= 4


def test_a_climb_starts_in_equilibrium():
    assert max(abs(trace.speed - 3).max() for trace in traces(case("uphill_start"))) <= 0.2


@pytest.mark.parametrize("speed", [0.5, 0.9])
def test_forged_braking_is_detected_at_a_crawl(speed):
    for trace in traces(case("forged_at_a_crawl", {"initial_speed": speed}), 10):
        assert Reason.BEACON_CONTRADICTS_SENSORS in trace.reason and np.nanmax(trace.gap) < 10


def test_a_stale_beacon_does_not_hold_back_the_blended_law():
    gains = Path(__file__).parents[1] / "formats" / "v2" / "gains_blend.yaml"
    scenario = load_scenario(CASES / "blend_stale_beacon.yaml", gains=gains)
    wanted = 2 + 15 * scenario.setups[1].time_gap
    assert simulate(scenario).gap[-1, 1:] == pytest.approx(wanted, abs=2)


def test_the_headline_says_where_the_platoon_came_apart():
    verdict = api.simulate(CASES / "left_behind.yaml").verdict
    assert "came apart ahead of vehicle 2" in verdict and "acceleration limit" in verdict


@pytest.mark.parametrize("step", [-1, 1])
def test_with_ranges_only_a_jump_is_reported_and_brings_no_hard_braking(step):
    sensor = {"closing_speed_lag": 0.3, "gap_rate_noise": 0}
    sensor["false_targets"] = (FalseTarget(start=10, gap=39.5 + step, speed=25),)
    for trace in traces(case("false_target", sensor=sensor, controller={"time_gap": 1.5}), 20):
        assert trace.acceleration.min() > -2 and trace.lapse[1000:1200].any()


def test_a_law_at_full_throttle_cannot_get_past_the_guard(tmp_path):
    (law := tmp_path / "hostile.py").write_text(
        "from platoon_cacc.laws import Law\n\n"
        "class Hostile(Law):\n    hears = 'nothing'\n\n"
        "    def command(self, now):\n        return 20.0\n"
    )
    scenario = load_scenario(CASES / "downhill_weak_brakes.yaml", law=law, duration=20)
    stop = replace(scenario.leader, commands=(Manoeuvre(start=5, acceleration=-9),))
    trace = simulate(replace(scenario, leader=stop))
    assert np.nanmin(trace.gap) >= 1 and not trace.lapse.any()


def test_a_sample_of_the_family_on_real_roads(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    family = importlib.import_module("real_family")
    results = [family.play(family.draw(seed)) for seed in range(48)]
    assert min(each.least_guaranteed for each in results) >= 0
    assert all(each.held for each in results if each.faultless)
    assert family.hard_brakings(1, ranges_only=True, jammed=False) <= 1
