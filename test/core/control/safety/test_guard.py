"""The rule itself, behind a vehicle at our own 25 m/s. The commands do not change our motion."""

import math
from dataclasses import replace

import pytest

from platoon_cacc.core.control.evidence import guard_for
from platoon_cacc.core.control.safety.guard import Evidence, Guard
from platoon_cacc.core.control.safety.lapse import Lapse

STEADY, MISS, BRIDGE = (32.0, 25.0), None, (20.0, 0.0)


def play(setup, samples, predicted=None, braking=0.0, tolerated=0.3):
    """For each sample of (gap, speed), the hardest command on its five ticks and the outlook."""
    guard, rows, unseen = guard_for(setup), [], 0.0
    for step, sample in enumerate([STEADY] * 5 + samples):
        unseen, commands = 0.0 if sample else unseen + 0.05, []
        for tick in range(5):
            seen = (tick == 0 and bool(sample), *(sample or (0.0, 0.0)), 0.0, False)
            guess = (*((step >= 5 and predicted) or sample or STEADY), braking, unseen, tolerated)
            outlook = guard.observe(Evidence(25.0, 0.1 + tick / 100, *seen, *guess), True)
            commands.append(guard.limit(0.0, True))
        rows.append((min(commands), outlook))
    return zip(*rows[5:], strict=True)


def test_one_wrong_sample_in_three_changes_nothing(car):
    commands, outlooks = play(car(), [BRIDGE, STEADY, STEADY] * 3, STEADY)
    assert set(commands) == {0} and {each.lapse for each in outlooks} == {Lapse.NONE}


def test_full_braking_begins_at_the_second_sample_and_ends_at_once(car):
    commands, _ = play(car(), [BRIDGE] * 4 + [STEADY] * 3)
    assert commands == (0, -9, -9, -9, -9, 0, 0)


def test_within_the_tolerated_miss_no_prediction_counts(car):
    far, near = (math.inf, 25.0), (10.0, 0.0)
    assert set(next(play(car(), [MISS] * 6, near))) == {0}
    assert next(play(car(), [MISS] * 10, far, tolerated=9))[6:8] == (0, -9)


def test_past_it_the_prediction_counts_and_that_is_reported(car):
    commands, outlooks = play(car(), [MISS] * 20 + [STEADY] * 2, STEADY)
    lapses = [each.lapse for each in outlooks]
    assert set(commands) == {0}
    assert lapses == [Lapse.NONE] * 6 + [Lapse.LONG_MISS] * 15 + [Lapse.NONE]
    assert next(play(car(), [MISS] * 7, (15.0, 25.0)))[-2:] == (0, -9)


def test_after_a_cut_in_it_assumes_the_hardest_braking_that_fits(car):
    gaps = [10 + step / 2 for step in range(36)]
    commands, outlooks = play(car(), [(gap, 25.0) for gap in gaps])
    assumed = [each.assumed_braking for each in outlooks[1:]]
    assert set(commands) == {0}
    assert assumed == sorted(assumed) and 4 <= assumed[0] < assumed[15] < assumed[-1] == 9
    assert [each.lapse for each in outlooks[15::20]] == [Lapse.TOO_CLOSE, Lapse.NONE]


def test_it_assumes_more_than_a_cut_in_vehicle_is_seen_to_brake(car):
    commands, outlooks = play(car(), [(10.0, 25.0)] * 3, braking=5.0)
    assert (commands[-1], outlooks[-1].assumed_braking) == (-9, 7.5)


def test_a_jump_while_it_brakes_does_not_weaken_it(car):
    commands, outlooks = play(car(), [(32.0, 18.0)] * 2 + [(26.0, 18.0)] * 2)
    assert commands[1:] == (-9, -9, -9) and outlooks[-1].assumed_braking == 9


@pytest.mark.parametrize(
    ("ahead", "given", "warned"), [(None, 9, False), (4, 4, True), (12, 12, False)]
)
def test_the_braking_ahead_is_taken_as_given(car, ahead, given, warned):
    setup = car(supervisor={"predecessor_braking": ahead})
    assert setup.assumptions.braking_ahead == given
    assert any("taken as given" in each for each in setup.guard_warnings()) == warned


def test_a_certified_range_of_gains_counts_against_the_throttle_and_not_full_braking(car):
    exact = car()
    claim = replace(exact.certificate, driveline_gain=1.2, driveline_gain_min=0.7).sealed()
    ranged = replace(exact, certificate=claim)

    def committed(setup, command):
        guard = Guard(setup.assumptions, command=command)
        nothing = Evidence(20.0, 0.1, False, 0, 0, 0, False, math.inf, 0, 0, 0, 0.3)
        return guard.observe(nothing, True).speed - 20

    ratios = [committed(ranged, each) / committed(exact, each) for each in (2, -3, -9)]
    assert ratios == pytest.approx([1.2, 0.7, 1])
    assert ranged.time_gap_at(30) == exact.time_gap_at(30)


def test_the_realistic_car_tolerates_a_miss_and_a_descent_costs_time_gap(car):
    level, hilly = car(), car(supervisor={"max_descent": 0.1})
    assert (level.tolerated_miss, level.shortest_time_gap, level.standstill_gap) == (0.3, 1.0, 2)
    assert car(controller={"time_gap": 1.5}).tolerated_miss == 0.6
    assert hilly.room.longer_stop * 25 == pytest.approx(0.17, abs=0.005)
    assert hilly.tolerated_miss < 0.2
