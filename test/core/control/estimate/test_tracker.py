"""We drive at 25 m/s. A scene gives (gap, rate) for each sample of 0.05 s, or None for a miss."""

import math

import pytest

from platoon_cacc.core.control.estimate.target import Change, Scan
from platoon_cacc.core.control.estimate.tracker import Tracker

SAME = (32.0, 0.0)
RANGES_ONLY = {"closing_speed_lag": 0.3, "gap_rate_noise": 0.0}


def watch(setup, scene, announced=math.nan, before=(SAME,) * 100, offset=0.0):
    tracker, seen = Tracker(setup), []
    for step, sample in enumerate([*before, *scene]):
        scan = Scan(step / 20, 25 * step / 20, 25.0, bool(sample), *(sample or (0.0, 0.0)))
        seen.append(tracker.update(scan, offset + (announced if step >= len(before) else 0.0)))
    return seen[len(before) :]


def braking(rate, seconds):
    return [(32 - rate * (n / 20) ** 2 / 2, -rate * n / 20) for n in range(round(20 * seconds))]


@pytest.mark.parametrize("sensor", [{}, RANGES_ONLY])
@pytest.mark.parametrize("odd", [None, (5.0, -25.0), (90.0, 0.0)])
def test_one_odd_sample_changes_nothing(car, sensor, odd):
    for target in watch(car(sensor=sensor), [odd, SAME, SAME] * 3):
        assert (target.change, target.lost) == (Change.NONE, False)
        assert (target.gap, target.speed) == pytest.approx((32, 25), abs=0.15)


@pytest.mark.parametrize("step", [-3, -1.5, 1.5, 3])
def test_a_jump_is_no_speed_and_the_nearer_range_is_believed(car, step):
    seen = watch(car(sensor=RANGES_ONLY), [(32.0 + step, 0.0)] * 20)
    assert [each.change for each in seen[:3]] == [Change.NONE, Change.JUMP, Change.NONE]
    assert max(abs(each.speed - 25) for each in seen) < 0.15
    assert (seen[-1].gap, seen[-1].jumps) == pytest.approx((32 + min(step, 0), step), abs=0.2)


@pytest.mark.parametrize("sensor", [{}, RANGES_ONLY])
def test_the_hardest_braking_is_no_jump(car, sensor):
    seen = watch(car(sensor=sensor), braking(9, 2))
    assert all(each.seen for each in seen)
    assert seen[-1].acceleration == pytest.approx(-9, abs=0.3)


def test_a_lost_target_is_predicted_for_half_a_minute(car):
    seen = watch(car(), [None] * 620, announced=0.0)
    assert seen[598].exists and seen[598].lost and not seen[-1].exists
    assert 27 < seen[598].gap < 32


@pytest.mark.parametrize(("announced", "speed"), [(-3.0, 25 - 2 * 3.6), (2.0, 25)])
def test_beacons_slow_it_down_but_do_not_speed_it_up(car, announced, speed):
    assert watch(car(), [None] * 41, announced)[-1].speed == pytest.approx(speed, abs=0.3)


def test_a_steady_offset_of_the_beacons_is_not_taken_for_acceleration(car):
    seen = watch(car(), [None] * 41, -2.0, before=(SAME,) * 400, offset=1.0)
    assert seen[-1].speed == pytest.approx(25 - 2 * 2.3, abs=0.2)


@pytest.mark.parametrize(("announced", "least"), [(math.nan, 4), (0.0, 3)])
def test_braking_that_was_seen_goes_on_whatever_the_beacons_say(car, announced, least):
    seen = watch(car(), braking(4, 1.5) + [None] * 40, announced)
    assert -6 < seen[-1].acceleration < -0.95 * least


def test_a_false_target_leaves_nothing_behind(car):
    bridge = [(20 - 1.25 * n, -25.0) for n in range(6)]
    seen = watch(car(), [*bridge, SAME, SAME, None, None])
    assert seen[5].speed == pytest.approx(0) and seen[7].change == Change.BACK
    assert (seen[-1].gap, seen[-1].speed) == pytest.approx((32, 25), abs=0.2)
    on_an_open_road = watch(car(), bridge + [None] * 20, before=[None])
    assert on_an_open_road[1].change == Change.FOUND and not on_an_open_road[-1].exists


def test_behind_a_lock_on_a_faster_car_the_hidden_one_is_followed(car):
    seen = watch(car(), [(20 + 3 * n / 20, 3.0) for n in range(200)], announced=0.0)
    assert seen[-1].lost and seen[-1].gap == pytest.approx(31, abs=0.5)


@pytest.mark.parametrize(("false_before", "speed"), [(False, 25 - 3.6), (True, 25)])
def test_beacons_that_do_not_fit_the_wrong_car_still_count_for_the_hidden_one(
    car, false_before, speed
):
    tracker = Tracker(car())
    for step in range(140):
        locked, braking = step >= 100, step >= 120
        scan = Scan(step / 20, 25 * step / 20, 25.0, True, 80.0 if locked else 32.0, 0.0)
        target = tracker.update(scan, -3.0 * braking, contradicted=false_before or braking)
    assert target.lost and target.speed == pytest.approx(speed, abs=0.2)


def test_a_stopped_car_that_a_lane_change_reveals_is_followed_at_once(car):
    seen = watch(car(), [(110 - 1.25 * n, -25.0) for n in range(2)], announced=0.0)
    assert seen[-1].seen and seen[-1].speed == 0


@pytest.mark.parametrize(("noise", "noisy"), [(0.15, False), (0.6, True)])
def test_more_noise_than_declared_is_noticed(car, noise, noisy):
    assert watch(car(), [(32.0, noise * (-1) ** n / 2) for n in range(400)])[-1].noisy == noisy
