"""The time to detection and false alarms, from made-up modes laid over a run of the plain law."""

from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.record import Series
from platoon_cacc.analysis.report.tables import lies_table
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.control.modes import Mode, Reason

LIE = {"kind": "offset", "value": 0.5, "start": 2, "end": 4}
ALARM = Mode.FALLBACK, Reason.BEACON_CONTRADICTS_SENSORS
EMERGENCY = Mode.EMERGENCY, Reason.STOPPING_DISTANCE_SHORT


@pytest.fixture
def plain(run_of):
    return lambda **more: (
        run_of(plain=True, overrides={2: {"link": {"false_beacons": [LIE]}}}, **more).record
    )


def supervised(record, *spans):
    """Each span is a vehicle, a mode with its reason, a start and an end."""
    vehicles = list(record.vehicles)
    for number, codes, start, end in spans:
        car = vehicles[number]
        time = car.mode.time
        during = (time > start - 1e-6) & (time < end)
        mode, reason = (
            Series(time, np.where(during, int(code), old.value))
            for code, old in zip(codes, (car.mode, car.reason), strict=True)
        )
        vehicles[number] = replace(car, mode=mode, reason=reason)
    scenario = replace(record.scenario, run=replace(record.scenario.run, plain=False))
    return replace(record, vehicles=tuple(vehicles), scenario=scenario)


def judged(record):
    metrics = measure(record)
    return metrics, judge(record, metrics).headline


def test_the_time_to_detection_runs_from_the_start_of_the_lie(plain):
    record = supervised(plain(), (2, ALARM, 2.7, 8), (2, EMERGENCY, 6.5, 7))
    metrics, headline = judged(record)
    assert [(x.detection_time, x.false_alarms) for x in metrics.vehicles[1:]] == [
        (None, 0),
        (0.7, 0),
    ]
    assert metrics.to_json()["lies"][0]["detection_time"] == 0.7
    assert "False beacons were named within 0.70 s" in headline
    assert "0.70 s" in lies_table(record, metrics)


def test_an_alarm_at_another_time_or_on_another_link_is_false(plain):
    spans = (1, ALARM, 2.5, 3), (2, ALARM, 0.5, 1), (2, ALARM, 6.5, 8)
    metrics, headline = judged(supervised(plain(), *spans))
    assert [each.false_alarms for each in metrics.vehicles] == [None, 1, 2]
    assert headline.startswith("3 false alarms. 1 of 1 lie went unnamed.")


def test_an_alarm_behind_a_stranger_is_not_false(plain):
    record = plain(cut_ins=[{"vehicle": 1, "start": 5, "gap": 10}])
    assert judged(supervised(record, (1, ALARM, 5.5, 8)))[0].vehicles[1].false_alarms == 0


def test_without_the_settings_no_alarm_is_called_false(plain):
    metrics, headline = judged(replace(supervised(plain(), (2, ALARM, 3, 8)), scenario=None))
    assert (metrics.lies, metrics.vehicles[2].false_alarms) == ((), None)
    assert "Beacons contradicted the sensors" in headline


def test_a_lie_is_a_new_disturbance_and_not_growth(plain):
    metrics, headline = judged(plain(leader={"initial_speed": 20, "sine_amplitude": 0.05}))
    assert metrics.growth.largest > metrics.growth.limit
    assert (metrics.growth.amplifying, metrics.growth.explained_by) == (False, ("false beacons",))
    assert "False beacons were believed" in headline


def test_a_failed_law_leads_the_headline(plain):
    record = supervised(plain(), (1, (Mode.STOP, Reason.LAW_FAILED), 3, 9))
    assert judged(record)[1].startswith("The law failed in 1 follower.")
