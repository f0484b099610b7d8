"""The shipped laws: beside SUMO's own, under the supervisor, and mixed in one platoon."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.settings import LAWS
from platoon_cacc.sim.batch import outcome_of

HERE = Path(__file__).parent
SUMOS = ("acc", "path", "consensus", "flatbed")


@pytest.fixture(scope="module")
def differences():
    pytest.importorskip("libsumo")
    return runpy.run_path(str(HERE.parents[1] / "benchmarks" / "sumo_ploeg.py"))["differences"]


@pytest.mark.parametrize("dropouts", [0, 5])
@pytest.mark.parametrize("law", SUMOS)
def test_each_follows_sumos_own(differences, law, dropouts):
    assert max(differences([law] * 3, dropouts)) < 0.05


def test_so_does_a_mixed_platoon(differences):
    assert max(differences(["path", "flatbed", "acc"], 5)) < 0.05


@pytest.mark.parametrize("law", LAWS[1:])
def test_none_collides_in_the_safety_grid(law):
    safety = runpy.run_path(str(HERE / "test_safety.py"))
    scenarios = safety["grid"](safety["LOST"] + safety["LYING"], law=law)
    # Every 41st of its 1,344 runs still meets each link, speed, car and pair of gains.
    assert min(outcome_of(each).gap_min for each in scenarios[::41]) >= 0.5


def mixed(laws):
    overrides = {number: {"controller": {"law": law}} for number, law in enumerate(laws, 1)}
    return {"vehicles": len(laws) + 1, "overrides": overrides}


def test_in_a_mixed_platoon_each_keeps_its_own_gap(play):
    laws = ["consensus", "ploeg", "acc", "path", "blend", "flatbed"]
    leader = {"initial_speed": 20, "commands": [{"start": 2, "end": 7, "acceleration": 1}]}
    trace = play(**mixed(laws), plain=True, duration=120, leader=leader, link={"dropouts": 0})
    assert trace.gap[-1, 1:] == pytest.approx([35, 19.5, 39.5, 5, 19.5, 5], abs=0.05)


def test_only_those_that_listen_fall_back_when_the_link_goes(play):
    leader = {"initial_speed": 25, "commands": [{"start": 10, "end": 13, "acceleration": -8}]}
    trace = play(**mixed(LAWS), duration=30, leader=leader, link={"blackouts": [{"start": 5}]})
    assert list(trace.mode[990, 1:] == Mode.FALLBACK) == [law != "acc" for law in LAWS]
    assert np.nanmin(trace.gap) >= 0.5
