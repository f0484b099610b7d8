"""Files as each format version wrote them. Add a folder for a new version; never edit one."""

from pathlib import Path

import pytest

from platoon_cacc import api
from platoon_cacc.cli.main import main
from platoon_cacc.scenario.driver import load_car

V1 = Path(__file__).parent / "v1"


def test_a_version_1_certificate_still_checks():
    assert main(["certify", "--check", str(V1 / "gains.yaml")]) == 0


@pytest.mark.parametrize(("read", "name"), [(api.analyze, "bag"), (api.simulate, "scenario.yaml")])
def test_a_version_1_bag_and_its_scenario_give_the_same_run(read, name):
    metrics = read(V1 / name).metrics
    followers = metrics.vehicles[1:]
    assert (metrics.duration, metrics.missing) == (2, ())
    assert [each.gap_min for each in followers] == pytest.approx([11.4515, 12.9680], abs=1e-4)
    assert [each.longest_dropout for each in followers] == [12, 11]
    assert [each.fallback_time for each in followers] == [0.88, 0.83]


def test_a_version_1_driver_file():
    car = load_car(V1 / "driver.yaml")
    assert (car.driver.namespace, car.driver.range.offset) == ("/car1", 0.12)
    assert car.setup.vehicle.max_braking == 2.5
