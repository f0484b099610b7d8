import math

import numpy as np
import pytest

from platoon_cacc.core.world.faults import RadarFaults
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.core.world.settings import FalseTarget, SensorSettings, Window

RADAR = {"period": 0.05, "latency": 0.1}


def watch(seconds, truth=lambda _: (20.0, 0.0, 30.0, 0.0), step=0.01, seed=0, **settings):
    """Each radar sample's signals, and the time at which it was taken."""
    sensors, samples = Sensors(SensorSettings(**settings), (seed, 1), step), {}
    for tick in range(round(seconds / step)):
        reading = sensors.measure(tick, *truth(tick * step))
        samples.setdefault(round(tick * step - reading.age, 6), reading._asdict())
    signals = {name: np.array([each[name] for each in samples.values()]) for name in samples[0]}
    return signals | {"time": np.array(list(samples))}


def looks(minutes, period, **settings):
    """What a radar shows of a steady vehicle 30 m ahead, on each tick."""
    faults, seen = RadarFaults(SensorSettings(**settings), (0, 1), period), []
    for tick in range(round(minutes * 60 / period)):
        faults.look(tick, 20.0, 30.0, 0.0)
        seen.append((faults.gap, faults.gap_rate))
    return np.transpose(seen)


def lengths(flags):
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[1::2] - edges[::2]


@pytest.mark.parametrize("start", [0.0, 1.0, 1.003, 1.02, 1.049])
def test_a_miss_removes_the_samples_that_are_taken_in_it(start):
    seen = watch(2, misses=(Window(start, start + 0.3),), **RADAR)
    missed = seen["time"][~seen["has_target"]]
    assert len(missed) == 6
    assert start <= missed[0] < missed[-1] < start + 0.3
    assert np.diff(seen["time"]) == pytest.approx(0.05)
    assert seen["age"][1:] == pytest.approx(0.1)


def test_a_false_target_keeps_its_own_speed_over_the_road():
    def braking(time):
        return 20 - 2 * time, -2.0, 30.0, 0.0

    target = FalseTarget(start=1.02, end=1.5, gap=20, speed=5)
    seen = watch(2, braking, false_targets=(target,), **RADAR)
    time = seen["time"]
    shown = (time >= 1.02) & (time < 1.5)
    gap = 20 + (5 - 20) * (time - 1.02) + time**2 - 1.02**2
    assert seen["gap"] == pytest.approx(np.where(shown, gap, 30))
    assert seen["gap_rate"] == pytest.approx(np.where(shown, 5 - 20 + 2 * time, 0))


def test_a_false_target_may_be_farther_and_ends_once_it_is_passed():
    seen = watch(4, false_targets=(FalseTarget(start=0.5, gap=40.5),), **RADAR)
    assert seen["gap"][seen["time"] == 0.5] == 40.5
    assert seen["gap"].min() == pytest.approx(0.5)
    assert (seen["gap"][seen["time"] > 2.5] == 30).all()


def test_nothing_is_seen_in_the_blind_zone_or_out_of_range():
    seen = watch(2, lambda time: (9.0, 0.0, 12.01 - 5 * time, -5.0), min_range=5, max_range=10)
    assert seen["time"][seen["has_target"]][[0, -1]].tolist() == [0.41, 1.4]


def test_without_a_blind_zone_a_collision_shows():
    seen = watch(1, lambda _: (9.0, 0.0, -1.0, 0.0), misses=(Window(5.0),))
    assert seen["has_target"].all()


def test_a_bias_is_in_the_acceleration_alone():
    seen = watch(1, acceleration_bias=-0.6)
    assert (set(seen["acceleration"]), set(seen["speed"])) == ({-0.6}, {20})


def test_faults_leave_the_noise_of_other_samples_as_it_was():
    clean = watch(3, gap_noise=0.2, **RADAR)
    faulty = watch(3, gap_noise=0.2, misses=(Window(1, 2),), **RADAR)
    kept = faulty["has_target"]
    assert (faulty["gap"][kept] == clean["gap"][kept]).all()


@pytest.mark.parametrize(("memory", "correlation"), [(0, 0), (2.6, 0.68)])
def test_the_range_error_has_its_size_and_its_correlation(memory, correlation):
    error = watch(20_000, step=0.25, period=0.5, gap_noise=0.21, gap_noise_time=memory)["gap"] - 30
    assert error.std() == pytest.approx(0.21, rel=0.03)
    assert np.corrcoef(error[2:], error[:-2])[0, 1] == pytest.approx(correlation, abs=0.02)


def test_a_correlated_error_has_its_full_size_from_the_start():
    first = [watch(0.01, seed=n, gap_noise=0.2, gap_noise_time=9)["gap"] - 30 for n in range(400)]
    assert np.std(first) == pytest.approx(0.2, rel=0.1)


def test_random_misses_have_their_rate_and_the_measured_lengths():
    seconds = 0.1 * lengths(looks(600, 0.1, miss_rate=2)[0] == math.inf)
    assert len(seconds) / 600 == pytest.approx(2, rel=0.1)
    assert np.median(seconds) == pytest.approx(1.65, abs=0.2)
    assert (seconds.min(), seconds.max()) == pytest.approx((0.7, 25))
    assert 0.04 < np.mean(seconds > 23.8) < 0.08


def test_random_false_targets_stand_nearer_than_the_vehicle_ahead():
    gap, rate = looks(100, 0.05, false_target_rate=6, false_target_duration=0.15)
    false = rate != 0
    assert len(lengths(false)) / 100 == pytest.approx(6, rel=0.1)
    assert np.median(lengths(false)) == 3
    assert set(rate[false]) == {-20}
    assert 0 < gap[false].min() < gap[false].max() < 30


def test_jumps_come_as_measured_and_do_not_show_in_the_range_rate():
    gap, rate = looks(6000, 1.0, jump_rate=1.1, jump_size=0.5)
    steps = np.abs(np.diff(gap))
    assert np.sum((steps >= 0.5) & (steps < 1)) / 6000 == pytest.approx(1, rel=0.05)
    assert np.sum(steps >= 1) / 6000 == pytest.approx(0.1, rel=0.15)
    assert steps[steps > 0].min() >= 0.5
    assert steps.max() == np.abs(gap - 30).max() == 3
    assert np.mean(gap > 30) == pytest.approx(np.mean(gap < 30), rel=0.1)
    assert set(lengths(gap != 30)[:-1]) == {10}
    assert not rate.any()
