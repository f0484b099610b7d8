import json
import math
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.sim.batch import outcome_of

TIME = np.arange(0, 60, 0.1)
STOP = {"initial_speed": 28, "commands": [{"start": 1, "end": 4.5, "acceleration": -8}]}
DEAD_LINK = {"blackouts": [{"start": 0.9}]}


def log_of(*speeds, **second):
    vehicles = [Vehicle(f"car {i}", Series(TIME, speed)) for i, speed in enumerate(speeds)]
    if second:
        vehicles[1] = replace(vehicles[1], **{k: Series(TIME, v) for k, v in second.items()})
    return RunRecord("log", tuple(vehicles))


def wave(amplitude, mean=20.0):
    return mean + amplitude * np.sin(2 * np.pi * TIME / 10)


def changed(record, number, **signals):
    vehicles = list(record.vehicles)
    vehicles[number] = replace(vehicles[number], **signals)
    return replace(record, vehicles=tuple(vehicles))


def verdict_of(record):
    return judge(record, measure(record))


def test_motion_against_closed_forms():
    leader, follower = measure(log_of(wave(2), wave(3), gap=np.full(600, 10.0))).vehicles
    assert (leader.speed_min, leader.speed_max) == pytest.approx((18, 22))
    assert leader.speed_std == pytest.approx(math.sqrt(2 * 600 / 599))
    assert leader.distance == pytest.approx(20 * 59.9, abs=0.02)
    assert leader.acceleration_max == pytest.approx(2 * math.pi / 5, rel=0.01)
    assert leader.jerk_peak == pytest.approx(2 * (math.pi / 5) ** 2, rel=0.02)
    assert follower.speed_amplification == pytest.approx(1.5)
    assert follower.time_to_collision_min == pytest.approx(10)
    assert {follower.amplification, follower.longest_dropout, follower.fallback_time} == {None}


def test_amplification_is_the_gain_of_the_time_gap_filter(run_of):
    """With no loss, ω passes from car to car through 1 / (hs + 1)."""
    leader = {"initial_speed": 20, "sine_amplitude": 1, "sine_period": 4}
    metrics = measure(run_of(leader=leader, duration=60, link={"dropouts": 0}).record)
    gain = 1 / math.hypot(1, 0.7 * 2 * math.pi / 4)
    assert [each.amplification for each in metrics.vehicles[1:]] == pytest.approx([gain] * 2, 0.05)
    assert metrics.growth.limit == pytest.approx(math.sqrt(1.01))


@pytest.mark.parametrize("content", [{}, {"leader": STOP, "link": DEAD_LINK}])
def test_a_sweep_and_a_report_agree(run_of, content):
    run = run_of(**content)
    row, metrics = outcome_of(run.scenario), measure(run.record)
    assert row.amplification == pytest.approx(metrics.growth.largest, rel=1e-9)
    assert row.gap_min == metrics.extreme("gap_min", min)[0]
    assert row.fallback_time == pytest.approx(metrics.extreme("fallback_time")[0])


def test_fallback_time_and_dropouts_by_their_definitions(run_of):
    record = run_of().record
    time = record.vehicles[1].mode.time
    mode, limited = np.full(len(time), Mode.COOPERATIVE), np.zeros(len(time), bool)
    mode[10:30], mode[30:60], mode[60:100], mode[100:107] = Mode.HOLD, Mode.OFF, 2, Mode.EMERGENCY
    limited[95:110] = True
    lost = Series(time[:9], np.array([0, 0, 1, 0, np.nan, 0, 0, 0, 0]))
    signals = {"mode": Series(time, mode), "limited": Series(time, limited), "delivered": lost}
    follower = measure(changed(record, 1, **signals)).vehicles[1]
    assert follower.fallback_time == 0.5
    assert (follower.longest_dropout, follower.beacons_lost) == (4, 7)


@pytest.mark.parametrize(
    "leader",
    [
        np.full(600, 20.0),
        wave(0.2, mean=30),
        np.random.default_rng(0).normal(5, 0.3, 600),
    ],
    ids=["steady", "under 1%", "noise"],
)
def test_no_ratio_where_the_leader_hardly_moved(leader):
    record = log_of(leader, wave(1), wave(2))
    assert [each.speed_amplification for each in measure(record).vehicles] == [None] * 3
    assert "Amplification cannot be told" in verdict_of(record).headline


@pytest.mark.parametrize("blank", [TIME >= 30, abs(TIME - 30) < 10], ids=["the end", "a hole"])
def test_a_ratio_is_taken_while_both_cars_were_recorded(blank):
    speed = np.where(blank, wave(5), wave(1))
    speeds = speed, np.where(blank, np.nan, speed), speed
    ratios = [each.speed_amplification for each in measure(log_of(*speeds)).vehicles[1:]]
    assert ratios == pytest.approx([1, 1])


def test_a_ratio_does_not_depend_on_when_a_logger_samples_faster():
    speed = np.where(TIME < 20, wave(3), 20.0)
    kept = (TIME < 20) | (np.arange(600) % 5 == 0)
    record = changed(log_of(speed, speed), 1, speed=Series(TIME[kept], speed[kept]))
    assert measure(record).vehicles[1].speed_amplification == pytest.approx(1, abs=0.01)


def test_a_steady_simulation_has_no_ratio(run_of):
    metrics = measure(run_of(leader={"initial_speed": 20, "commands": []}).record)
    assert metrics.growth is None
    assert metrics.vehicles[2].time_to_collision_min is None


def test_small_steps_of_growth_add_up():
    growth = measure(log_of(*(wave(1.03**i) for i in range(5)))).growth
    assert growth.largest < growth.limit < growth.end_to_end
    assert growth.amplifying


def test_moving_off_one_by_one_is_not_growth():
    record = log_of(*(np.clip(4 * (TIME - 3 - 2 * i), 0, 20) for i in range(4)))
    growth = measure(record).growth
    assert growth.largest > growth.limit
    assert (growth.aligned, growth.amplifying) == (pytest.approx(1), False)
    assert "delay taken out" in verdict_of(record).findings[1].detail


def test_a_calm_log_proves_nothing():
    verdict = verdict_of(log_of(wave(2), wave(1), gap=np.full(600, 9.0)))
    assert verdict.tone == "unknown"
    assert "does not prove" in verdict.findings[1].detail


def test_collisions_are_zero_only_if_every_gap_is_known():
    def collisions(gap, cars):
        return measure(log_of(*[wave(1)] * cars, gap=np.where(TIME > 5, gap, 3.0))).collisions

    assert [collisions(1, 2), collisions(1, 3), collisions(0, 3)] == [0, None, 1]


def test_collisions_come_first(run_of):
    record = run_of(leader=STOP, link=DEAD_LINK, plain=True).record
    metrics, verdict = measure(record), verdict_of(record)
    assert metrics.collisions == 2
    assert metrics.vehicles[1].time_to_collision_min == 0
    assert verdict.tone == "bad"
    assert verdict.findings[0].summary == "2 of 2 followers collided, first vehicle 1"
    assert "strayed" not in verdict.headline  # by reversing out of each other


def test_a_cut_in_is_not_an_instant_collision_course(run_of):
    stranger = {"vehicle": 2, "start": 1, "gap": 9, "speed_difference": -1}
    record = run_of(leader={"initial_speed": 20, "commands": []}, cut_ins=[stranger]).record
    assert measure(record).vehicles[2].time_to_collision_min == pytest.approx(9, rel=0.05)
    assert "overshoot grew" not in verdict_of(record).headline


def test_the_certificate_holds_up_to_its_last_dropout(run_of):
    limit = run_of().scenario.certificate.max_dropouts
    assert measure(run_of(link={"dropouts": limit}).record).certificate.inside is True
    past = measure(run_of(overrides={2: {"link": {"dropouts": limit + 1}}}).record).certificate
    assert past.inside is False
    assert (past.left_at.vehicle, past.left_at.time) == (2, pytest.approx((limit + 1) * 0.05))


def test_a_command_at_time_zero_is_one_more_loss(run_of):
    limit = run_of().scenario.certificate.max_dropouts
    leader = {"initial_speed": 20, "commands": [{"start": 0, "end": 3, "acceleration": 0.1}]}
    assert measure(run_of(leader=leader, link={"dropouts": limit - 1}).record).certificate.inside
    left = measure(run_of(leader=leader, link={"dropouts": limit}).record).certificate.left_at
    assert (left.vehicle, left.time) == (1, pytest.approx(limit * 0.05))


def test_a_limit_or_a_mode_ends_the_certificate(run_of):
    weak = run_of(overrides={2: {"vehicle": {"max_acceleration": 0.5}}}, leader={
        "initial_speed": 20, "commands": [{"start": 1, "end": 3, "acceleration": 2}],
    })  # fmt: skip
    left = measure(weak.record).certificate.left_at
    assert (left.vehicle, left.time) == (2, pytest.approx(weak.trace.limited[:, 2].argmax() / 100))
    assert "limit" in left.cause
    parked = run_of(leader={"initial_speed": 0, "commands": []}).record
    assert measure(parked).certificate.left_at.cause == "entered HOLD (standstill)"


def test_other_gains_are_outside_from_the_start(run_of):
    record = run_of(controller={"kp": 0.3, "kd": 1.0}).record
    assert measure(record).certificate.inside is False
    assert "kp is 0.3" in verdict_of(record).findings[2].detail


def test_json_survives_an_overflow():
    speeds = wave(1e200), np.full(600, np.inf)
    with np.errstate(all="ignore"):
        content = measure(log_of(*speeds)).to_json()
    assert json.loads(json.dumps(content, allow_nan=False))["vehicles"][0]["speed_std"] is None
