"""Each part of the supervisor alone."""

import math

import numpy as np
import pytest

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.safety.guard import Outlook
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.supervisor.cruise import Cruise
from platoon_cacc.core.control.supervisor.early_braking import EarlyBraking
from platoon_cacc.core.control.supervisor.following import Following
from platoon_cacc.core.control.supervisor.limits import Limits
from platoon_cacc.core.control.supervisor.spacing import Goal, Spacing
from platoon_cacc.core.control.supervisor.standstill import Standstill
from platoon_cacc.core.control.supervisor.stop import ControlledStop

STEADY = Reading(25.0, 0.0, 32.0, 0.0, True, 0.1)
OUTLOOK = Outlook(25.0, 17.5, 0.7, 9.0, 9.0, Lapse.NONE)


def test_early_braking_grows_from_nothing_to_all_as_the_clearance_shrinks(car, own, target):
    early = EarlyBraking(car())
    firm = [
        early.ceilings(own, target, OUTLOOK._replace(clearance=room), True, False).firm
        for room in (9, 2.65, 1, 0, -2)
    ]
    assert firm[0] > 4 and firm[1:] == pytest.approx([0, -3.4, -3.4, -9], abs=0.05)


def test_a_stopped_car_gets_the_steady_braking_that_is_just_enough(car, own, target):
    stopped = target._replace(gap=150.0, speed=0.0)
    gentle = EarlyBraking(car()).ceilings(own, stopped, OUTLOOK, False, False).gentle
    assert gentle == pytest.approx(-1.02 * 25**2 / (2 * (150 - 17.5 - 1.8)), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "load", "wider", "miss"),
    [({}, 0, 0, 0.3), ({}, 1, 0, 0.2), ({"predecessor_braking": 15}, 0, 0.32, 0.05)],
    ids=["level", "uphill", "stronger brakes ahead"],
)
def test_a_climb_and_stronger_brakes_take_up_time_gap(
    car, own, target, settings, load, wider, miss
):
    spacing = Spacing(car(supervisor=settings), 1)
    goal = spacing.update(STEADY, own._replace(load=load), target, 0.0, True, True)
    assert (-goal.error / 25, goal.tolerated_miss) == pytest.approx((wider, miss), abs=0.051)
    assert goal.widened == bool(wider)


def test_the_time_gap_glides_to_the_fallback_one(car, own, target):
    spacing = Spacing(setup := car(), 1)
    spacing.pacing.restart(25.0, False)
    gaps = [spacing.update(STEADY, own, target, 1.0, True, False).time_gap for _ in range(21000)]
    assert gaps[-1] == setup.fallback_time_gap
    assert 0 <= np.diff(gaps).min() <= np.diff(gaps).max() <= (gaps[-1] - 1.2) / 90 * 0.01 + 1e-12


@pytest.mark.parametrize(("error", "adjusts"), [(1, False), (60, True), (-20, True)])
def test_a_large_error_is_worked_off_at_a_set_speed(car, error, adjusts):
    following = Following(setup := car())
    goal = Goal(error, 0.0, 1.2, 1.2, True, False, False, False, 0.3)
    assert following.adjusts(0.0, goal, disturbed=True, moving_off=False) == adjusts
    law, (omega, _) = setup.controller, following.omega(0.0, goal, 0.0, 1.0, 0.0, 0.0)
    assert omega == pytest.approx(math.copysign(law.kd, error) if adjusts else law.kp)


def test_on_an_open_road_it_keeps_the_speed_that_it_had(car):
    cruise = Cruise(car())
    steps = [(20, True), (22, True), (21, False), (19, False)]
    assert [cruise.update(0, v, seen, True).speed for v, seen in steps][2:] == [22, 22]


def test_only_a_target_that_is_seen_to_move_releases_the_hold(car, own, target):
    standstill, own = Standstill(car()), own._replace(speed=0.0)
    stopped = target._replace(gap=2.0, speed=0.0, steady_speed=0.0)
    moving = stopped._replace(steady_speed=1.0)
    assert standstill.update(0.0, own, stopped, False, math.inf).arrived
    later = (
        stopped,
        moving._replace(seen=False),
        moving._replace(seen=False, exists=False),
        moving,
    )
    blocked = [standstill.update(1.0, own, each, True, math.inf).blocked for each in later]
    assert blocked == [True, True, True, False]


def test_the_gentle_limits_are_those_of_iso_15622(car):
    limits, commands = Limits(car()), [0.0]
    for _ in range(300):
        commands.append(limits.gentle(commands[-1], -9.0, 25.0, 0.0))
        limits.record(*commands[-2:])
    assert (commands[100], commands[-1]) == pytest.approx((-0.97 * 2.5, -0.97 * 3.5))
    assert limits.quick(0.0, -9.0) == pytest.approx(-0.12)


@pytest.mark.parametrize(
    ("previous", "blind", "announced", "command"),
    [
        (2, False, 0, -0.04),
        (-3, False, 0, -3),
        (-6, False, 0, -5.96),
        (-6, True, 0, -6),
        (-3, True, -8, -3.12),
    ],
)
def test_the_controlled_stop(car, previous, blind, announced, command):
    assert ControlledStop(car()).command(previous, blind, announced) == pytest.approx(command)
