import pytest
import yaml

from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate


@pytest.fixture
def scenario_of(tmp_path):
    """Load a scenario file with the given top-level keys."""

    def load(**content):
        path = tmp_path / "scenario.yaml"
        path.write_text(yaml.safe_dump(content))
        return load_scenario(path)

    return load


@pytest.fixture
def play(scenario_of):
    return lambda **content: simulate(scenario_of(**content))
