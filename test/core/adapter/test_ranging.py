"""What a range sensor's odd readings are taken to mean."""

import math
import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from platoon_cacc.core.adapter.actuation import Actuation, State
from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.adapter.ranging import beam_echo, scan_echo
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.estimate.own_motion import OwnMotion
from platoon_cacc.core.control.estimate.rate_filter import RateFilter
from platoon_cacc.core.control.estimate.target import Change, Target, scan_of
from platoon_cacc.core.control.estimate.tracker import Tracker
from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.scenario.driver import load_car

INF, NAN = math.inf, math.nan
TICK = 0.01  # s, the presets' control period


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


class Seen(NamedTuple):
    reading: Reading  # from the adapter
    target: Target  # what the controller's tracker makes of it
    output: Output


class Chain:
    """The adapter's perception, and behind it an engaged controller that has a good link."""

    def __init__(self, car):
        self.senses, self._controller = Perception(car.driver, car.setup), Controller(car.setup)
        self._own, self._tracker = OwnMotion(car.setup), Tracker(car.setup)
        self.samples = []  # the readings that the guard and the tracker count as new

    def step(self, now):
        reading = self.senses.reading(now)
        own = self._own.update(now, reading, 0.0, engaged=True)
        self.samples += [reading] * own.sampled
        target = self._tracker.update(scan_of(reading, own), announced=0.0)
        return Seen(reading, target, self._controller.step(reading, 0.0, 0.0))


def play(echoes, speed=1.0, **changes):
    """The small car at each echo of its 10 Hz sensor, which sees from 0.2 m. Its speed is held."""
    car = load_car("small_car")
    driver = replace(car.driver, range=replace(car.driver.range, **changes))
    chain, seen = Chain(replace(car, driver=driver)), []
    for tick in range(10 * len(echoes)):
        chain.senses.take_speed(tick * TICK, speed)
        if tick % 10 == 0:
            chain.senses.take_echo(tick * TICK, echoes[tick // 10], 0.2)
        seen.append(chain.step(tick * TICK))
    return seen[::10]


GAP = 1.7  # m, that the small car keeps at 1 m/s
STEADY = [GAP] * 20


@pytest.mark.parametrize(
    ("echo", "reading"),
    [(1.5, (1.4, True)), (INF, (0.0, False)), (-INF, (0.0, True))],
)
def test_a_range_is_handed_over_at_once_as_the_sensor_gave_it(echo, reading):
    last = play([*STEADY, echo], offset=0.1)[-1].reading
    assert (last.gap, last.has_target, last.age) == (*reading, 0.0)


@pytest.mark.parametrize("odd", [INF, -INF, NAN, 0.3, 3.9])
def test_one_odd_sample_changes_no_command(odd):
    seen, calm = play([*STEADY, odd, *STEADY])[20:], play([*STEADY, GAP, *STEADY])[20:]
    for (_, target, output), usual in zip(seen, calm, strict=True):
        assert target.exists and target.gap == pytest.approx(GAP, abs=0.01)
        assert output.command == pytest.approx(usual.output.command, abs=0.005)
        assert (output.mode, output.lapse) == (Mode.COOPERATIVE, Lapse.NONE)


def test_a_lost_target_is_predicted_and_the_measurement_stays_fresh():
    seen = play(STEADY + [INF] * 50)[20:]
    assert {(each.reading.has_target, each.reading.age) for each in seen} == {(False, 0.0)}
    assert all(each.target.exists for each in seen)
    assert max(each.output.command for each in seen) < 0.01
    assert (seen[0].output.lapse, seen[-1].output.lapse) == (Lapse.NONE, Lapse.LONG_MISS)


def test_range_memory_shortens_that_with_a_warning(tmp_path):
    (tmp_path / "car.yaml").write_text("base: small_car\nrange: {memory: 0.5}")
    car = load_car(tmp_path / "car.yaml")
    chain, exists = Chain(car), []
    for tick in range(300):
        chain.senses.take_speed(tick * TICK, 1.0)
        if tick % 10 == 0:
            chain.senses.take_echo(tick * TICK, GAP if tick <= 200 else INF, 0.2)
        exists.append(chain.step(tick * TICK).target.exists)
    assert all(exists[:250]) and not any(exists[260:])
    assert "leave out range.memory" in car.notes[0]


@pytest.mark.parametrize("gap", [2.0, 1.4, 0.8], ids=["farther", "nearer", "a cut-in"])
def test_a_step_counts_at_its_second_sample_and_is_not_taken_for_speed(gap):
    seen = play(STEADY + [gap] * 10)[21:]
    measured = [each.target.gap + each.target.discount for each in seen]
    assert measured == pytest.approx([gap] * 9, abs=0.01)
    assert seen[0].target.gap == pytest.approx(min(gap, GAP), abs=0.01)
    assert [each.target.speed for each in seen] == pytest.approx([1.0] * 9, abs=0.03)
    assert max(abs(each.reading.gap_rate) for each in seen) < 0.03
    assert seen[0].output.lapse == Lapse.TARGET_JUMPED


def test_a_step_to_a_farther_vehicle_is_not_taken_for_speed():
    seen = play(STEADY + [2.7] * 10)[21:]
    assert max(abs(each.reading.gap_rate) for each in seen) < 1e-6
    assert max(each.target.speed for each in seen) == pytest.approx(1.0, abs=0.03)


def test_where_a_target_is_required_losing_it_reads_as_a_stale_sensor():
    seen = play(STEADY + [INF] * 12 + [3.0], stop_without_target=True)
    assert [each.reading.age for each in seen[20:32]] == pytest.approx(np.arange(1, 13) / 10)
    assert (seen[31].output.mode, seen[31].output.reason) == (Mode.STOP, Reason.SENSOR_STALE)
    assert (seen[-1].reading.gap, seen[-1].reading.age) == (3.0, 0.0)


def test_a_target_that_echoes_only_now_and_then_is_not_an_open_road():
    seen = play([INF] * 10 + [GAP, INF, INF] * 10)
    assert not seen[9].target.exists
    assert all(each.target.exists for each in seen[13:])


def test_a_standing_obstacle_is_known_as_one_within_a_few_samples():
    seen = play([INF] * 5 + [3.0 - 0.2 * number for number in range(6)], speed=2.0)
    assert all(each.target.exists for each in seen[6:])
    assert seen[9].reading.gap_rate == pytest.approx(-2.0, abs=0.1)
    assert seen[9].target.speed == pytest.approx(0.0, abs=0.1)
    assert seen[10].output.command < -1


def test_hard_braking_ahead_is_followed_and_not_taken_for_a_new_target():
    braking = [4.1 - 1.5 * (number / 10) ** 2 for number in range(1, 10)]
    seen = play([4.1] * 20 + braking, speed=3.0)[20:]
    assert all(each.target.seen and each.target.change == Change.NONE for each in seen)
    assert {each.output.lapse for each in seen} == {Lapse.NONE}
    assert seen[-1].reading.gap_rate < -3 * (0.9 - 0.3)


@pytest.mark.parametrize("inside", [INF, -INF, 3.0], ids=["nothing", "too close", "stray echo"])
def test_a_target_that_vanishes_at_the_near_limit_blocks_the_way_until_it_is_seen_again(inside):
    closing = [0.8 - 0.03 * number for number in range(20)]
    leaving = [0.25 + 0.05 * number for number in range(20)]
    seen = play(closing + [inside] * 400 + leaving, speed=0.0)  # for longer than target_memory
    assert all(each.reading.has_target and each.target.exists for each in seen)
    assert {each.reading.gap for each in seen[20:420]} == {0.0}
    assert max(each.output.command for each in seen[20:420]) < 0
    assert [each.reading.gap for each in seen[420:]] == leaving
    assert seen[-1].target.gap == pytest.approx(leaving[-1], abs=0.01)
    assert seen[-1].output.command > 0


def test_something_that_covers_the_sensor_for_a_moment_blocks_the_way_only_that_long():
    seen = play(STEADY + [-INF] * 3 + STEADY)
    assert [each.reading.gap for each in seen[20:24]] == [0.0, 0.0, 0.0, GAP]
    assert seen[22].target.gap == pytest.approx(0.0, abs=0.01) and seen[22].output.command < -2
    assert [each.target.gap for each in seen[24:]] == pytest.approx([GAP] * 19, abs=0.05)
    assert seen[-1].output.mode != Mode.EMERGENCY


def test_failed_measurements_let_the_reading_go_stale():
    last = play(STEADY + [NAN] * 10)[-1]
    assert (last.reading.age, last.output.mode) == (pytest.approx(1.0), Mode.STOP)


def with_a_range_rate(tmp_path):
    source = "{topic: rate, type: std_msgs/Float64, field: data}"
    (tmp_path / "car.yaml").write_text(f"base: car\nrange_rate: {source}\n")
    return load_car(tmp_path / "car.yaml")


@pytest.mark.parametrize("late", [0, 1, 2, 4], ids="{}0 ms late".format)
@pytest.mark.parametrize("in_a_miss", [NAN, 0.0], ids=["silent", "0"])
def test_a_range_rate_that_is_late_or_silent_in_a_miss_does_not_halt_it(tmp_path, late, in_a_miss):
    car = with_a_range_rate(tmp_path)
    chain, actuation = Chain(car), Actuation(car.driver.command, car.setup)
    for tick in range(600):
        now, missed = tick * TICK, 200 <= tick < 400
        chain.senses.take_speed(now, 20.0)
        if tick % 5 == 0:
            chain.senses.take_echo(now, INF if missed else 28.0, 0.0)
        if tick % 5 == late:
            chain.senses.take_range_rate(now, in_a_miss if missed else 0.0)
        reading, target, _ = chain.step(now)
        actuation.hear(now, tick > 10, 0.0)
        if tick % 2 == 0:
            actuation.step(now, reading, 20.0, taken_over=False)
        assert tick < 5 or max(reading.age, *chain.senses.ages(now).values()) < 0.1
    assert actuation.state is State.FOLLOWING and not actuation.faulted
    assert target.seen and target.gap == pytest.approx(28.0, abs=0.1)


def test_a_range_rate_that_stays_silent_with_a_target_lets_the_reading_go_stale(tmp_path):
    car = with_a_range_rate(tmp_path)
    senses = Perception(car.driver, car.setup)
    senses.take_range_rate(0.0, 0.0)
    for time in np.arange(21) / 20:
        senses.take_speed(time, 20.0)
        senses.take_echo(time, 28.0, 0.0)
    assert senses.reading(1.0).age == 1.0
    assert senses.ages(1.0) == {"speed": 0.0, "range": 0.0, "range_rate": 1.0}


@pytest.mark.parametrize(
    ("rate_late", "speed_every", "speed_age"),
    [(0, 1, 0.0), (1, 1, 0.0), (4, 1, 0.0), (0, 5, 0.0), (0, 1, 0.06)],
    ids=["together", "a late rate", "an early rate", "a slow speed", "an old speed"],
)
def test_each_echo_counts_as_one_sample(tmp_path, rate_late, speed_every, speed_age):
    """A wrong one that counted twice would outvote a good one in the guard."""
    chain, echoes = Chain(with_a_range_rate(tmp_path)), [28 + n / 1000 for n in range(40)]
    for tick in range(200):
        now = tick * TICK
        if (tick - 1) % speed_every == 0:
            chain.senses.take_speed(now - speed_age, 20.0)
        if tick % 5 == 0:
            chain.senses.take_echo(now, echoes[tick // 5], 0.0)
        if tick % 5 == rate_late:
            chain.senses.take_range_rate(now, 0.0)
        chain.step(now)
    assert [each.gap for each in chain.samples if each.gap > echoes[1]] == echoes[2:]


@pytest.mark.parametrize("jump", [-1.0, 1.0])
@pytest.mark.parametrize("seed", range(5))
def test_a_lasting_range_jump_of_a_metre_is_a_lapse_and_no_hard_braking(jump, seed):
    car, dice = load_car("car", time_gap=1.5), random.Random(seed)
    chain, outputs = Chain(car), []
    plant = Plant(car.setup.vehicle, 0.0, 25.0, TICK)
    for tick in range(1200):
        now = tick * TICK
        if tick % 2 == 0:
            chain.senses.take_speed(now, plant.speed + dice.gauss(0, car.setup.sensor.speed_noise))
        if tick % 5 == 0:
            gap = 4 + 1.5 * 25 + 25 * now - plant.position + jump * (tick >= 600)
            chain.senses.take_echo(now, gap + dice.gauss(0, car.driver.range.noise), 0.0)
        outputs.append(chain.step(now).output)
        plant.advance(outputs[-1].command)
    assert min(each.command for each in outputs[300:]) > -2
    assert {each.lapse for each in outputs[300:600]} == {Lapse.NONE}
    assert Lapse.TARGET_JUMPED in {each.lapse for each in outputs[600:620]}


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
