"""With brakes graded from the leader back, a time gap is raised only where the guard needs it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.world.settings import Manoeuvre
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate

pytestmark = pytest.mark.exhaustive
CASE = Path(__file__).parent / "cases" / "short_gap.yaml"


def at_speed(speed, *commands, **options):
    scenario = load_scenario(CASE, **options)
    link = replace(scenario.common.link, blackouts=())
    members = {n: replace(each, link=link) for n, each in scenario.overrides.items()}
    leader = LeaderSettings(
        speed, tuple(Manoeuvre(start=s, end=e, acceleration=a) for s, e, a in commands)
    )
    return replace(
        scenario, leader=leader, common=replace(scenario.common, link=link), overrides=members
    )


def test_it_holds_the_gap_that_was_asked_for_and_stops_safely_when_jammed():
    scenario = load_scenario(CASE)
    assert scenario.time_gap_warnings() == []
    trace = simulate(scenario)
    assert trace.gap[:3000, 1:] == pytest.approx(2 + 0.6 * 25, abs=0.3)
    assert abs(trace.command[:3000]).max() < 0.5 and (trace.mode[:3000] == Mode.COOPERATIVE).all()
    runs = [outcome_of(replace(scenario, run=replace(scenario.run, seed=n))) for n in range(50)]
    assert min(run.gap_min for run in runs) >= 1 and all(run.guarantee_held for run in runs)


def test_a_faster_platoon_may_keep_a_shorter_one_and_a_slower_is_told_why_not():
    assert at_speed(33, time_gap=0.5).time_gap_warnings() == []
    slow = at_speed(15)
    warning = slow.time_gap_warnings()[0]
    assert "for the collision guard" in warning and "at 15 m/s" in warning and "0.78" in warning
    trace = simulate(slow)
    assert (trace.reason[100:, 1:] == Reason.TOO_SLOW_FOR_TIME_GAP).all()
    assert abs(trace.command).max() < 0.5
    assert trace.gap[-1, 1] == pytest.approx(2 + 0.78 * 15, abs=0.3)


def test_like_cars_get_no_short_gap_by_understating_the_braking_ahead(scenario_of):
    """Their braking would harden past what was stated, and they would pile up in a jam."""
    like = yaml.safe_load(CASE.read_text()) | {"overrides": {}, "vehicles": 10}
    leader = {"initial_speed": 25, "commands": [{"start": 30, "end": 36, "acceleration": -2.5}]}
    scenario = scenario_of(**like | {"leader": leader, "supervisor": {"predecessor_braking": 6}})
    assert "holds 1.05 s" in scenario.time_gap_warnings()[0]
    trace = simulate(scenario)
    assert Mode.EMERGENCY not in trace.mode and np.nanmin(trace.gap) > 10


def test_a_start_from_rest_is_not_told_of_a_gap_that_it_will_not_hold():
    assert at_speed(0, (2, 22, 1.25)).time_gap_warnings() == []


def test_another_vehicle_at_the_same_range_ends_the_guarantee(scenario_of):
    stranger = {"vehicle": 1, "start": 5, "gap": 19, "speed": 25}
    stranger["commands"] = [{"start": 30, "acceleration": -3.5}]
    leader = {"initial_speed": 25, "commands": [{"start": 30, "end": 31, "acceleration": -3.5}]}
    more = {"leader": leader, "cut_ins": [stranger]}
    assert not outcome_of(scenario_of(**yaml.safe_load(CASE.read_text()) | more)).guarantee_held


def test_a_gap_that_only_stability_forbids_is_named_so():
    (warning,) = load_scenario(time_gap=0.4).time_gap_warnings()
    assert "string stability" in warning and "holds 0.48 s" in warning


@pytest.mark.parametrize("braking", [0.5, 1, 2])
def test_slowing_down_and_speeding_up_again_stay_calm(braking):
    slowed = 5 + 17 / braking
    trace = simulate(at_speed(25, (5, slowed, -braking), (60, 77, 1), duration=130))
    assert Mode.EMERGENCY not in trace.mode and np.nanmin(trace.gap) > 5
    # The gap hardly shrinks just below 24 m/s, so there the last car has to brake harder.
    assert trace.acceleration.min() > -2 * braking and trace.speed.max() < 27
    assert trace.speed.min() > 8 - 0.3
    assert trace.gap[-1, 1:] == pytest.approx(17, abs=0.5)
