"""The run's `guarantee`. Lapses are written into traces, so that no controller decides them."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.read.stored import read_trace, write_trace
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.analysis.report.tables import settings_table
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.world.road import Road
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.sim import engine
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate


def edited(run, *changes):
    """Each change is (signal, vehicle, first tick, last tick, value). There is no other lapse."""
    run = copy.copy(run)
    run.trace = copy.deepcopy(run.trace)
    run.trace.lapse[:] = Lapse.NONE
    for signal, vehicle, first, last, value in changes:
        getattr(run.trace, signal)[first : last + 1, vehicle] = value
    run.record = from_trace(run.trace, run.scenario, "run")
    return run


def verdict_of(record):
    return judge(record, measure(record))


def test_a_guarantee_that_held_stays_out_of_the_headline(run_of):
    record = run_of().record
    metrics, verdict = measure(record), verdict_of(record)
    assert metrics.to_json()["guarantee"] == {"held": True, "left_at": None}
    assert "guarantee" not in verdict.headline
    assert verdict.findings[0].detail.endswith("The collision guarantee held throughout.")
    assert "held throughout" in settings_table([record], [metrics])


@pytest.mark.parametrize(
    ("lapse", "words"),
    [(Lapse.LONG_MISS, "no sample"), (Lapse.SENSOR_ERROR, "error bounds"), (99, "lapse 99")],
)
def test_the_first_lapse_is_the_same_in_a_trace_and_a_bag(run_of, rows_of, write_bag, lapse, words):
    run = edited(run_of(), ("lapse", 2, 123, 123, lapse), ("lapse", 1, 400, 800, Lapse.TOO_CLOSE))
    found = measure(run.record).guarantee
    assert (found.held, found.left_at.time, found.left_at.vehicle) == (False, 1.23, 2)
    assert words in found.left_at.cause
    assert "guarantee lapsed for vehicle 2 at 1.23 s" in verdict_of(run.record).headline
    rows = rows_of(run)
    assert measure(read_run(write_bag(rows))).guarantee == found
    holed = [row for row in rows if not (row[0].endswith(("status", "state")) and 1 < row[2] < 2)]
    assert measure(read_run(write_bag(holed, "holed"))).guarantee.left_at.vehicle == 2


def test_a_lapse_counts_only_while_the_car_is_engaged(run_of):
    def left_at(last):
        run = edited(run_of(), ("mode", 1, 0, 299, Mode.OFF), ("lapse", 1, 0, last, 3))
        return measure(run.record).guarantee.left_at

    assert (left_at(299), left_at(300).time) == (None, 3)


def braking(acceleration, **more):
    commands = [{"start": 4, "end": 5, "acceleration": acceleration}]
    return {
        "cut_ins": [{"vehicle": 2, "start": 2, "end": 7, "gap": 9, "commands": commands} | more]
    }


SLOW = {"vehicle": {"tau": 0.2, "actuator_delay": 0.05}}
STOP = {"initial_speed": 20, "commands": [{"start": 1, "acceleration": -9}]}


@pytest.mark.parametrize(
    ("content", "vehicle", "time", "words"),
    [
        ({"plain": True}, 1, 0, "no collision guard"),
        ({"overrides": {2: SLOW | {"assumed": {"tau": 0.1}}}}, None, None, None),
        ({"overrides": {2: SLOW | {"assumed": {"tau": 0.1, "actuator_delay": 0}}}}, 2, 0, "0.25 s"),
        ({"vehicle": {"max_braking": 8}, "assumed": {"max_braking": 9}}, 1, 0, "only 8 m/s²"),
        ({"assumed": {"max_braking": 8}}, None, None, None),
        ({"assumed": {"gain": 1.1}}, 1, 0, "gain of 1,"),
        ({"assumed": {"gain": 0.9}}, 1, 0, "gain of 1,"),
        ({"grade": -0.05, "supervisor": {"max_descent": 0.04}}, 1, 0, "descent of 5.0%"),
        ({"grade": -0.05, "supervisor": {"max_descent": 0.05}}, None, None, None),
        ({"leader": STOP}, None, None, None),
        (braking(-9), None, None, None),
        (braking(-10), 2, 4, "a cut-in vehicle that braked at up to 10.00"),
    ],
)
def test_the_truth_is_held_against_the_settings(run_of, content, vehicle, time, words):
    found = measure(edited(run_of(**content)).record).guarantee
    assert found.held is (vehicle is None)
    if vehicle:
        assert (found.left_at.vehicle, found.left_at.time) == (
            vehicle,
            pytest.approx(time, abs=0.011),
        )
        assert words in found.left_at.cause


def test_hard_braking_ahead_counts_unless_a_cut_in_vehicle_hides_it(run_of):
    hard = ("acceleration", 1, 300, 310, -9.5)
    left = measure(edited(run_of(), hard).record).guarantee.left_at
    assert (left.time, left.vehicle) == (3, 2) and "9.50 m/s²" in left.cause
    assert measure(edited(run_of(**braking(-1)), hard).record).guarantee.held


@pytest.mark.parametrize(
    "lost",
    [
        lambda topic, time: topic.endswith("guarantee"),
        lambda topic, time: topic == "/platoon/guarantee",
        lambda topic, time: topic == "/vehicle_2/guarantee" and time == 4,
        lambda topic, time: topic.endswith("settings"),
        lambda topic, time: time > 5,
    ],
    ids=["an earlier release", "the simulator's", "one report", "the settings", "the end"],
)
def test_a_bag_that_could_hide_a_lapse_cannot_tell(run_of, rows_of, write_bag, lost):
    record = read_run(write_bag([row for row in rows_of(run_of()) if not lost(row[0], row[2])]))
    assert measure(record).to_json()["guarantee"] == {"held": None, "left_at": None}
    assert "guarantee" not in verdict_of(record).headline


def test_a_stored_trace_keeps_its_lapses_and_an_earlier_one_has_none(run_of, tmp_path):
    run = edited(run_of(), ("lapse", 1, 50, 60, Lapse.TARGET_JUMPED))
    write_trace(tmp_path / "new.npz", run.trace, scenario_text(run.scenario))
    assert measure(read_trace(tmp_path / "new.npz", "")).guarantee.left_at.time == 0.5
    with np.load(tmp_path / "new.npz") as new:
        np.savez(tmp_path / "old.npz", **{key: new[key] for key in new if key != "lapse"})
    assert measure(read_trace(tmp_path / "old.npz", "")).guarantee.held is None


@pytest.mark.parametrize(
    ("vehicle", "tick", "words"),
    [(2, 100, "had lapsed at 1.00 s"), (2, 600, "had not lapsed"), (1, 100, "had not lapsed")],
)
def test_a_collision_says_whether_its_guarantee_had_lapsed(run_of, vehicle, tick, words):
    run = edited(run_of(), ("gap", 2, 500, 800, -0.1), ("lapse", vehicle, tick, tick, 1))
    first = verdict_of(run.record).findings[0]
    assert first.summary == "1 of 2 followers collided: vehicle 2"
    assert words in first.detail


@pytest.mark.parametrize(("own", "road"), [(0, 0), (1, 0), (0, 4), (1, 4)])
def test_the_engine_keeps_a_cars_own_lapse_or_else_the_roads(run_of, monkeypatch, own, road):
    scenario, step, sense = run_of(duration=0.5).scenario, Controller.step, Road.sense

    def sensed(self, number):
        reading = sense(self, number)
        self.lapses[number] = road
        return reading

    monkeypatch.setattr(engine, "compile_now", lambda: False)
    monkeypatch.setattr(Road, "sense", sensed)
    monkeypatch.setattr(Controller, "step", lambda *x: step(*x)._replace(lapse=Lapse(own)))
    assert (simulate(scenario).lapse == [0, own or road, own or road]).all()
    assert outcome_of(scenario).guarantee_held == (own == road == 0)
    assert not outcome_of(replace(scenario, run=replace(scenario.run, plain=True))).guarantee_held
