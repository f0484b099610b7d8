"""An overlap between moving cars is a collision, unless their speeds rule it out."""

import numpy as np
import pytest

from platoon_cacc.analysis.contact import contact
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle

TIME = np.arange(0, 60, 0.1)
STEADY = np.full(len(TIME), 6.0)
DIP = np.exp(-(((TIME - 30) / 1.5) ** 2))
GAP = 3 - 3.2 * DIP
CLOSING = STEADY - np.gradient(GAP, TIME)


def judged(gap, speed, ahead=STEADY):
    front = Vehicle("front", Series(TIME, ahead))
    back = Vehicle("back", Series(TIME, speed), gap=Series(TIME, gap))
    return contact(RunRecord("log", (front, back)), 1)


def test_a_dip_that_the_speeds_contradict_from_both_sides_is_position_error():
    assert judged(GAP, STEADY) == (None, pytest.approx(0.2))


@pytest.mark.parametrize(
    ("gap", "speed", "ahead"),
    [
        (GAP, CLOSING, STEADY),
        (GAP, CLOSING - 0.5, STEADY),
        (GAP, CLOSING + 0.5, STEADY),
        (GAP + np.random.default_rng(1).normal(0, 0.3, len(TIME)), CLOSING, STEADY),
        (GAP, np.where(abs(TIME - 30) < 0.2, 2, 6.0), STEADY),
        (20 - 20.2 * DIP, STEADY, STEADY),
        (3 - 5 * DIP, STEADY, STEADY),
        (np.where(TIME < 32, GAP, np.nan), STEADY, STEADY),
        (GAP, STEADY, np.where(abs(TIME - 30) < 2, np.nan, 6)),
        (GAP, STEADY, STEADY * np.nan),
    ],
    ids=[
        "a touch",
        "a speed that reads low",
        "a speed that reads high",
        "a noisy gap",
        "a jolt",
        "room for a stranger",
        "a deep overlap",
        "a log that ends",
        "a hole in the speed ahead",
        "no speed ahead",
    ],
)
def test_any_other_overlap_between_moving_cars_is_a_collision(gap, speed, ahead):
    assert judged(gap, speed, ahead).collision_time == pytest.approx(29.5, abs=0.5)
