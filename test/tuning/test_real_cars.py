"""Poles with the delays in, and the command's noise."""

from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.model import RunSettings, Scenario
from platoon_cacc.sim.offline import simulate
from platoon_cacc.tuning.model import build_model
from platoon_cacc.tuning.noise import command_noise
from platoon_cacc.tuning.region import pole_locus, slowest_pole
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

CAR = Loop(time_gap=1.2, tau=0.4, actuator_delay=0.3, sensor_latency=0.1, control_period=0.01)


@pytest.mark.parametrize("loop", [CAR, replace(CAR, tau=0.9, driveline_gain=0.8, time_gap=0.5)])
def test_the_sampled_loop_has_its_poles_in_the_region(loop):
    search = SearchSettings(c1_points=4, c2_points=3)
    pole, least = slowest_pole(loop, search), []
    assert (pole == -0.367) == (loop is CAR)
    for kp, kd, _ in pole_locus(loop, search)[1:]:
        roots = np.linalg.eigvals(build_model(kp, kd, loop).steps[0].A[:-1, :-1])
        poles = np.log(roots[abs(roots) > 0.97].astype(complex)) / 0.01
        assert poles.real.max() == pytest.approx(pole, rel=0.12)
        least.append((-poles.real / abs(poles)).min())
    assert min(least) == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("law", "period"), [("ploeg", 0.05), ("ploeg", 0.0), ("blend", 0.0), ("blend", 0.1)]
)
def test_the_command_noise_is_the_simulators(law, period, member):
    loop = replace(CAR, law=law, sensor_period=period)
    noise = {
        "gap_noise": 0.3,
        "gap_rate_noise": 0.1,
        "speed_noise": 0.05,
        "acceleration_noise": 0.1,
    }
    found = []
    for pattern in ((0,), (50_000,)):
        car = member(0.2, 0.9, loop, pattern)
        car = replace(car, sensor=replace(car.sensor, **noise))
        run = RunSettings(vehicles=2, duration=2000, plain=True)
        found.append(simulate(Scenario(run, LeaderSettings(), car)).command[:, 1].std())
    assert command_noise(0.2, 0.9, loop, ProofSettings(**noise)) == pytest.approx(max(found), 0.06)
