from dataclasses import replace

import pytest

from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Change, Target
from platoon_cacc.scenario.load import load_scenario


@pytest.fixture
def car():
    """The realistic car's setup, with changes given by section."""

    def car(**sections):
        setup = load_scenario("realistic").setups[1]
        changes = {name: replace(getattr(setup, name), **x) for name, x in sections.items()}
        return replace(setup, **changes)

    return car


@pytest.fixture
def own():
    """Steady at 25 m/s, on the level."""
    values = {"speed": 25.0, "radar_speed": 25.0, "age": 0.1, "sampled": True}
    return Own(**dict.fromkeys(Own._fields, 0.0) | values)


@pytest.fixture
def target():
    """At the normal gap and the same speed."""
    values = {
        "exists": True,
        "seen": True,
        "established": True,
        "change": Change.NONE,
        "gap": 32.0,
        "speed": 25.0,
    }
    noise = {"gap_deviation": 0.05, "speed_deviation": 0.1, "acceleration_deviation": 0.37}
    return Target(**dict.fromkeys(Target._fields, 0.0) | values | noise | {"steady_speed": 25.0})
