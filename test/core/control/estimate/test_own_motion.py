import math

import pytest

from platoon_cacc.core.control.estimate.own_motion import OwnMotion
from platoon_cacc.core.control.estimate.readings import reading_problem
from platoon_cacc.core.control.law import Reading

GOOD = Reading(20.0, 0.0, 16.0, 0.0, True, 0.0)


@pytest.mark.parametrize("field", ["speed", "acceleration", "gap", "gap_rate", "age"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e9])
def test_an_absurd_measurement_is_named(field, value):
    assert reading_problem(GOOD._replace(**{field: value})).startswith(f"{field} is")


def test_the_gap_may_be_anything_without_a_target():
    assert reading_problem(GOOD._replace(gap=math.inf, has_target=False)) is None


def drive(setup, seconds, reading, command=0.0):
    motion = OwnMotion(setup)
    return [motion.update(n / 100, reading(n), command, True) for n in range(100 * seconds)]


def held(tick, **values):
    return GOOD._replace(age=0.1 + tick % 5 / 100, **values)


def test_a_sample_counts_once_although_its_age_jitters(car):
    rows = drive(car(), 2, lambda n: held(n)._replace(age=held(n).age - 0.008 * (n % 5 == 2)))
    assert [n for n, own in enumerate(rows) if own.sampled] == list(range(0, 200, 5))
    assert rows[-1].travel == pytest.approx(20 * 1.95)


@pytest.mark.parametrize(("bias", "left"), [(-0.6, 0.0), (0.04, 0.04)])
def test_a_bias_is_taken_off_unless_it_is_slight_and_is_no_load(car, bias, left):
    own = drive(car(), 90, lambda n: held(n, acceleration=bias))[-1]
    assert (own.acceleration, -own.load) == pytest.approx((left, left), abs=0.002)


def test_the_load_is_the_command_that_holds_the_speed(car):
    rows = drive(car(), 60, held, command=-1.2)
    assert rows[500].recent_load == pytest.approx(-1.2, abs=0.03) and rows[500].load > -0.6
    assert rows[-1].load == pytest.approx(-1.2, abs=0.01)


def test_without_samples_the_speed_is_reckoned_from_the_commands(car):
    own = drive(car(), 4, lambda n: GOOD._replace(age=n / 100), command=-3.0)[-1]
    assert own.stale and own.reckoned
    assert own.speed == pytest.approx(20 - 3 * (4 - 0.625), abs=0.1)
