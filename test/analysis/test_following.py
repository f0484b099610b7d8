"""Field logs: missing cars, cars that join and leave, and position error."""

from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.analysis.verdict import judge

TIME = np.arange(0, 100, 0.1)


def wave(amplitude):
    return 15 + amplitude * np.sin(2 * np.pi * TIME / 10)


def car(speed, name="car x", behind_previous=True, **signals):
    series = {key: Series(TIME, value + 0 * TIME) for key, value in signals.items()}
    return Vehicle(name, Series(TIME, speed), behind_previous=behind_previous, **series)


def judged(*vehicles, **facts):
    record = RunRecord("log", vehicles, **facts)
    metrics = measure(record)
    return metrics, judge(record, metrics)


def ratios(metrics):
    return [each.speed_amplification for each in metrics.vehicles[1:]]


def test_no_ratio_is_taken_across_missing_cars():
    last = car(wave(1.03**4), "CAR_E", behind_previous=False, gap=20)
    metrics, verdict = judged(car(wave(1), "CAR_A"), car(wave(1.03), "CAR_B"), last)
    assert ratios(metrics) == [pytest.approx(1.03), None]
    assert (metrics.growth.amplifying, metrics.growth.ends) == (False, (0, 1))
    assert metrics.vehicles[2].time_to_collision_min is None
    text = " ".join(each.detail for each in verdict.findings)
    assert "at vehicle CAR_B" in text
    assert "ahead of vehicle CAR_E" in text


@pytest.mark.parametrize("step", [1.3, 1.03])
@pytest.mark.parametrize("leader", ["partly", "empty", "absent"])
def test_an_unlogged_leader_hides_no_growth(leader, step):
    late = TIME > 20
    followers = [car(np.where(late, wave(step**n), 15)) for n in range(4)]
    first = [car(np.where(late | (leader == "empty"), np.nan, 15))] * (leader != "absent")
    metrics, verdict = judged(*first, *followers, has_leader=bool(first))
    assert ratios(metrics)[-3:] == pytest.approx([step] * 3)
    assert verdict.headline.startswith("Disturbances grew")
    assert "overshot" not in str(verdict)


@pytest.mark.parametrize("delay", [2, 6, 15])
def test_a_car_that_enters_later_is_compared_once_it_has_caught_up(delay):
    def entering(at):
        return car(np.where(at > TIME, np.nan, np.minimum(1.4 * (TIME - at), wave(1))))

    metrics, verdict = judged(entering(0), entering(delay), entering(2 * delay))
    assert ratios(metrics) == pytest.approx([1, 1], abs=0.01)
    assert not metrics.growth.amplifying
    assert metrics.incidents == ()
    assert verdict.tone == "unknown"


@pytest.mark.parametrize(
    "follower",
    [
        car(np.where(TIME < 60, wave(1), 0)),
        car(np.where(TIME < 60, wave(1), wave(2)), following=TIME < 60),
        car(np.where(TIME < 60, wave(1), wave(2)), gap=np.where(TIME < 60, 20, 400)),
    ],
    ids=["parked", "in another lane", "far behind"],
)
def test_a_ratio_ends_when_the_car_no_longer_follows(follower):
    assert ratios(judged(car(wave(1)), follower)[0]) == [pytest.approx(1, abs=0.01)]


def test_a_noisier_speedometer_is_not_amplification():
    noise = np.random.default_rng(0).normal(0, 0.3, len(TIME))
    growth = judged(car(wave(1)), car(wave(1) + noise))[0].growth
    assert (growth.largest > growth.limit, growth.amplifying) == (True, False)
    assert judged(car(wave(1)), car(wave(1.2) + noise))[0].growth.amplifying


MOVING_OFF = np.clip(TIME - 10, 0, 15)
STOPPING_DEAD = np.where(TIME < 50, 15, 0.0)


@pytest.mark.parametrize(
    ("speed", "gap", "collisions", "overlap"),
    [
        (MOVING_OFF, np.where(TIME < 10.5, -0.5, 9), 0, 0.5),
        (MOVING_OFF, np.where(TIME < 10.5, -4, 9), 1, None),
        (MOVING_OFF, np.where(TIME < 10.5, -0.5, np.where(TIME < 50, 9, -0.1)), 1, 0.5),
        (STOPPING_DEAD, np.where(TIME < 50, 9, -0.2), 1, None),
        (np.full(len(TIME), 0.4), np.where(TIME < 50, 0.3, -0.02), 1, None),
    ],
    ids=["standing", "deep", "standing, then moving", "a crash", "a small robot"],
)
def test_only_a_small_overlap_between_standing_cars_is_no_collision(
    speed, gap, collisions, overlap
):
    metrics, verdict = judged(car(speed), car(speed, gap=gap))
    assert (metrics.collisions, metrics.vehicles[1].harmless_overlap) == (collisions, overlap)
    assert (metrics.vehicles[1].time_to_collision_min == 0) == bool(collisions)
    assert any("standing cars" in note for note in metrics.notes) == bool(overlap)
    assert ("collided" in verdict.headline) == bool(collisions)


def test_one_car_with_a_radar_has_a_gap():
    alone = car(wave(1), gap=16.1)
    metrics, verdict = judged(alone, has_leader=False)
    assert (metrics.collisions, metrics.vehicles[0].gap_min) == (0, 16.1)
    assert "16.10 m" in verdict.findings[0].detail
    crashed = replace(alone, gap=Series(TIME, 5 - TIME))
    assert judged(crashed, has_leader=False)[1].headline.startswith("1 of 1 follower collided")
