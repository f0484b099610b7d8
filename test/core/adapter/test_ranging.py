"""What a range sensor's odd readings are taken to mean."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.adapter.ranging import beam_echo, scan_echo
from platoon_cacc.core.control.estimate.rate_filter import RateFilter
from platoon_cacc.scenario.driver import load_car

INF, NAN = math.inf, math.nan


@pytest.mark.parametrize(
    ("distance", "echo"),
    [(1.0, 1.0), (0.05, -INF), (0.0, -INF), (-INF, -INF), (4.0, INF), (9.0, INF), (INF, INF)],
)
def test_a_single_beam_out_of_range(distance, echo):
    assert beam_echo(distance, 0.1, 4.0) == echo


def scan(beams, others=INF, first=0.0):
    """One beam per degree; `beams` is by degrees from straight ahead."""
    ranges = np.full(360, others, dtype=np.float32)
    for degrees, distance in beams.items():
        ranges[(degrees - round(math.degrees(first))) % 360] = distance
    return scan_echo(ranges, first, math.radians(1), 0.12, 3.5, width=0.4)


@pytest.mark.parametrize("first", [0.0, -math.pi], ids=["from ahead", "from behind"])
@pytest.mark.parametrize(
    ("beams", "others", "echo"),
    [
        ({0: 2.0, 1: 2.1}, INF, 2.0),
        ({-5: 1.0, 0: 2.0}, INF, math.cos(math.radians(5))),
        ({0: 2.0, 30: 0.5, 90: 0.15, 180: 0.2}, INF, 2.0),  # beside the lane, and behind
        ({0: 2.0, 2: 0.02}, 0.0, 2.0),  # 0 and an error code, for beams that did not return
        ({0: 2.0}, NAN, 2.0),
        ({}, 0.0, INF),
        ({0: 3.5}, INF, INF),
        ({0: -INF, 3: 2.0}, INF, -INF),
        ({80: -INF}, INF, INF),  # the car's own body
        ({}, NAN, NAN),
    ],
)
def test_a_scan_gives_the_nearest_thing_in_the_lane(beams, others, echo, first):
    assert scan(beams, others, first) == pytest.approx(echo, nan_ok=True)


@pytest.mark.parametrize("period", [0.01, 0.05, 0.1])
def test_the_rate_lags_by_no_more_than_its_setting(period):
    dice, time = random.Random(0), 0.0
    estimate = RateFilter(0.0, 0.0, lag=0.3, noise=0.02, rate=0.0, deviation=1.0)
    while time < 5:
        time += period * dice.uniform(0.9, 1.1)
        estimate.update(time, time * time / 2)
    assert 0.3 - period < time - estimate.rate <= 0.3


def readings(echoes, speed=1.0, **changes):
    """What the small car reads after each echo of its 10 Hz sensor, which sees from 0.2 m."""
    car = load_car("small_car")
    driver = replace(car.driver, range=replace(car.driver.range, **changes))
    senses, seen = Perception(driver, car.setup), []
    for number, echo in enumerate(echoes):
        senses.take_speed(number / 10, speed)
        senses.take_echo(number / 10, echo, 0.2)
        seen.append(senses.reading(number / 10))
    return seen


STEADY = [2.0] * 20


@pytest.mark.parametrize("odd", [INF, -INF, NAN, 0.3, 3.9])
def test_one_odd_sample_changes_nothing_but_the_age(odd):
    before, during, after = readings([*STEADY, odd, 2.0])[-3:]
    for reading in (during, after):
        assert reading.has_target
        assert (reading.gap, reading.gap_rate) == pytest.approx((2.0, 0.0), abs=1e-6)
    assert (before.age, during.age, after.age) == pytest.approx((0.3, 0.4, 0.3))


def test_a_cut_out_is_believed_before_the_measurement_goes_stale():
    seen = readings(STEADY + [INF] * 10)[20:]
    assert [reading.has_target for reading in seen] == [True] * 4 + [False] * 6
    assert max(reading.age for reading in seen) < 0.9


def test_a_step_to_a_farther_target_is_not_taken_for_speed():
    seen = readings(STEADY + [2.7] * 10)
    assert seen[-1].gap == pytest.approx(2.7)
    assert max(abs(reading.gap_rate) for reading in seen) < 1e-6


def test_where_a_target_is_required_losing_it_reads_as_a_stale_sensor():
    seen = readings(STEADY + [INF] * 10 + [3.0] * 2, stop_without_target=True)
    assert [reading.age for reading in seen[20:30]] == pytest.approx(np.arange(4, 14) / 10)
    assert (seen[-1].gap, seen[-1].age) == pytest.approx((3.0, 0.3))


def test_a_cut_in_counts_at_its_second_sample_and_has_no_made_up_speed():
    seen = readings(STEADY + [0.9] * 5)[21:]
    assert [reading.gap for reading in seen] == pytest.approx([0.9] * 4)
    assert [reading.gap_rate for reading in seen] == pytest.approx([0.0] * 4, abs=1e-6)


def test_a_target_that_echoes_only_now_and_then_is_not_an_open_road():
    seen = readings([INF] * 10 + [2.0, INF, INF] * 10)
    assert not seen[9].has_target
    assert all(reading.has_target for reading in seen[13:])


def test_a_standing_obstacle_is_known_as_one_within_three_samples():
    seen = readings([INF] * 5 + [3.0 - 0.2 * number for number in range(4)], speed=2.0)
    assert seen[-1].gap_rate == pytest.approx(-2.0, abs=0.1)


def test_hard_braking_ahead_is_followed_and_not_taken_for_a_new_target():
    seen = readings(STEADY + [2.0 - 1.5 * (number / 10) ** 2 for number in range(1, 10)], 3.0)
    assert [reading.age for reading in seen[20:]] == pytest.approx([0.3] * 9)
    assert seen[-1].gap_rate < -3 * (0.9 - 0.3)


@pytest.mark.parametrize("inside", [INF, -INF, 3.0], ids=["nothing", "too close", "stray echo"])
def test_a_target_that_vanishes_at_the_near_limit_blocks_the_way_until_it_is_seen_again(inside):
    closing = [0.8 - 0.03 * number for number in range(20)]
    seen = readings(closing + [inside] * 100 + [0.25, 0.3, 0.35], speed=0.0)
    assert all(reading.has_target for reading in seen[1:])
    assert {reading.gap for reading in seen[22:120]} == {0.0}
    assert seen[-1].gap == pytest.approx(0.35, abs=0.01)


def test_something_that_covers_the_sensor_for_a_moment_blocks_the_way_only_that_long():
    gaps = [reading.gap for reading in readings(STEADY + [-INF] * 3 + STEADY)]
    assert gaps[21:27] == [0.0] * 6
    assert gaps[-1] == pytest.approx(2.0)


def test_failed_measurements_let_the_reading_go_stale():
    assert readings(STEADY + [NAN] * 10)[-1].age == pytest.approx(1.3)


def test_a_measured_closing_speed_and_acceleration_are_used_as_they_are(tmp_path):
    source = "{topic: radar, type: std_msgs/Float64, field: data}"
    path = tmp_path / "car.yaml"
    path.write_text(f"base: small_car\nrange_rate: {source}\nacceleration: {source}\n")
    car = load_car(path)
    senses = Perception(car.driver, car.setup)
    for time in (0.0, 0.1):
        senses.take_speed(time, 1.0)
        senses.take_echo(time, 2.0, 0.2)
    assert senses.reading(0.1).age == INF
    senses.take_range_rate(0.1, -0.4)
    senses.take_acceleration(0.05, 0.7)
    for absurd in (NAN, INF, 1e6):
        senses.take_speed(0.11, absurd)
        senses.take_range_rate(0.11, absurd)
        senses.take_acceleration(0.11, absurd)
    assert senses.reading(0.1) == pytest.approx((1.0, 0.7, 2.0, -0.4, True, 0.05))
