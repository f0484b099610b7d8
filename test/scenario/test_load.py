from dataclasses import replace

import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import Window
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.gains import gains_text, read_gains
from platoon_cacc.scenario.load import load_scenario, parse_scenario
from platoon_cacc.scenario.names import shipped_names


@pytest.fixture
def saved(tmp_path):
    def save(text, name="s.yaml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", shipped_names("scenarios"))
def test_a_shipped_scenario_survives_being_written_and_read(name):
    scenario = load_scenario(name)
    assert parse_scenario(scenario_text(scenario), "bag") == scenario


def test_the_defaults_are_the_reference_run(saved):
    bare, reference = load_scenario(saved("format_version: 1")), load_scenario()
    assert bare == replace(reference, run=replace(reference.run, description=""))
    assert bare.certificate_problems() == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_people_write_it(saved, encoding):
    text = (
        "# Müller\r\nvehicles: 010\r\nplain: Yes\r\nvehicle: &v {actuator_delay: 0, tau: '.2'}\r\n"
        "link: {delay: 1e-3, model: pattern, pattern: 0010}\r\n"
        "overrides: {2: {vehicle: {<<: *v, length: 9}}}\r\n"
    )
    scenario = load_scenario(saved(text, encoding=encoding))
    assert (scenario.run.vehicles, scenario.run.plain) == (10, True)
    assert (scenario.common.link.delay, scenario.common.link.pattern) == (0.001, "0010")
    assert (scenario.member(2).vehicle.tau, scenario.member(2).vehicle.length) == (0.2, 9)
    assert isinstance(scenario.common.vehicle.actuator_delay, float)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\ncontroller:\n  time_gaps: 1", "line 3: controller has no key 'time_gaps'; did"),
        ("vehicels: 3", "did you mean 'vehicles'"),
        ("controller: {kp: .nan}", "line 1: controller.kp must be a finite number"),
        ("controller: {kp: 1e999}", "controller.kp must be a finite number"),
        ("\ncontroller: {time_gap: -0.7}", "line 2: controller.time_gap must be from 0.05 to 10 s"),
        ("controller:\n  time_gap: 0,7", "write a decimal point"),
        ("controller:\n  time_gap:", "controller.time_gap has no value"),
        ("controller: {kp: 5, kd: 0.1}", "gains are unstable"),
        ("vehicle: {actuator_delay: 0.6}", "unstable with an actuator delay of 0.6 s"),
        ("controller: {control_period: 0.03}", "whole number of control periods"),
        ("vehicles: 2.5", "whole number"),
        ("vehicles: 3\nvehicles: 4", "line 2: 'vehicles' is given twice"),
        ("vehicles: 2000\nduration: 3600", "past the limit"),
        ("link:\n\tdropouts: 3", "indent with spaces"),
        ("link: {loss_probability: 0.2}", "set model: independent"),
        ("link: {blackouts: [{start: 5, end: 2}]}", "must be after start"),
        ("sensor: {misses: [{start: 5, end: 2}]}", "sensor.misses.end (2 s) must be after"),
        ("sensor: {false_targets: [{start: 5}]}", "sensor.false_targets.gap is missing"),
        ("sensor: {min_range: 300}", "line 1: sensor.min_range must be below max_range"),
        ("sensor: {miss_rate: 20}", "sensor.miss_rate must be below 13.9 a minute"),
        ("sensor: {jump_rate: 12}", "sensor.jump_rate must be below 12 a minute"),
        ("sensor: {jump_size: 4}", "sensor.jump_size must be from 0.001 to 3 m"),
        ("grades: [{position: 0, grade: 5}]", "grades.grade must be from -0.3 to 0.3"),
        ("grade: 0.1\ngrades: [{position: 0, grade: 0}]", "cannot be combined with grade"),
        ("grades: [{position: 9, grade: 0}, {position: 2, grade: 0}]", "but 2 m follows 9 m"),
        ("link: 5", "link must hold lines"),
        ("format_version: 4\nnew_thing: 1", "this release reads up to 3"),
        ("vehicles: 3\noverrides: {3: {vehicle: {tau: 0.2}}}", "names vehicle 3"),
        ("overrides: {0: {link: {dropouts: 2}}}", "overrides.0 has no key 'link'"),
        ("overrides: {1: {controller: {beacon_period: 0.1}}}", "same for every vehicle"),
        ("leader: {times: [0, 2, 1], speeds: [1, 2, 3]}", "must start at 0 and rise"),
        ("leader: {sine_period: 3}", "no effect without sine_amplitude"),
        ("leader: {speed_unit: mph}", "but none is given"),
        ("sensor: {latency: 0.4}", "sensor_timeout must be at least 0.8"),
        ("gains: missing.yaml", "no such file"),
        ("seed: 1\n---\nseed: 2", "second YAML document"),
        ("/**: {ros__parameters: {kp: 1}}", "pass it with --gains"),
        ("seed: " + "[" * 500, "20 levels"),
        ("# nothing", "empty"),
    ],
)
def test_a_bad_scenario_names_the_file_and_the_cause(saved, text, message):
    with pytest.raises(InputError) as error:
        load_scenario(saved(text))
    assert "s.yaml" in str(error.value)
    assert message in str(error.value)


def test_a_flag_beats_the_scenario_which_beats_the_gains_file(saved):
    gains = saved("kp: 0.3\nkd: 1.2\ntime_gap: 0.9\ntau: 0.2\nlink_delay: 0.04", "g.yaml")
    path = saved(
        "gains: g.yaml\ncontroller: {kd: 1.5}\nvehicle: {tau: 0.15}\n"
        "link: {model: independent, loss_probability: 0.5}\n"
        "overrides: {4: {controller: {time_gap: 2}}}"
    )
    member = load_scenario(path).common
    assert (member.controller.kp, member.controller.kd, member.controller.time_gap) == (
        0.3,
        1.5,
        0.9,
    )
    assert (member.vehicle.tau, member.link.delay) == (0.15, 0.04)
    flagged = load_scenario(path, time_gap="1.1", dropouts=2, blackout="3:4 9")
    assert {setup.controller.time_gap for setup in flagged.setups.values()} == {1.1}
    assert (flagged.common.link.model, flagged.common.link.dropouts) == ("periodic", 2)
    assert flagged.common.link.blackouts == (Window(3, 4), Window(9))
    assert load_scenario(path, gains=gains).common.controller.kd == 1.2
    assert load_scenario(path, gains=gains, kd=2).common.controller.kd == 2
    assert load_scenario(path, vehicles=3).overrides == {}


def test_a_bad_flag_is_named():
    with pytest.raises(InputError, match=r"^--time-gap: controller.time_gap must be from"):
        load_scenario(time_gap=-1)


def test_files_are_found_beside_the_scenario(saved):
    saved("time [s],speed [km/h]\n0,36\n5,54\n10,72\n", "trace.csv")
    saved("1\n0\n0\n1\n", "losses.txt")
    scenario = load_scenario(saved("leader: {file: trace.csv}\nlink: {pattern_file: losses.txt}"))
    assert (scenario.run.duration, scenario.leader.initial_speed) == pytest.approx((10, 10))
    assert scenario.common.link.pattern == "1001"
    assert "km/h" in " ".join(scenario.notes)
    assert parse_scenario(scenario_text(scenario), "bag") == scenario


@pytest.mark.parametrize("text", ["gains: ploeg", "certificate:\nleader: {file: x.csv}"])
def test_the_settings_in_a_bag_cannot_name_files(text):
    with pytest.raises(InputError, match="not those of a recorded run"):
        parse_scenario(text, "bag")


@pytest.mark.parametrize(
    ("options", "problem"),
    [({"kp": 0.5}, "kp is 0.5"), ({"time_gap": 0.5}, "time_gap"), ({"link_delay": 0.02}, "link")],
)
def test_a_certificate_speaks_only_for_its_own_loop(options, problem):
    scenario = load_scenario(**options)
    (found,) = scenario.certificate_problems()
    assert found.startswith(problem)
    assert scenario.setups[1].trusted_dropouts == 5 < scenario.certificate.max_dropouts


def test_a_gains_file_goes_full_circle_and_shows_an_edit(saved):
    shipped = read_gains("default")
    text = gains_text(shipped.certificate, shipped.proof, "a comment")
    copy = read_gains(saved(text))
    assert (copy.certificate, copy.proof, copy.problems()) == (
        shipped.certificate,
        shipped.proof,
        [],
    )
    claim = f"max_dropouts: {shipped.certificate.max_dropouts}"
    assert "edited" in read_gains(saved(text.replace(claim, "max_dropouts: 40"))).problems()[0]
    with pytest.raises(InputError, match="did you mean 'kd'"):
        read_gains(saved(text.replace(" kd:", " kdd:", 1)))
