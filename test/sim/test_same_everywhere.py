"""The code that a node runs gives the same numbers when it is compiled."""

import numpy as np
import pytest

from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim import compiled
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.engine import Engine
from platoon_cacc.sim.offline import simulate

BRAKING = {"commands": [{"start": 6, "end": 12, "acceleration": -7}]}
FAULTS = {
    "period": 0.05,
    "latency": 0.04,
    "gap_noise": 0.2,
    "gap_noise_time": 2,
    "min_range": 12,
    "acceleration_bias": 0.3,
    "misses": [{"start": 1, "end": 1.4}],
    "miss_rate": 20,
    "miss_duration": 0.2,
    "jump_rate": 30,
    "jump_duration": 1,
    "false_target_rate": 10,
    "false_targets": [{"start": 3, "end": 4, "gap": 30, "speed": 9}],
}
HILL = [{"position": x, "grade": y} for x, y in ((-30, 0.02), (60, 0.08), (150, -0.1), (220, 0))]
VARIED = [
    {},
    {"leader": BRAKING, "link": {"blackouts": [{"start": 5, "end": 8}]}},
    {"leader": BRAKING, "link": {"false_command": 3}, "vehicle": {"actuator_delay": 0.15}},
    {"link": {"model": "gilbert_elliott", "bad_to_good": 0.1, "jitter": 0.2}, "seed": 4},
    {"sensor": {"period": 0.1, "latency": 0.04, "gap_noise": 0.2, "gap_rate_noise": 0.1}},
    {"cut_ins": [{"vehicle": 2, "start": 3, "end": 9, "gap": 4, "speed_difference": -4}]},
    {"overrides": {2: {"sensor": {"fails_at": 4}}, 3: {"start": {"gap": 270, "speed": 28}}}},
    {"leader": {"times": [0, 4, 8, 12], "speeds": [3, 0, 0, 9]}, "supervisor": {"set_speed": 7}},
    {"sensor": FAULTS},
    {"sensor": FAULTS | {"closing_speed_lag": 0.2, "period": 0, "latency": 0}, "seed": 2},
    {"grades": HILL, "vehicle": {"drag": 0.0004, "gain": 0.9, "actuator_delay": 0.1}},
]


@pytest.fixture
def scenarios(scenario_of):
    return [scenario_of(vehicles=4, duration=15, **content) for content in VARIED]


def test_compiled_and_interpreted_agree_to_the_bit(scenarios, monkeypatch):
    pytest.importorskip("numba")
    assert compiled.available(Engine, Engine.play)
    quick = [(simulate(scenario), outcome_of(scenario)) for scenario in scenarios]
    monkeypatch.setenv(compiled.INTERPRET, "1")
    for scenario, (trace, outcome) in zip(scenarios, quick, strict=True):
        np.testing.assert_equal(vars(simulate(scenario)), vars(trace))
        np.testing.assert_equal(outcome_of(scenario), outcome)


def test_the_seed_decides_the_noise_and_the_losses():
    one, again, other = (
        simulate(load_scenario("mixed_fleet", duration=5, seed=seed)) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(one.speed, again.speed)
    assert (one.delivered != other.delivered).any()
    assert one.spacing_error[0, 1] != other.spacing_error[0, 1]
