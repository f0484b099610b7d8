"""No collision, whatever becomes of the link."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.world.settings import LinkSettings, SensorSettings, Window
from platoon_cacc.scenario.leader import LeaderSettings, Manoeuvre
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate

pytestmark = pytest.mark.exhaustive
BRAKES_AT = 4.0
GAINS = [(0.82, 2.6), (0.2, 0.7)]
LOST = [
    LinkSettings(dropouts=0, blackouts=(Window(start),))
    for start in (0, 2, 3.3, 3.7, 3.95, 4.0, 4.06, 4.5, 5.5)
]
LYING = [
    LinkSettings(dropouts=0, false_command=claim, false_from=start)
    for claim, start in ((1, 0), (4, 0), (2, 4), (4, 4), (20, 3))
]


def grid(links, sensor=None, **options):
    """The leader reaches its speed, perhaps still accelerating, and brakes exactly to a stop."""
    leaders = [
        LeaderSettings(
            initial_speed=speed - 2 * before,
            commands=(
                Manoeuvre(start=BRAKES_AT - 2, end=BRAKES_AT, acceleration=before),
                Manoeuvre(start=BRAKES_AT, end=BRAKES_AT + speed / braking, acceleration=-braking),
            ),
        )
        for speed, braking, before in itertools.product((10, 20, 28, 36), (4, 8), (0, 2, 4))
    ]
    scenarios = []
    for (kp, kd), delay in itertools.product(GAINS, (0, 0.2)):
        base = load_scenario(vehicles=8, duration=24, kp=kp, kd=kd, actuator_delay=delay, **options)
        # Trusting the held beacon for longer is the harder case.
        supervisor = replace(base.common.supervisor, trusted_dropouts=25)
        common = replace(base.common, supervisor=supervisor, sensor=sensor or SensorSettings())
        scenarios += [
            replace(base, leader=leader, common=replace(common, link=link))
            for leader, link in itertools.product(leaders, links)
        ]
    return scenarios


@pytest.mark.parametrize("links", [LOST, LYING], ids=["link lost", "beacons lie"])
def test_hard_braking_leaves_half_a_metre(links):
    assert min(outcome.gap_min for outcome in map(outcome_of, grid(links))) >= 0.5


def test_so_it_does_with_slow_noisy_sensors():
    sensor = SensorSettings(
        period=0.1, latency=0.05, gap_noise=0.05, gap_rate_noise=0.1, speed_noise=0.03
    )
    scenarios = grid([LOST[4], LYING[3]], sensor)
    assert min(outcome.gap_min for outcome in map(outcome_of, scenarios)) >= 0.5


@pytest.mark.parametrize("link", [LOST[4], LYING[3]], ids=["link lost", "beacons lie"])
def test_the_plain_law_collides_in_the_same_runs(link):
    scenarios = grid([link], plain=True)
    hardest = [each for each in scenarios if each.leader.commands[1].acceleration == -8]
    assert all(outcome.collisions for outcome in map(outcome_of, hardest))


def test_the_shipped_emergency_stop():
    plain = simulate(load_scenario("emergency_stop", kp=0.82, kd=2.6, plain=True))
    gaps = plain.gap[:, 1:].min(axis=0)
    assert (gaps.max(), gaps.min()) == pytest.approx((-3.1, -7.3), abs=0.3)
    supervised = simulate(load_scenario("emergency_stop"))
    assert np.nanmin(supervised.gap) >= 0.5
    assert (supervised.speed[-1, 1:] == 0).all()


def test_a_lorry_with_weak_brakes_keeps_the_distance_that_it_needs(play):
    trace = play(
        vehicles=3,
        duration=40,
        leader={"initial_speed": 25, "commands": [{"start": 25, "acceleration": -9}]},
        link={"blackouts": [{"start": 24}]},
        overrides={1: {"vehicle": {"max_braking": 5, "tau": 0.3}, "start": {"gap": 45}}},
    )
    assert np.nanmin(trace.gap) >= 0.5
