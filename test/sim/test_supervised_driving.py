"""The supervisor in closed loop, one situation at a time."""

import itertools

import numpy as np
import pytest

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

STEADY = {"commands": []}


def modes(trace, vehicle=1):
    return [Mode(mode) for mode, _ in itertools.groupby(trace.mode[:, vehicle])]


def jerk(trace):
    return abs(np.diff(trace.acceleration[:, 1:], axis=0)).max() / 0.01


def test_an_outage_opens_the_gap_and_its_end_closes_it(scenario_of):
    scenario = scenario_of(
        vehicles=3, duration=420, leader=STEADY, link={"blackouts": [{"start": 2, "end": 210}]}
    )
    trace = simulate(scenario)
    assert modes(trace) == [Mode.COOPERATIVE, Mode.FALLBACK, Mode.REJOIN, Mode.COOPERATIVE]
    assert trace.reason[3000, 1] == Reason.LINK_LOST
    wide = 2 + 20 * scenario.setups[1].fallback_time_gap
    assert wide >= 20
    assert trace.gap[21000, 1:] == pytest.approx(wide, abs=0.05)
    assert trace.gap[-1, 1:] == pytest.approx(16, abs=0.05)
    assert abs(trace.acceleration).max() < 0.3


@pytest.mark.parametrize("delay", [0, 0.2])
@pytest.mark.parametrize(("extra", "falls_back"), [(0, False), (1, True)])
def test_trust_ends_exactly_past_the_trusted_outage(play, delay, extra, falls_back):
    trace = play(
        vehicles=2,
        duration=3,
        leader=STEADY,
        supervisor={"trusted_dropouts": 7},
        link={"dropouts": 7 + extra, "delay": delay},
    )
    assert (Mode.FALLBACK in modes(trace)) == falls_back


def test_the_certificate_sets_that_outage():
    certified = load_scenario().certificate.max_dropouts
    inside, outside = (simulate(load_scenario(dropouts=certified + extra)) for extra in (0, 1))
    assert modes(inside, 10) == [Mode.COOPERATIVE]
    assert modes(outside, 10)[:3] == [Mode.COOPERATIVE, Mode.FALLBACK, Mode.REJOIN]


@pytest.mark.parametrize("good_beacons", [1, 30, 80])
def test_a_flapping_link_does_not_jolt_the_car(play, good_beacons):
    trace = play(
        vehicles=3,
        duration=60,
        leader={"sine_amplitude": 1, "sine_period": 9},
        supervisor={"trusted_dropouts": 5},
        link={"model": "pattern", "pattern": "000001" + "0" * 10 + "1" * good_beacons},
    )
    assert modes(trace).count(Mode.FALLBACK) > 10
    assert jerk(trace) < 2  # the leader's own is 0.7, and ISO 15622 allows 2.5


@pytest.mark.parametrize("gains", [{"kp": 0.82, "kd": 2.6}, {"kp": 0.2, "kd": 0.7}])
@pytest.mark.parametrize("delay", [0, 0.2])
def test_without_a_link_a_dip_shrinks_along_the_string(play, gains, delay):
    dip = [
        {"start": 95, "end": 97, "acceleration": -2},
        {"start": 97, "end": 99, "acceleration": 2},
    ]
    trace = play(
        vehicles=8,
        duration=125,
        controller=gains | {"control_period": 0.025},
        vehicle={"actuator_delay": delay},
        leader={"commands": dip},
        link={"blackouts": [{"start": 0}]},
    )
    depth = 20 - trace.speed[trace.time > 94].min(axis=0)
    assert depth[-1] > 0.5
    assert (np.diff(depth) < 0).all()


def test_nor_does_a_long_dip_overshoot_with_soft_gains(play):
    trace = play(
        vehicles=4,
        duration=215,
        controller={"kp": 0.2, "kd": 0.7, "control_period": 0.025},
        leader={"commands": [{"start": 200, "end": 203, "acceleration": -4}]},
        link={"blackouts": [{"start": 0}]},
    )
    assert trace.speed[:, 1:].min() == pytest.approx(8, abs=0.05)


def test_stopping_holding_and_moving_off():
    trace = simulate(load_scenario("stop_and_go"))
    assert modes(trace, 7) == [Mode.HOLD, Mode.REJOIN, Mode.COOPERATIVE] * 2 + [Mode.HOLD]
    assert (np.diff(trace.position, axis=0) >= 0).all()
    np.testing.assert_array_equal(trace.position[3600, 1:], trace.position[4400, 1:])
    assert trace.gap[4400, 1:] == pytest.approx(2, abs=0.2)
    assert trace.speed[1800] == pytest.approx(12, abs=0.3)


def test_neither_noise_nor_a_lie_makes_a_held_car_creep(play):
    trace = play(
        vehicles=3,
        duration=20,
        leader=STEADY | {"initial_speed": 0},
        link={"false_command": 2},
        sensor={"period": 0.05, "gap_noise": 0.1, "gap_rate_noise": 0.05, "speed_noise": 0.02},
    )
    assert abs(trace.position[-1] - trace.position[0]).max() < 0.01


def test_a_lie_that_forces_a_close_call_ends_the_trust(play):
    leader = {"initial_speed": 30, "commands": [{"start": 2, "end": 5, "acceleration": -6}]}
    trace = play(vehicles=2, duration=20, leader=leader, link={"false_command": 4, "false_from": 2})
    assert modes(trace) == [Mode.COOPERATIVE, Mode.EMERGENCY, Mode.FALLBACK]
    assert trace.reason[-1, 1] == Reason.BEACON_CONTRADICTS_SENSORS


def test_a_cut_in_and_a_cut_out_are_taken_gently():
    trace = simulate(load_scenario("cut_in"))
    assert modes(trace, 3) == [Mode.COOPERATIVE, Mode.REJOIN] * 2 + [Mode.COOPERATIVE]
    assert trace.gap[500, 3] == pytest.approx(9)
    assert trace.gap[[2490, -1], 3] == pytest.approx(19.5, abs=0.1)
    assert abs(trace.acceleration).max() <= 2
    assert jerk(trace) <= 4


@pytest.mark.parametrize(
    ("leader_speed", "speed", "gap"), [(0, 30, 240), (20, 0, 30), (20, 20, 120), (20, 20, 6)]
)
def test_a_start_far_from_equilibrium_settles(play, leader_speed, speed, gap):
    trace = play(
        vehicles=2,
        duration=110,
        leader=STEADY | {"initial_speed": leader_speed},
        overrides={1: {"start": {"speed": speed, "gap": gap}}},
    )
    normal = 2 + 0.7 * leader_speed
    assert Mode.EMERGENCY not in modes(trace)
    # The brakes go on at stop_speed, which the law reaches with stop_speed·kd/kp still to go.
    assert trace.gap[-1, 1] == pytest.approx(normal, abs=0.05 if leader_speed else 0.32)
    assert trace.gap[:, 1].min() > min(gap, normal) - 0.2
    assert -3.5 < trace.acceleration.min() <= trace.acceleration.max() <= 2


@pytest.mark.parametrize(("set_speed", "expected"), [(26, 26), (None, 20)])
def test_with_no_target_it_cruises(play, set_speed, expected):
    trace = play(
        vehicles=2,
        duration=15,
        leader=STEADY,
        supervisor={"set_speed": set_speed},
        start={"gap": 2000},
    )
    assert modes(trace) == [Mode.CRUISE]
    assert trace.speed[-1, 1] == pytest.approx(expected, abs=0.01)
    assert trace.speed[:, 1].max() < expected + 0.01


def test_the_set_speed_is_a_ceiling_while_following(play):
    trace = play(vehicles=2, duration=20, supervisor={"set_speed": 24})
    assert trace.speed[:, 1].max() == pytest.approx(24, abs=0.02)
    assert trace.reason[-1, 1] == Reason.AT_SET_SPEED


def test_a_law_that_swings_is_set_aside():
    trace = simulate(load_scenario(law="flatbed", vehicles=4, duration=55))
    assert (trace.reason[-1, 1:] == Reason.LAW_SWINGS).all()
    assert abs(trace.acceleration[-500:]).max() < 0.1


def test_brakes_weaker_than_assumed_are_not_covered(scenario_of):
    scenario = scenario_of(
        overrides={2: {"vehicle": {"max_braking": 2}, "assumed": {"max_braking": 9}}}
    )
    assert "brakes can saturate" in " ".join(scenario.certificate_problems())


def test_a_stale_sensor_gives_a_controlled_stop(play):
    trace = play(vehicles=4, duration=20, leader=STEADY, overrides={1: {"sensor": {"fails_at": 2}}})
    assert modes(trace) == [Mode.COOPERATIVE, Mode.STOP]
    assert trace.acceleration[:, 1].min() == pytest.approx(-3, abs=0.01)
    assert (trace.speed[-1, 1:] == 0).all()
    assert trace.gap[-1, 2:] == pytest.approx(2, abs=0.3)


def test_limits_hold_for_the_leader_too_and_nothing_winds_up(play):
    steps = [{"start": 1, "end": 5, "acceleration": 9}, {"start": 35, "acceleration": -15}]
    trace = play(
        vehicles=3,
        duration=45,
        leader={"initial_speed": 10, "commands": steps},
        overrides={1: {"vehicle": {"max_acceleration": 1.5}}},
    )
    assert trace.command[:, 0].max() == 4
    assert trace.command[:, 1].max() == 1.5
    assert trace.command.min() == -9
    assert trace.speed.min() == 0
    assert trace.spacing_error[:3500, 1].min() > -0.3


def test_braking_without_a_link_keeps_to_the_comfort_jerk(play):
    leader = {"commands": [{"start": 20, "end": 23, "acceleration": -3}]}
    trace = play(
        vehicles=2,
        duration=30,
        leader=leader,
        link={"blackouts": [{"start": 0}]},
        supervisor={"comfort_jerk": 2},
    )
    assert modes(trace) == [Mode.COOPERATIVE, Mode.FALLBACK]
    assert 1.9 < jerk(trace) <= 2 + 1e-9
