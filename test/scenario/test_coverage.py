from dataclasses import dataclass, replace

import pytest
import yaml

from platoon_cacc.core.declare import setting
from platoon_cacc.core.world.settings import LinkSettings
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.load import load_scenario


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
        ({"link": {"jitter": 0.01}}, "the link's delay varies"),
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
    assert found == [coverage.NOISY, "the link's delay varies"]


def test_a_new_setting_is_not_covered_until_it_is_listed(load):
    @dataclass(frozen=True)
    class Later(LinkSettings):
        echo: float = setting(0.0, "s", "A setting of some later release.")

    scenario = load()
    for echo, expected in ((0.0, []), (1.0, ["link.echo is not covered"])):
        changed = replace(scenario, common=replace(scenario.common, link=Later(echo=echo)))
        assert coverage.problems(changed) == expected
