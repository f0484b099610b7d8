import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.car import car_text, read_car

VEHICLE = "vehicle: {tau: 0.4, actuator_delay: 0.3}\n"


def test_what_is_written_reads_back(tmp_path):
    vehicle, sensor = {"tau": 0.4, "actuator_delay": 0.0}, {"period": 0.1, "gap_noise": 1e-05}
    ranges = {"tau": (0.35, 0.45), "actuator_delay": (0.0, 0.02)}
    (tmp_path / "car.yaml").write_text(car_text(vehicle, sensor, ranges, "two\nlines"))
    car = read_car("car.yaml", tmp_path)
    assert (car.values("vehicle"), car.values("sensor"), car.ranges) == (vehicle, sensor, ranges)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("vehicle: {tau: 0.4}", "line 1: vehicle.actuator_delay is missing"),
        ("vehicle: {tau: 400, actuator_delay: 0}", "vehicle.tau must be from"),
        (VEHICLE + "sensors: {}", "line 2: a car file has no key 'sensors'; did you mean"),
        (VEHICLE + "ranges: {tau: [0.5, 0.3]}", r"line 2: ranges.tau must be \[low, high\]"),
        (VEHICLE + "ranges: {tau: [0.3]}", r"must be \[low, high\]"),
        (VEHICLE + "ranges: {tau: [0, 1]}", "ranges.tau must be from 0.01"),
        (VEHICLE + "ranges: {tau: [0.1, 0.2]}", "must hold vehicle.tau, which is 0.4"),
        (VEHICLE + "sensor: {miss_rate: 1}", "line 2: sensor.miss_rate is a simulated fault"),
        (VEHICLE + "sensor: {misses: [{start: 1}]}", "belongs in a scenario"),
        (VEHICLE + "format_version: 3", "reads up to 2"),
        (VEHICLE + "ranges: {gain: [0.8, 1.1]}", "vehicle.gain is missing"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, problem):
    (tmp_path / "car.yaml").write_text(text)
    with pytest.raises(InputError, match=problem):
        read_car(tmp_path / "car.yaml")
