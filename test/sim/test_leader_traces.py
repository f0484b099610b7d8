"""Real drive cycles and logs as the leader."""

import numpy as np
import pytest

from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

MILE, MPH = 1609.344, 0.44704


@pytest.mark.parametrize("delay", [0, 0.3])
def test_the_leader_tracks_a_table_of_speeds(play, delay):
    times, speeds = [0, 2, 7, 9, 14, 20], [5, 5, 15, 15, 0, 0]
    trace = play(
        vehicles=2, leader={"times": times, "speeds": speeds}, vehicle={"actuator_delay": delay}
    )
    assert trace.time[-1] == 20
    assert (trace.speed[0] == 5).all()
    assert abs(trace.speed[:, 0] - np.interp(trace.time, times, speeds)).max() < 0.25
    assert trace.position[-1, 0] == pytest.approx(127.5, rel=0.002)


@pytest.mark.parametrize(
    ("name", "unit", "distance", "top"),
    [
        ("epa_us06col.txt", None, 8.008 * MILE, 80.3 * MPH),
        ("epa_hwycol_noheader.txt", "mph", 10.257 * MILE, 59.9 * MPH),
        ("fastsim_wltc_3b.csv", None, 23266, 36.472),
    ],
)
def test_drive_cycles_under_attack(shared_data, name, unit, distance, top):
    vehicles = 11 if "us06" in name else 2
    trace = simulate(load_scenario(leader=shared_data / name, speed_unit=unit, vehicles=vehicles))
    assert trace.position[-1, 0] == pytest.approx(distance, rel=0.005)
    assert trace.speed[:, 0].max() == pytest.approx(top, abs=0.1)
    assert np.nanmin(trace.gap) > 1
    assert trace.speed.min() >= 0


def test_a_bag_as_the_leader(shared_data):
    scenario = load_scenario(leader=shared_data / "uf_car", vehicles=2)
    times, speeds = np.array(scenario.leader.times), np.array(scenario.leader.speeds)
    distance = np.sum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2)
    assert simulate(scenario).position[-1, 0] == pytest.approx(distance, rel=0.005)


def test_our_platoon_damps_the_leader_that_the_openacc_cars_amplify(shared_data):
    trace = simulate(load_scenario(leader=shared_data / "openacc_zalazone_dynamic_part7.csv"))
    spread = trace.speed.std(axis=0)
    assert spread[0] == pytest.approx(0.58, abs=0.01)
    assert (np.diff(spread) < 0).all()
