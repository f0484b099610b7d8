import json

import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from platoon_cacc.cli.main import main
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.scenario.car import read_car

TIME = np.arange(0, 16, 0.04)
STEPS = {1.0: 1.0, 4.0: -3.0, 6.0: 4.0, 8.0: -2.0, 11.0: -1.0, 13.0: 1.0}  # changes of command
DICE = np.random.default_rng(0)


def motion(time):
    """Command, acceleration and speed of a car with 0.4 s of lag and 0.2 s of dead time."""
    command, acceleration, speed = np.zeros((3, len(time)))
    for start, size in STEPS.items():
        since = np.maximum(time - start - 0.2, 0)
        command += size * (time > start - 1e-6)
        acceleration += size * (1 - np.exp(-since / 0.4))
        speed += size * (since - 0.4 * (1 - np.exp(-since / 0.4)))
    return command, acceleration, 10 + speed


COMMAND, ACCELERATION, SPEED = motion(TIME) + DICE.normal(size=(3, len(TIME))) * [
    [0],
    [0.05],
    [0.01],
]


@pytest.fixture
def identify(capsys):
    def run(*arguments):
        status = main(["identify", *map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


def is_the_car(found):
    fit = (found["tau"], found["actuator_delay"], found["gain"])
    return fit == pytest.approx((0.4, 0.2, 1.0), abs=0.025)


def table(path, **columns):
    rows = zip(*columns.values(), strict=True)
    text = "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)])
    path.write_text(text.replace("nan", ""), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("columns", "flags", "commanded"),
    [
        ({"u": COMMAND, "a": ACCELERATION}, "", "acceleration"),
        ({"command": COMMAND, "speed [km/h]": 3.6 * SPEED, "lead_speed": TIME}, "", "acceleration"),
        ({"accel_cmd": COMMAND, "ax [g]": ACCELERATION / 9.80665, "ay": TIME}, "", "acceleration"),
        ({"setpoint": 10 + COMMAND, "velocity": 10 + ACCELERATION}, "", "speed"),
        ({"foo": COMMAND, "bar": ACCELERATION}, "--command foo --acceleration bar", "acceleration"),
    ],
)
def test_a_table(identify, tmp_path, columns, flags, commanded):
    found = identify(table(tmp_path / "log.csv", time=TIME, **columns), *flags.split())
    assert is_the_car(found)
    assert found["commanded"] == commanded


def test_a_column_that_says_when_it_was_engaged(identify, tmp_path):
    engaged = (TIME < 9) | (TIME > 10.5)
    felt = np.where(engaged, ACCELERATION, -6.0)
    found = identify(table(tmp_path / "log.csv", t=TIME, cmd=COMMAND, acc=felt, engaged=engaged))
    assert is_the_car(found)
    assert found["hardest_braking"] < 2


@pytest.mark.parametrize(
    ("columns", "flags", "problem"),
    [
        ({"foo": COMMAND, "a": ACCELERATION}, "", "name it with --command"),
        ({"u": COMMAND, "bar": ACCELERATION}, "", "name it with --acceleration or --speed"),
        ({"accel_cmd": COMMAND, "accel_ref": -COMMAND, "v": SPEED}, "", "choose with --command"),
        ({"u": COMMAND, "a": ACCELERATION}, "--speed w", "--speed 'w' is none of 'u', 'a'"),
        ({"u": COMMAND, "a": ACCELERATION, "v": 3.6 * SPEED}, "", "give --speed-unit"),
        ({"accel_cmd [%]": COMMAND, "v": SPEED}, "", "none of the units of acceleration"),
        ({"u": 0 * COMMAND, "v": SPEED}, "", "never changes"),
    ],
)
def test_a_doubtful_table_is_refused(identify, tmp_path, columns, flags, problem):
    assert problem in identify(table(tmp_path / "log.csv", time=TIME, **columns), *flags.split())


def test_a_folder_of_topics_gives_a_car_file_and_a_picture(identify, tmp_path):
    folder, start, late = tmp_path / "topics", 1.7e9, TIME[3::2] + 0.013
    folder.mkdir()
    table(folder / "cmd_accel.csv", Time=start + TIME, data=COMMAND)
    measured = {"header.stamp": start + late, "twist.linear.x": motion(late)[2]}
    table(folder / "vel.csv", Time=start + late + 0.06, **measured)
    (tmp_path / "car.yaml").write_text("mine")
    assert is_the_car(identify(folder, "-o", tmp_path / "car.yaml"))
    car = read_car(tmp_path / "car.yaml")
    assert car.values("vehicle")["tau"] == pytest.approx(0.4, abs=0.01)
    assert "max_braking" not in car.values("vehicle")  # 2 m/s² were asked for, and given
    assert (car.values("sensor")["period"], car.values("sensor")["latency"]) == (0.08, 0.06)
    assert car.ranges["actuator_delay"][0] < 0.2 < car.ranges["actuator_delay"][1]
    assert car.ranges["gain"][0] < car.values("vehicle")["gain"] < car.ranges["gain"][1]
    assert (tmp_path / "car.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "car.1.yaml").read_text() == "mine"


@pytest.fixture(scope="module")
def store():
    types = get_typestore(Stores.ROS2_JAZZY)
    for path in (share_dir() / "msg").glob("*.msg"):
        types.register(get_types_from_msg(path.read_text(), f"platoon_cacc/msg/{path.stem}"))
    return types


def write_bag(path, store, topics):
    """`topics` has (type, times, age, {field: values}) by name."""

    def message(kind, values, prefix=""):
        fields = []
        for name, (node, detail) in store.fielddefs[kind][1]:
            if node == Nodetype.NAME:
                fields.append(message(detail, values, f"{prefix}{name}."))
            elif node == Nodetype.BASE:
                fields.append(values.get(prefix + name, "" if detail[0] == "string" else 0))
            else:
                fields.append(np.zeros(detail[1]))
        return store.types[kind](*fields)

    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for topic, (kind, times, age, fields) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=store)
            for row, time in enumerate(times):
                stamp = round((1000 + time) * 1e9)
                values = {name: np.asarray(each)[row].item() for name, each in fields.items()}
                values["header.stamp.sec"], values["header.stamp.nanosec"] = divmod(stamp, 10**9)
                data = store.serialize_cdr(message(kind, values), kind)
                writer.write(connection, stamp + round(age * 1e9), data)
    return path


ODOMETRY = "nav_msgs/msg/Odometry"
RANGE = ("sensor_msgs/msg/Range", TIME[::3], 0.1, {"range": DICE.normal(20, 0.2, len(TIME[::3]))})


def test_another_stacks_bag(identify, tmp_path, store):
    topics = {
        "/cmd_accel": ("geometry_msgs/msg/AccelStamped", TIME, 0.0, {"accel.linear.x": COMMAND}),
        "/odom": (ODOMETRY, TIME, 0.08, {"twist.twist.linear.x": SPEED}),
        "/front_range": RANGE,
    }
    found = identify(write_bag(tmp_path / "bag", store, topics))
    assert is_the_car(found)  # so the speed's age did not count as dead time
    expected = {"period": 0.12, "age": 0.1, "noise": 0.2}
    assert found["sensors"]["gap"] == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("with_driver", [False, True])
def test_a_cars_own_bag(identify, tmp_path, store, with_driver):
    engaged = TIME < 14
    command = {"acceleration": np.where(engaged, COMMAND, 5.0), "engaged": engaged}
    lagging = {"speed": SPEED, "acceleration": motion(TIME - 0.2)[1]}
    topics = {
        "/vehicle_2/command": ("platoon_cacc/msg/Command", TIME, 0.0, command),
        "/vehicle_2/measurement": ("platoon_cacc/msg/Measurement", TIME, 0.0, lagging),
    }
    if with_driver:
        driver = f"""
            speed: {{topic: odom, type: {ODOMETRY}, field: twist.twist.linear.x, scale: -1}}
            range: {{topic: /sonar, type: sensor_msgs/msg/Range, latency: 0.05, smoothing: 0.3}}
            command:
              {{topic: sent, type: geometry_msgs/msg/AccelStamped,
                acceleration_field: accel.linear.x, acceleration_scale: 2}}"""
        topics["/vehicle_2/driver"] = ("std_msgs/msg/String", [0], 0.0, {"data": [driver]})
        topics["/vehicle_2/odom"] = (ODOMETRY, TIME, 0.03, {"twist.twist.linear.x": -SPEED})
        topics["/sonar"] = RANGE
        # What the vehicle got is not what the controller asked, and it waited 0.01 s.
        topics["/vehicle_2/command"][3]["acceleration"] = -COMMAND
        sent = {"accel.linear.x": 2 * COMMAND}
        topics["/vehicle_2/sent"] = ("geometry_msgs/msg/AccelStamped", TIME + 0.01, 0.0, sent)
    write_bag(tmp_path / "day" / "vehicle_2", store, topics)
    found = identify(tmp_path / "day")
    assert is_the_car(found)
    assert found["seconds_left_out"]["disengaged"] == pytest.approx(2.2, abs=0.2)
    assert not with_driver or found["sensors"]["gap"]["age"] == pytest.approx(0.15)
    speed = "/vehicle_2/measurement:speed"
    assert is_the_car(identify(tmp_path / "day", "--speed", speed))
    assert "only of vehicle 2" in identify(tmp_path / "day", "--vehicle", 1)


@pytest.mark.parametrize("name", ["step_test", "step_test_small", "step_test_robot"])
def test_the_step_tests_tell_a_simulated_car(identify, tmp_path, name):
    from platoon_cacc.analysis.read.stored import write_trace
    from platoon_cacc.scenario.dump import scenario_text
    from platoon_cacc.scenario.load import load_scenario
    from platoon_cacc.sim.offline import simulate

    scenario = load_scenario(name, tau=0.4, actuator_delay=0.2)
    write_trace(tmp_path / "trace.npz", simulate(scenario), scenario_text(scenario))
    found = identify(tmp_path)
    assert is_the_car(found)
    assert np.ptp(found["tau_range"]) < 0.03
    assert set(found["seconds_left_out"]) == {"disengaged"}


@pytest.mark.parametrize(("log", "low", "high"), [("drive.csv", 0.54, 0.76), ("sine", 0.68, 0.8)])
def test_the_public_logs(identify, shared_data, log, low, high):
    found = identify(shared_data / "circles" / log)
    assert low <= found["tau"] + found["actuator_delay"] <= high
    assert found["max_braking"] is None
