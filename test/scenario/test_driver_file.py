"""Driver files: the presets, how a user's file builds on one, and what is refused."""

import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.names import shipped_names


@pytest.fixture
def load(tmp_path):
    def written(text, **options):
        (tmp_path / "mine.yaml").write_text(text)
        return load_car(tmp_path / "mine.yaml", **options)

    return written


@pytest.mark.parametrize("name", shipped_names("drivers"))
def test_a_preset_describes_a_whole_follower(name):
    car = load_car(name)
    assert car.driver.range is not None
    assert car.notes == ()
    assert car.setup.fallback_time_gap > car.setup.controller.time_gap


def test_a_file_changes_only_what_it_names(load):
    car = load("base: f1tenth\nrange: {offset: 0.2}\ntakeover: []\nvehicle: {tau: 1e-1}\n")
    assert (car.driver.range.offset, car.driver.range.width) == (0.2, 0.4)
    assert (car.setup.vehicle.tau, car.setup.vehicle.max_braking) == (0.1, 3.0)
    assert car.driver.takeover == ()


def test_a_new_type_inherits_no_field_scale_or_constant(load):
    car = load("base: autoware\ncommand: {type: std_msgs/Float64, acceleration_field: data}\n")
    command = car.driver.command
    assert (command.speed_field, command.constants) == (None, ())
    assert command.type == "std_msgs/msg/Float64"


def test_gains_beat_the_base_and_an_option_beats_both(load, tmp_path):
    (tmp_path / "tuned.yaml").write_text("kp: 0.9\nkd: 1.1\ntime_gap: 1.5\n")
    text = "base: small_car\ngains: tuned.yaml\n"
    law = load(text).setup.controller
    assert (law.kp, law.kd, law.time_gap, law.standstill_gap) == (0.9, 1.1, 1.5, 0.5)
    assert load(text, kd="1.2").setup.controller.kd == 1.2
    assert load("base: small_car\n", gains=tmp_path / "tuned.yaml").setup.controller.kp == 0.9


def test_a_time_gap_too_short_for_the_sensors_is_noted(load):
    to_stop_in, to_be_stable = load("base: small_car\n", time_gap=0.5, kp=0.25).notes
    assert "too short to stop in" in to_stop_in and "about 1.8 s" in to_be_stable


def test_the_controller_is_told_of_the_drivers_sensors_and_the_measured_car(load, tmp_path):
    sensor = load("base: small_car\nrange: {latency: 0.05, max_range: 5, offset: 1}").setup.sensor
    assert (sensor.latency, sensor.own_latency, sensor.closing_speed_lag) == (0.05, 0, 0.3)
    assert (sensor.gap_noise, sensor.max_range) == (0.02, 4)
    rate = "range_rate: {topic: r, type: std_msgs/Float64, field: data}"
    assert load(f"base: small_car\n{rate}").setup.sensor.closing_speed_lag == 0

    (tmp_path / "measured.yaml").write_text(
        "vehicle: {tau: 0.2, actuator_delay: 0.1}\nsensor: {period: 0.1, gap_noise: 0.01}"
    )
    text = "base: small_car\ncar: measured.yaml\nvehicle: {tau: 0.25}\nassumed: {max_braking: 2}"
    setup = load(text).setup
    assert (setup.vehicle.tau, setup.vehicle.actuator_delay) == (0.25, 0.1)
    assert (setup.vehicle.length, setup.vehicle.max_braking) == (0.55, 2)
    assert (setup.sensor.period, setup.sensor.gap_noise) == (0.1, 0.01)
    assert load("base: small_car", car=tmp_path / "measured.yaml").setup.vehicle.tau == 0.2


def test_a_node_is_not_handed_a_descent_that_the_file_left_out(load):
    assert load("base: car").setup.supervisor.max_descent is None
    assert load("base: car\nsupervisor: {max_descent: 0}").setup.supervisor.max_descent == 0


BARE = (
    "speed: {topic: v, type: std_msgs/Float64, field: data}\n"
    "command: {topic: u, type: std_msgs/Float64, speed_field: data}\n"
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base: car\nspeeed: {}", r"line 2: .*did you mean 'speed'"),
        ("base: car\nspeed:\n  scael: 2", r"line 3: .*did you mean 'scale'"),
        ("base: car\nspeed:\n  scale: 0", r"line 3: speed.scale must not be 0"),
        ("base: car\nspeed:\n  scale: .nan", r"line 3: speed.scale must be a finite"),
        ("base: car\nspeed:\n  topic: my odom", r"line 3: speed.topic must be a ROS name"),
        ("base: car\nspeed:\n  type: Odometry", r"line 3: speed.type must read like"),
        ("base: car\nspeed:\n  type: std_msgs/Float64", r"line 2: speed.field is needed"),
        ("base: car\nspeed:\n  field: twist/x", r"line 3: speed.field must be a path"),
        ("base: car\ncommand:\n  acceleration_field:", r"speed_field or acceleration_field is"),
        ("base: car\ncommand:\n  speed_field: accel.linear.x", r"set accel.linear.x twice"),
        ("base: car\ntakeover: [{topic: a, type: a/B, field: c}]", r"line 2: takeover.values"),
        ("base: car\nrange: {latency: 0.3}", r"sensor_timeout must be at least 0.64 s"),
        ("base: car\nlink: {dropouts: 3}", r"line 2: link has no key 'dropouts'"),
        ("base: car\nsensor: {miss_rate: 1}", r"line 2: sensor has no key 'miss_rate'"),
        ("base: car\ngrades: []", r"line 2: a driver file has no key 'grades'"),
        ("base: car\nvehicle: {actuator_delay: 1.5}", r"unstable"),
        ("base: car\ngains: nowhere.yaml", r"line 2: gains: .*no such file"),
        ("base: f1tent", r"line 1: base: .*no such file; the shipped drivers are .*f1tenth"),
        ("base: mine.yaml", r"line 1: base leads in a circle"),
        ("format_version: 2", r"line 1: format_version is 2"),
        ("controller: {kp: 1, kd: 2}", r"speed is missing"),
        (BARE, r"controller.kp is missing"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(load, text, message):
    with pytest.raises(InputError, match=r"mine\.yaml.*" + message):
        load(text)
