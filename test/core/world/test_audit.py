import pytest

from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.world.audit import Audit
from platoon_cacc.scenario.load import load_scenario

GOOD, LONG, SHORT, FAST = (0.0, 0.0), (0.8, 0.0), (-0.8, 0.0), (0.0, 0.8)


@pytest.mark.parametrize(
    ("errors", "lapse"),
    [
        ([(0.69, 0.44)] * 3, Lapse.NONE),
        ([LONG, GOOD, GOOD, FAST], Lapse.NONE),
        ([(0.0, 0.6)] * 3, Lapse.NONE),  # the stopping point is still within the two bounds
        ([LONG, GOOD, FAST], Lapse.SENSOR_ERROR),
        ([SHORT, SHORT], Lapse.SENSOR_ERROR),
    ],
)
def test_two_wrong_samples_in_three_are_a_lapse(errors, lapse):
    audit = Audit(load_scenario("realistic").setups[1])
    for step, each in enumerate(errors):
        audit.sample(step / 20, 25.0, *each, 0.0)
    assert audit.lapse == lapse


@pytest.mark.parametrize(("in_range", "lapse"), [(True, Lapse.LONG_MISS), (False, Lapse.NONE)])
def test_so_is_a_vehicle_that_the_sensor_has_never_shown(in_range, lapse):
    audit, lapses = Audit(load_scenario("realistic").setups[1]), []
    for step in range(7):
        audit.no_target(step / 20, in_range)
        lapses.append(audit.lapse)
    assert lapses == [Lapse.NONE] * 6 + [lapse]
