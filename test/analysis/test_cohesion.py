"""Near misses, stalled cars and platoons that came apart, in simulations and in made-up logs."""

from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle, vehicle_name
from platoon_cacc.analysis.verdict import judge

KINDS = ("near_miss", "stalled", "apart")
TIME = np.arange(0, 120, 0.1)
PLATOON = {
    "vehicles": 4,
    "duration": 70,
    "leader": {"initial_speed": 25, "commands": []},
    "link": {"dropouts": 0},
}
MOVING_OFF = {"initial_speed": 0, "commands": [{"start": 2, "end": 12, "acceleration": 2.5}]}


def found(record):
    metrics = measure(record)
    return [x for x in metrics.incidents if x.kind in KINDS], judge(record, metrics).headline


def second(**sections):
    return {"overrides": {2: sections}}


@pytest.mark.parametrize(
    ("content", "kind", "words"),
    [
        (
            {"leader": MOVING_OFF} | second(vehicle={"max_acceleration": 0.4}),
            "apart",
            "because of its acceleration limit, and lost sight of the car ahead",
        ),
        (
            {"grade": 0.08} | second(vehicle={"max_acceleration": 0.6}),
            "apart",
            "acceleration limit",
        ),
        (second(supervisor={"set_speed": 20}), "apart", "set speed"),
        (second(supervisor={"set_speed": 24}), "apart", "set speed"),
        ({"leader": MOVING_OFF} | second(sensor={"max_range": 15}), "apart", "sensor range"),
        (second(sensor={"fails_at": 5}), "stalled", "sensors had failed"),
        ({"cut_ins": [{"vehicle": 2, "start": 5, "gap": 15, "speed": 20}]}, "apart", "cut-in"),
    ],
)
def test_the_headline_names_the_car_that_caused_it(run_of, content, kind, words):
    (incident,), headline = found(run_of(**PLATOON | content).record)
    assert (incident.kind, incident.vehicle, incident.followers) == (kind, 2, 1)
    assert words in incident.cause and incident.provoked == ("cut_ins" in content)
    start = (
        "Vehicle 2 stalled at" if kind == "stalled" else "The platoon came apart ahead of vehicle 2"
    )
    assert start in headline and "vehicle 3" not in headline.lower()


@pytest.mark.parametrize(
    "content",
    [
        {"start": {"gap": 200}},
        {"start": {"gap": 400}},
        {"start": {"speed": 0, "gap": 5}},
        {"start": {"gap": 100}, "leader": MOVING_OFF},
        {"start": {"gap": 0.3}, "leader": MOVING_OFF},
        {"link": {"blackouts": [{"start": 55}]}},
        {"cut_ins": [{"vehicle": 2, "start": 60, "gap": 10}]},
        {"cut_ins": [{"vehicle": 2, "start": 5, "gap": 120, "speed": 0, "cut_out": True}]},
    ],
    ids=[
        "far",
        "out of sight",
        "at rest",
        "far at rest",
        "parked close",
        "jam",
        "cut-in",
        "cut-out",
    ],
)
def test_these_are_no_fault(run_of, content):
    assert found(run_of(**PLATOON | content).record)[0] == []


@pytest.mark.parametrize(("gap", "near"), [(0.19, True), (0.51, False)])
def test_a_near_miss_is_below_half_of_min_gap(run_of, gap, near):
    record = run_of().record
    cars = list(record.vehicles)
    for number, least in ((1, gap + 0.1), (2, gap)):
        time, value = cars[number].gap
        cars[number] = replace(cars[number], gap=Series(time, np.where(time == 5, least, value)))
    incidents, headline = found(replace(record, vehicles=tuple(cars)))
    assert [(x.vehicle, x.time, x.expected) for x in incidents] == [(1, 5, 0.5)] * near
    words = (
        "A near miss: vehicle 1 came within 0.29 m of the car ahead, and vehicle 2 within 0.19 m"
    )
    assert headline.startswith(words if near else "No collision")


def line(*corners):
    return np.interp(TIME, corners[::2], corners[1::2])


def log(ahead, gap, error=0.0):
    """Two cars whose speeds agree with `gap`, which is then measured with an `error`."""
    own = ahead - np.gradient(gap, TIME)
    back = Vehicle(vehicle_name(1), Series(TIME, own), gap=Series(TIME, gap + error))
    return RunRecord("log", (Vehicle(vehicle_name(0), Series(TIME, ahead + 0 * TIME)), back))


@pytest.mark.parametrize(
    ("record", "kinds"),
    [
        (log(20, line(50, 20, 60, 0.19, 70, 20)), ["near_miss"]),
        (log(0.5, line(50, 0.6, 60, 0.02, 70, 0.6)), ["near_miss"]),
        (log(0.5, line(50, 0.6, 60, 0.19, 70, 0.6)), []),
        (log(6, line(0, 3), line(58, 0, 60, -2.8, 62, 0)), []),
        (log(line(40, 10, 55, 0), line(40, 12, 55, 1.6), -1.4), []),
        (log(20, line(20, 30, 100, 300)), ["apart"]),
        (log(20, line(0, 30), line(50, 0, 50.1, 200)), []),
        (log(20, line(0, 300, 100, 30)), []),
        (log(0.9, line(20, 3, 120, 93)), ["stalled"]),
        (log(0.9, line(115, 3, 120, 7.5)), []),
        (log(0.9, line(0, 3, 120, 111)), []),
    ],
    ids=[
        "a near miss",
        "a robot's near miss",
        "a robot's usual gap",
        "a dip that the speeds contradict",
        "position error at a halt",
        "falling behind",
        "a radar that changes its target",
        "forming up",
        "standing for good",
        "a stop just before the end",
        "parked throughout",
    ],
)
def test_a_log_is_judged_by_its_own_scale_and_its_speeds(record, kinds):
    assert [each.kind for each in found(record)[0]] == kinds


def test_a_platoon_that_closed_up_again_says_so():
    (incident,), headline = found(log(20, line(10, 30, 60, 180, 110, 30)))
    assert (incident.value, incident.end) == (pytest.approx(180), pytest.approx(96, abs=3))
    assert headline.startswith("The platoon came apart for a while ahead of vehicle 1 at 2")


@pytest.mark.parametrize(
    "name",
    ["carma_platoon_data6", "openacc_zalazone_dynamic_part7", "openacc_zalazone_handling_part9"],
)
def test_the_public_logs_have_none_of_these(shared_data, name):
    record = read_run(shared_data / f"{name}.csv")
    assert found(record)[0] == []
    assert measure(record).guarantee.held is None
