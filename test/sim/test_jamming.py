"""A jam costs in proportion to its length, and going on and off gains the jammer nothing."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.world.settings import FalseBeacons, GradePoint
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate

pytestmark = pytest.mark.exhaustive
CASE = Path(__file__).parent / "cases" / "cheap_jammer.yaml"


def jammed(lost, every, lies=(), **options):
    scenario = load_scenario(CASE, **options)
    pattern = "1" * (every - lost) + "0" * lost
    link = replace(scenario.common.link, pattern=pattern, false_beacons=lies)
    return replace(scenario, common=replace(scenario.common, link=link))


@pytest.mark.parametrize(
    ("lost", "every", "time_gap"),
    [(14, 520, 1.25), (14, 200, 1.25), (20, 200, 1.25), (40, 400, 1.3), (1, 1, 1.45)],
)
def test_the_gap_opens_in_proportion_and_the_swing_does_not_grow(lost, every, time_gap):
    trace = simulate(jammed(lost, every))
    assert 1.199 < (trace.gap[:, 1:] - 2).mean() / trace.speed[:, 1:].mean() <= time_gap
    assert (np.diff(trace.speed.std(axis=0)) < 0).all()
    assert Mode.FALLBACK in trace.mode and Mode.EMERGENCY not in trace.mode
    assert Reason.BEACON_CONTRADICTS_SENSORS not in trace.reason


def test_a_run_and_a_sweep_give_the_flow():
    scenario = jammed(0, 1, vehicles=4, duration=30)
    scenario = replace(scenario, leader=LeaderSettings(25.0))
    for found in (measure(from_trace(simulate(scenario), scenario)), outcome_of(scenario)):
        assert found.flow == pytest.approx(3600 * 25 / (4 + 2 + 1.2 * 25), abs=3)
        assert found.mean_time_gap == pytest.approx(1.2, abs=0.002)


def test_a_run_that_collides_or_stands_has_no_time_gap():
    crash = load_scenario("emergency_stop", plain=True)
    assert measure(from_trace(simulate(crash), crash)).flow is None
    assert np.isnan(outcome_of(crash).flow)
    parked = replace(jammed(0, 1, duration=2), leader=LeaderSettings(0.0))
    found = measure(from_trace(simulate(parked), parked))
    assert found.flow == pytest.approx(0, abs=5) and found.mean_time_gap is None


@pytest.mark.parametrize(("lost", "every"), [(14, 15), (17, 18), (17, 27), (25, 28)])
def test_switching_adds_little_to_the_noise_of_following_by_radar(lost, every):
    """A hard switch gave five times the swing of a link that stays down."""

    def swing(*pattern):
        scenario = replace(jammed(*pattern, duration=240), leader=LeaderSettings(25.0))
        return simulate(scenario).speed[15000:, -1].std()

    assert swing(lost, every) < 2.5 * swing(1, 1)


@pytest.mark.parametrize("value", [-6, -2, 2])
@pytest.mark.parametrize(("lost", "every"), [(20, 30), (20, 40), (60, 80)])
def test_a_forger_cannot_hide_behind_a_jam(lost, every, value):
    """The first beacon after each outage is true, so the link is trusted again."""
    starts = np.arange(every, 1200, every) * 0.05
    lies = tuple(
        FalseBeacons(start=t + 0.12, end=t + every * 0.05, kind="constant", value=value)
        for t in starts.tolist()
    )
    scenario = jammed(lost, every, lies, vehicles=2, duration=60)
    trace = simulate(replace(scenario, leader=LeaderSettings(25.0)))
    assert Reason.BEACON_CONTRADICTS_SENSORS in trace.reason[:1500, 1]
    assert abs(trace.speed[:, 1] - 25).max() < 3 and Mode.EMERGENCY not in trace.mode


def test_short_steep_hills_without_a_link():
    """With only the slowly learnt load, the last cars were 8 m/s off."""
    scenario = jammed(1, 1, vehicles=20, duration=120)
    hills = tuple(GradePoint(200.0 * n, 0.05 * (-1) ** n) for n in range(20))
    run = replace(scenario.run, grades=hills)
    trace = simulate(replace(scenario, run=run, leader=LeaderSettings(18.0)))
    assert abs(trace.speed - 18).max() < 5.5 and Mode.EMERGENCY not in trace.mode


def test_a_sample_of_the_search_for_the_worst_jammer():
    bench = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "jammer.py"))
    acc = bench["harm"](bench["platoon"](law="acc", time_gap=1.5), 1, bench["Attack"](1, 0, 23))
    for duty, cycle, swing in ((0.93, 14, 12), (0.35, 800, 40)):
        found = bench["harm"](bench["platoon"](), duty, bench["Attack"](cycle, 0, swing))
        assert found.flow > acc.flow and found.amplification < 1.005 and not found.emergency
