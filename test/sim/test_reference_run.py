"""The reference run against figures from outside this code."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

# For the continuous loop: the last car's top and lowest speed; peak error of the first and last.
CONTINUOUS = [
    (0.2, 0.7, 0, (29.924, 18.037), (0.000, 0.053)),
    (0.2, 0.7, 5, (30.208, 17.490), (0.392, 0.441)),
    (0.82, 2.6, 0, (29.952, 18.006), (0.000, 0.014)),
    (0.82, 2.6, 5, (29.925, 18.028), (0.139, 0.105)),
]


@pytest.mark.parametrize(("kp", "kd", "dropouts", "speeds", "errors"), CONTINUOUS)
def test_matches_the_continuous_loop(kp, kd, dropouts, speeds, errors):
    trace = simulate(load_scenario(kp=kp, kd=kd, dropouts=dropouts, plain=True))
    last = trace.speed[:, -1]
    assert (last.max(), last.min()) == pytest.approx(speeds, abs=0.05)
    assert abs(trace.spacing_error[:, [1, -1]]).max(axis=0) == pytest.approx(errors, abs=0.04)


@pytest.mark.parametrize("name", ["reference", "ploeg"])
def test_the_supervisor_changes_nothing(name):
    supervised, plain = (simulate(load_scenario(name, plain=plain)) for plain in (False, True))
    for signal in ("speed", "gap", "command", "omega"):
        np.testing.assert_array_equal(getattr(supervised, signal), getattr(plain, signal))
    assert (supervised.mode == Mode.COOPERATIVE).all()
    assert not supervised.limited.any()


@pytest.mark.parametrize(("kp", "kd"), [(0.2, 0.7), (0.82, 2.6)])
@pytest.mark.parametrize("dropouts", [0, 5])
def test_agrees_with_sumos_ploeg_controller(kp, kd, dropouts):
    pytest.importorskip("libsumo")
    sumo = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "sumo_ploeg.py"))
    speed, gap = sumo["reference_run"](kp, kd, dropouts)
    trace = simulate(load_scenario(kp=kp, kd=kd, dropouts=dropouts, plain=True))
    # SUMO integrates by Euler steps and its beacons are a step out of phase with ours. Over ten
    # cars that shifts the curves by some hundredths of a second, on slopes of up to 4 m/s².
    assert abs(speed - trace.speed).max() < 0.15
    assert abs(gap - trace.gap[:, 1:]).max() < 0.15
    overshoots = speed[:, -1].max() > 30.1
    assert overshoots == (trace.speed[:, -1].max() > 30.1) == (kp == 0.2 and dropouts == 5)


def test_the_delays_are_whole_ticks(play):
    leader = {"commands": [{"start": 1, "acceleration": 1}]}
    trace = play(
        duration=2,
        leader=leader,
        link={"dropouts": 0, "delay": 0.03},
        vehicle={"actuator_delay": 0.2},
    )
    assert np.argmax(trace.command[:, 0] > 0) == 100
    assert np.argmax(trace.command[:, 1] > 1e-6) == 103
    assert np.argmax(trace.acceleration[:, 0] > 0) == 121
