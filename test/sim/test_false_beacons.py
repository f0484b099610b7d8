"""Lies are named and outlived, and honest beacons are not taken for lies."""

from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import AssumedSettings
from platoon_cacc.sim.offline import simulate

pytestmark = pytest.mark.exhaustive
STEADY = {"initial_speed": 25, "commands": []}
SWINGING = {"initial_speed": 22, "sine_amplitude": 1.5, "sine_period": 16}


@pytest.fixture
def lied_to(play):
    """A realistic platoon whose second follower is lied to from 10 s on."""

    def lied_to(lie, leader=STEADY, law="ploeg", duration=40):
        trace = play(
            vehicles=4,
            duration=duration,
            controller={"kp": 0.2, "kd": 0.9, "time_gap": 1.0, "law": law},
            vehicle={"tau": 0.3, "actuator_delay": 0.2},
            sensor={"period": 0.05, "latency": 0.1, "gap_noise": 0.2, "gap_rate_noise": 0.15},
            link={"dropouts": 0, "delay": 0.02},
            leader=leader,
            overrides={2: {"link": {"false_beacons": [{"start": 10} | lie]}}},
        )
        named = trace.reason == Reason.BEACON_CONTRADICTS_SENSORS
        assert named[:, 2].any() and not named[:1000].any() and not named[:, [1, 3]].any()
        return trace, named[:, 2].argmax()

    return lied_to


@pytest.mark.parametrize("kind", ["constant", "offset"])
@pytest.mark.parametrize("value", [-8, -2, -1, 1, 2, 4])
def test_a_command_that_is_off_is_named_within_two_seconds(lied_to, kind, value):
    trace, tick = lied_to({"kind": kind, "value": value}, duration=20)
    assert trace.time[tick] <= 12
    assert trace.speed.min() > 15 and np.nanmin(trace.gap) > 20


@pytest.mark.parametrize("rate", [0.05, -0.05])
def test_a_slow_ramp_is_named_before_it_has_cost_a_tenth_of_the_gap(lied_to, rate):
    trace, tick = lied_to({"kind": "ramp", "value": rate, "limit": 1})
    assert trace.gap[: tick + 1, 2] == pytest.approx(27, rel=0.1)


@pytest.mark.parametrize(
    "lie",
    [
        {"kind": "scaled", "value": 3},
        {"kind": "frozen"},
        {"kind": "replayed", "value": 4},
        {"kind": "random", "value": 20},
    ],
    ids=lambda lie: lie["kind"],
)
def test_lies_that_need_a_manoeuvre_or_luck_are_named_too(lied_to, lie):
    trace, _ = lied_to(lie, SWINGING)
    assert np.nanmin(trace.gap) > 15


def test_a_false_speed_is_named_for_a_law_that_hears_one(lied_to):
    trace, tick = lied_to({"kind": "offset", "value": 3, "field": "speed"}, law="path")
    assert trace.time[tick] <= 10.1


def test_the_link_is_trusted_again_after_the_lie(lied_to):
    trace, tick = lied_to({"kind": "offset", "value": -2, "end": 20}, duration=200)
    assert (trace.mode[tick:2000, 2] == Mode.FALLBACK).all()
    assert trace.mode[-1, 2] == Mode.COOPERATIVE
    assert trace.gap[-1, 2] == pytest.approx(27, abs=0.5)


@pytest.mark.parametrize("name", ["epa_us06col.txt", "fastsim_wltc_3b.csv"])
@pytest.mark.parametrize("wrong", [0.8, 1.2])
def test_honest_driving_raises_no_alarm(shared_data, name, wrong):
    """Together these are over ten hours of following, with every second car off its model."""
    scenario = load_scenario("realistic", leader=shared_data / name, vehicles=9, dropouts=1)
    told = replace(scenario.common, link=replace(scenario.common.link, blackouts=()))
    true = replace(told.vehicle, tau=0.3 * wrong, actuator_delay=0.2 * wrong, gain=1 / wrong)
    odd = replace(told, vehicle=true, assumed=AssumedSettings(0.3, 0.2, gain=1))
    run = replace(scenario.run, grade=0.15 * (wrong - 1))
    trace = simulate(
        replace(scenario, run=run, common=told, overrides=dict.fromkeys((1, 3, 5, 7), odd))
    )
    assert Reason.BEACON_CONTRADICTS_SENSORS not in trace.reason
    assert np.nanmin(trace.gap) > 0.5
