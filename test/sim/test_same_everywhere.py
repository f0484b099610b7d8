"""One controller on floats, a run on arrays, and a batch of runs all give the same numbers."""

import numpy as np
import pytest

from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.supervisor import Supervisor
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.batch import simulate_batch
from platoon_cacc.sim.offline import simulate

BRAKING = {"commands": [{"start": 6, "end": 12, "acceleration": -7}]}
VARIED = [
    {},
    {"leader": BRAKING, "link": {"blackouts": [{"start": 5, "end": 8}]}},
    {"leader": BRAKING, "link": {"false_command": 3}, "vehicle": {"actuator_delay": 0.15}},
    {"link": {"model": "gilbert_elliott", "bad_to_good": 0.1, "jitter": 0.2}, "seed": 4},
    {"sensor": {"period": 0.1, "latency": 0.04, "gap_noise": 0.2, "gap_rate_noise": 0.1}},
    {"cut_ins": [{"vehicle": 2, "start": 3, "end": 9, "gap": 4, "speed_difference": -4}]},
    {"overrides": {2: {"sensor": {"fails_at": 4}}, 3: {"start": {"gap": 270, "speed": 28}}}},
    {"leader": {"times": [0, 4, 8, 12], "speeds": [3, 0, 0, 9]}, "supervisor": {"set_speed": 7}},
]


@pytest.fixture
def scenarios(scenario_of):
    return [scenario_of(vehicles=4, duration=15, **content) for content in VARIED]


def test_a_batch_gives_what_its_runs_give_alone(scenarios):
    together = simulate_batch(scenarios)
    assert len(set(together)) == len(scenarios)
    for scenario, outcome in zip(scenarios, together, strict=True):
        assert outcome == pytest.approx(simulate_batch([scenario])[0], rel=1e-12)


def test_the_quick_test_never_hides_an_intervention(scenarios, monkeypatch):
    quick = [simulate(scenario) for scenario in scenarios]
    monkeypatch.setattr(Supervisor, "_may_intervene", lambda *_: True)
    for scenario, trace in zip(scenarios, quick, strict=True):
        thorough = simulate(scenario)
        for signal in ("command", "omega", "mode", "reason", "limited"):
            np.testing.assert_array_equal(getattr(trace, signal), getattr(thorough, signal))


def test_a_node_s_controller_gives_the_simulator_s_commands(scenarios, monkeypatch):
    step, inputs = Controller.step, []
    monkeypatch.setattr(Controller, "step", lambda *args: inputs.append(args[1:]) or step(*args))
    for scenario in scenarios:
        inputs.clear()
        trace = simulate(scenario)
        for number, setup in scenario.setups.items():
            alone, i = Controller([setup]), number - 1
            outputs = [
                step(alone, Reading(*(x[i].item() for x in reading)), held[i].item(), age[i].item())
                for reading, held, age in inputs
            ]
            assert [output.command for output in outputs] == trace.command[:, number].tolist()
            assert [output.mode for output in outputs] == trace.mode[:, number].tolist()


def test_the_seed_decides_the_noise_and_the_losses():
    one, again, other = (
        simulate(load_scenario("mixed_fleet", duration=5, seed=seed)) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(one.speed, again.speed)
    assert (one.delivered != other.delivered).any()
    assert one.spacing_error[0, 1] != other.spacing_error[0, 1]
