from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.declare import setting
from platoon_cacc.core.world.settings import LinkSettings
from platoon_cacc.jobs.prepare import with_certificate
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

# Left out, a climb and the air would add to the brakes ahead, which is a problem of its own.
EQUAL_BRAKES = {"supervisor": {"predecessor_braking": 9}}


@pytest.fixture
def load(tmp_path):
    def load(**content):
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(content))
        return load_scenario(tmp_path / "s.yaml")

    return load


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ({"link": {"model": "independent", "loss_probability": 0.2}, "seed": 3}, None),
        ({"vehicle": {"max_braking": 6}, "sensor": {"max_range": 90}}, None),
        ({"plain": True, "sensor": {"max_range": 9}}, "sensor.max_range is not covered"),
        ({"overrides": {0: {"vehicle": {"tau": 0.3}}}}, "tau is 0.3, but the certificate is for"),
        ({"overrides": {4: {"link": {"delay": 0.1}}}}, "link_delay is 0.1, but"),
        ({"overrides": {4: {"sensor": {"fails_at": 3}}}}, "the sensors fail"),
        ({"sensor": {"latency": 0.02}}, "latency"),
        ({"sensor": {"speed_latency": 0.02}}, "own speed is not as late"),
        ({"vehicle": {"gain": 0.9}}, "driveline_gain is 0.9, but"),
        ({"vehicle": {"drag": 0.001}, **EQUAL_BRAKES}, "vehicle.drag is not covered"),
        ({"controller": {"law": "blend"}}, "the law is blend, but the certificate is for ploeg"),
        ({"overrides": {2: {"controller": {"law": "path"}}}}, "the law 'path' has no certificate"),
        ({"grade": 0.02, **EQUAL_BRAKES}, "grade is not covered"),
        ({"grades": [{"position": 9, "grade": 0.02}], **EQUAL_BRAKES}, "the road's grade varies"),
        ({"sensor": {"misses": [{"start": 1}]}}, "the radar misses its target"),
        ({"sensor": {"miss_rate": 1, "miss_duration": 2}}, "the radar misses its target"),
        ({"sensor": {"false_targets": [{"start": 1, "gap": 9}]}}, "reports false targets"),
        ({"sensor": {"false_target_rate": 1, "false_target_duration": 1}}, "false targets"),
        ({"sensor": {"jump_rate": 1, "jump_size": 1, "jump_duration": 1}}, "range jumps"),
        ({"sensor": {"min_range": 1}}, "the radar has a blind zone"),
        ({"sensor": {"acceleration_bias": 0.1}}, "the accelerometer has a bias"),
        ({"sensor": {"gap_noise": 0.1, "gap_noise_time": 2}}, "certified apart from the noise"),
        ({"controller": {"match_tau": 0.1}, "vehicle": {"tau": 0.05}}, "matches from 0.05 s"),
        ({"overrides": {4: {"vehicle": {"max_braking": 5}}}}, "behind stronger brakes"),
        ({"link": {"delay": 0.001, "jitter": 0.005}}, "the link's delay varies"),
        ({"link": {"jitter": 0.06}}, "beacons can overtake each other"),
        ({"start": {"gap": 30}}, "does not start in equilibrium"),
        ({"sensor": {"gap_noise": 0.1}}, "certified apart from the noise"),
        ({"certificate": None, "controller": {"kp": 0.2, "kd": 0.7}}, "have no certificate"),
    ],
)
def test_what_is_covered(load, content, problem):
    found = coverage.problems(load(**content))
    assert [problem in text for text in found] == ([True] if problem else [])


def test_noise_is_set_apart_only_if_all_else_is_covered(load):
    found = coverage.problems(load(sensor={"gap_noise": 0.1}, link={"jitter": 0.01}))
    assert found == ["the link's delay varies", coverage.NOISY]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ({"vehicle": {"tau": 0.3, "gain": 0.93}, "link": {"delay": 0.03, "jitter": 0.07}}, None),
        ({"overrides": {2: {"sensor": {"speed_latency": 0.05}}}}, None),
        ({"overrides": {0: {"vehicle": {"tau": 0.3}}}}, "the cars differ in tau, but"),
        ({"overrides": {2: {"vehicle": {"actuator_delay": 0.2}}}}, "differ in actuator_delay"),
        ({"overrides": {2: {"vehicle": {"gain": 1.0}}}}, "the cars differ in driveline_gain"),
        ({"link": {"jitter": 0.05}}, "link_delay is 0.15, but"),
        ({"sensor": {"speed_latency": 0.2}}, "speed_latency is 0.2, but"),
    ],
)
def test_what_a_certificate_for_cars_of_one_kind_covers(load, content, problem):
    gains = Path(__file__).parents[1] / "formats" / "v3" / "gains.yaml"
    scenario = load(gains=str(gains), plain=True, vehicles=3, **content)
    # A simulated car samples its own speed no more often than its radar.
    assert "speed_period is 0.1, but the certificate is for 0 to 0.05" in coverage.problems(
        scenario
    )
    claim = replace(scenario.certificate, speed_period=None).sealed()
    found = coverage.problems(scenario := replace(scenario, certificate=claim))
    assert [problem in text for text in found] == ([True] if problem else [])
    assert coverage.bounded_filters(scenario) == []  # its bound is on ω itself


def test_a_new_setting_is_not_covered_until_it_is_listed(load):
    @dataclass(frozen=True)
    class Later(LinkSettings):
        echo: float = setting(0.0, "s", "A setting of some later release.")

    scenario = load()
    for echo, expected in ((0.0, []), (1.0, ["link.echo is not covered"])):
        changed = replace(scenario, common=replace(scenario.common, link=Later(echo=echo)))
        assert coverage.problems(changed) == expected


@pytest.mark.parametrize(
    "content",
    [
        {"vehicle": {"gain": 0.9}},
        {
            "controller": {"law": "blend", "kp": 0.82, "kd": 2.6, "time_gap": 0.5},
            "vehicle": {"tau": 0.1, "actuator_delay": 0},
            "sensor": {"period": 0, "latency": 0},
            "link": {"dropouts": 200, "delay": 0},
        },
        {
            "controller": {"match_tau": 0.3, "match_delay": 0.2},
            "overrides": {n: {"vehicle": {"tau": 0.1, "actuator_delay": 0.1}} for n in (0, 2)},
        },
    ],
)
def test_in_a_covered_run_the_supervisor_leaves_the_plain_law_alone(load, content):
    leader = {"sine_amplitude": 0.5, "sine_period": 8}
    scenario = with_certificate(load(gains="realistic", vehicles=4, leader=leader, **content))
    assert coverage.problems(scenario) == []
    supervised = simulate(scenario)
    plain = simulate(replace(scenario, run=replace(scenario.run, plain=True)))
    assert (supervised.mode == Mode.COOPERATIVE).all()
    assert not supervised.limited.any()
    assert np.abs(supervised.omega - plain.omega)[:, 1:].max() < 1e-9
