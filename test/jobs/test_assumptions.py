"""The lag that a car showed, against the lag that is certified."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lsim

from platoon_cacc.analysis.read.joining import RealCar
from platoon_cacc.analysis.record import Assumption, RunRecord, Series, Vehicle
from platoon_cacc.jobs.assumptions import with_assumptions
from platoon_cacc.scenario.load import load_scenario


def car(path, lag, delay, size=1.0, alike=False):
    """One whose certificate is for a lag of 0.25 to 0.35 s, and 0.15 to 0.25 s late."""
    setup, time = load_scenario().setups[1], np.arange(0, 16, 0.02)
    ranges = {"tau_min": 0.25, "tau": 0.35, "actuator_delay_min": 0.15, "actuator_delay": 0.25}
    setup = replace(setup, certificate=replace(setup.certificate, alike=alike, **ranges))
    command = size * np.sign(np.sin(2 * time) + 0.5 * np.sin(3.1 * time))
    late = np.append(np.zeros(round(delay / 0.02)), command)[: len(time)]
    speed = 10 + lsim(([1], [lag, 1, 0]), late, time, interp=False)[1]
    speed += np.random.default_rng(0).normal(0, 0.005, len(time))
    table, names = np.transpose([time, command, speed]), "time,accel_cmd,speed [m/s]"
    np.savetxt(path, table, delimiter=",", header=names, comments="")
    return RealCar("1", Series(time, speed), omega=Series(time, command), bag=path, setup=setup)


def rows_for(folder, *response, leader=None, **how):
    follower = car(folder / "car.csv", *response, **how)
    record = RunRecord("drive", (leader or Vehicle("0", follower.speed), follower))
    assert with_assumptions(record) is record
    record = replace(record, assumptions=(Assumption(1, "settings", "", "", True),))
    return {row.name: row for row in with_assumptions(record).assumptions[1:]}


@pytest.mark.parametrize(
    ("lag", "delay", "held"),
    [
        (0.3, 0.2, [True, True]),
        (0.6, 0.2, [False, True]),
        (0.3, 0.5, [True, False]),
        (0.1, 0.4, [None, None]),  # their sum is the certified one
    ],
)
def test_a_car_that_is_slower_than_certified_shows(tmp_path, lag, delay, held):
    rows = rows_for(tmp_path, lag, delay)
    assert [rows[name].held for name in ("lag", "dead time")] == held
    assert float(rows["lag"].measured.split()[0]) == pytest.approx(lag, abs=0.03)
    assert rows["lag"].certified == "0.25 to 0.35 s"


def test_a_steady_drive_cannot_tell(tmp_path):
    assert [row.held for row in rows_for(tmp_path, 0.3, 0.2, size=0.0).values()] == [None]


@pytest.mark.parametrize(("lag", "delay", "held"), [(0.26, 0.16, True), (0.34, 0.24, False)])
def test_cars_that_differ_inside_the_ranges_are_not_alike(tmp_path, lag, delay, held):
    leader = car(tmp_path / "leader.csv", 0.26, 0.16)
    rows = rows_for(tmp_path, lag, delay, leader=leader, alike=True)
    assert rows["lag"].held and rows["dead time"].held
    assert rows["like the car ahead"].held is held
