import shutil
import sqlite3
import sys
from contextlib import closing
from importlib import import_module

import numpy as np
import pytest
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from numpy.testing import assert_array_equal
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import is_bag, open_bag, read_speed, read_speeds, speed_topics
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.data.speed_trace import read_speed_trace

zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/TwistStamped"
FLOAT = "std_msgs/msg/Float32"
MIXED = "demo/msg/Mixed"
STORE = get_typestore(Stores.ROS2_JAZZY)
for name, text in {
    **{f"platoon_cacc/msg/{p.stem}": p.read_text() for p in (share_dir() / "msg").glob("*.msg")},
    "autoware_vehicle_msgs/msg/VelocityReport": "std_msgs/Header header\n"
    "float32 longitudinal_velocity\nfloat32 lateral_velocity\nfloat32 heading_rate",
    "ds_dbw_msgs/msg/UlcReport": "std_msgs/Header header\nuint8 cmd_type\nfloat32 vel_ref\n"
    "float32 vel_meas\nfloat32 accel_ref\nfloat32 accel_meas",
    MIXED: "bool flag\nstring text\nfloat64[] values\nuint8 small\nstd_msgs/Header[] headers\n"
    "string[] words\nint16[3] triple\nbuiltin_interfaces/Time stamp\nfloat64 last",
}.items():
    STORE.register(get_types_from_msg(text, name))


def message(kind, **fields):
    """A message of zeros, but for the fields given as `twist__linear__x=1`."""

    def zero(node, detail):
        if node == Nodetype.NAME:
            return message(detail)
        if node == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        return np.zeros(detail[1])

    result = STORE.types[kind](*(zero(*field) for _, field in STORE.fielddefs[kind][1]))
    for path, value in fields.items():
        *parents, last = path.split("__")
        target = result
        for parent in parents:
            target = getattr(target, parent)
        setattr(target, last, value)
    return result


def twists(speeds, start=0, clock=0, **more):
    return [
        message(TWIST, header__stamp__sec=clock + i, twist__linear__x=float(speed), **more)
        for i, speed in enumerate(speeds, start)
    ]


def write_bag(path, topics, storage="MCAP", compression="NONE", little_endian=True, start=0):
    """Logs each topic's messages one second apart."""
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic, messages in topics.items():
            kind = messages[0].__msgtype__ if messages else TWIST
            connection = writer.add_connection(topic, kind, typestore=STORE)
            for i, each in enumerate(messages, start):
                raw = STORE.serialize_cdr(each, kind, little_endian=little_endian)
                writer.write(connection, (1000 + i) * 10**9, raw)
    return path


def write_mcap(path, speeds, definition=None, **options):
    with path.open("wb") as file:
        writer = McapWriter(file, **options)
        writer.start("ros2")
        writer.add_metadata("run", {"seed": "7"})
        definition = definition or STORE.generate_msgdef(TWIST, ros_version=2)[0]
        schema = writer.register_schema(TWIST, "ros2msg", definition.encode())
        channel = writer.register_channel("/velocity", "cdr", schema)
        for i, each in enumerate(twists(speeds)):
            writer.add_message(channel, i * 10**9, bytes(STORE.serialize_cdr(each, TWIST)), 0)
        writer.finish()
    return path


def drop_definitions(bag):
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.execute("DROP TABLE message_definitions")
    return bag


def speeds_and_notes(path, **options):
    with open_bag(path) as bag:
        speed = read_speed(bag, **options)
        return speed.speed, "\n".join([*speed.notes, *bag.notes])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


SPEEDS = np.random.default_rng(1).uniform(5, 6, 3000)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("MCAP", mode) for mode in ("NONE", "STORAGE", "FILE", "MESSAGE")]
    + [("SQLITE3", mode) for mode in ("NONE", "FILE", "MESSAGE")],
)
def test_every_storage_by_every_path(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", {"/velocity": twists([1, 2, 3])}, storage, compression)
    bag = bag.rename(tmp_path / "a #?% b")
    before = contents(bag)
    for path in (tmp_path, bag, *bag.iterdir()):
        assert is_bag(path)
        trace = read_speed_trace(path)
        assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 1, 2], [1, 2, 3])
    assert contents(bag) == before
    for text in ("rosbag2_bagfile_information: [", ""):
        (bag / "metadata.yaml").write_text(text)
        assert "metadata.yaml cannot be read" in speeds_and_notes(bag)[1]
    (bag / "metadata.yaml").unlink()
    speeds, notes = speeds_and_notes(bag)
    assert speeds.tolist() == [1, 2, 3]
    assert "metadata.yaml is missing" in notes


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_split_bag(tmp_path, storage):
    bag = tmp_path / "run"
    bag.mkdir()
    for part in (1, 2, 10):
        topics = {"/velocity": twists([part], start=part)}
        whole = write_bag(tmp_path / f"part{part}", topics, storage, start=part)
        data = next(whole.glob("part*"))
        last = data.rename(bag / f"run_{part}{data.suffix}")
    last.with_stem("run_11").touch()
    speeds, notes = speeds_and_notes(bag)
    assert speeds.tolist() == [1, 2, 10]
    assert "was left out: it is empty" in notes
    assert "one of 4 parts" in speeds_and_notes(last)[1]
    shutil.copy(last, last.with_stem("other_0"))
    with pytest.raises(InputError, match="several bags"):
        speeds_and_notes(bag)


@pytest.mark.parametrize(
    "options",
    [
        {"use_chunking": False},
        {"compression": CompressionType.NONE},
        {"compression": CompressionType.LZ4, "chunk_size": 10_000},
        {"compression": CompressionType.ZSTD, "chunk_size": 10_000},
    ],
)
@pytest.mark.parametrize("padding", [0, 100_000], ids=["cut", "zeros after the cut"])
def test_mcap_cut_short(tmp_path, options, padding):
    path = write_mcap(tmp_path / "bag.mcap", SPEEDS, **options)
    with open_bag(path) as bag:
        assert_array_equal(read_speed(bag).speed, SPEEDS)
        assert (bag.notes, bag.metadata, bag.duration) == ([], {"seed": "7"}, 2999)
    whole = path.read_bytes()
    for share in (0.3, 0.55, 0.8):
        path.write_bytes(whole[: int(share * len(whole))] + bytes(padding))
        speeds, notes = speeds_and_notes(path)
        assert len(speeds) > (share - 0.08) * len(SPEEDS)
        assert_array_equal(speeds, SPEEDS[: len(speeds)])
        assert "cut short" in notes


def test_damaged_chunk_costs_only_itself(tmp_path):
    path = tmp_path / "bag.mcap"
    write_mcap(path, SPEEDS, compression=CompressionType.NONE, chunk_size=10_000)
    path.write_bytes(path.read_bytes().replace(SPEEDS[1500].tobytes(), b"12345678"))
    speeds, notes = speeds_and_notes(path)
    assert 2850 < len(speeds) < 3000
    assert np.isin(speeds, SPEEDS).all()
    assert "damaged chunk" in notes


@pytest.mark.parametrize("damage", ["cut", "zeros after the cut", "packed and cut"])
def test_sqlite_cut_short(tmp_path, damage):
    path = next(write_bag(tmp_path / "bag", {"/v": twists(SPEEDS)}, "SQLITE3").glob("*.db3"))
    whole = path.read_bytes()
    if damage == "packed and cut":
        whole = zstd.compress(whole)
    cut = int(0.8 * len(whole))
    path.write_bytes(whole[:cut] + bytes(len(whole) - cut if damage.startswith("zeros") else 0))
    speeds, notes = speeds_and_notes(path.parent)
    assert len(speeds) > (0.7 if damage != "packed and cut" else 0.3) * len(SPEEDS)
    assert_array_equal(speeds, SPEEDS[: len(speeds)])
    assert "cut short" in notes


def test_sqlite_log_of_a_killed_recorder_is_applied_to_a_copy(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/v": twists([1, 2])}, "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        row = 1002 * 10**9, STORE.serialize_cdr(twists([3], start=2)[0], TWIST)
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", row)
        crashed = shutil.copytree(bag, tmp_path / "crashed")
    before = contents(crashed)
    speeds, notes = speeds_and_notes(crashed)
    assert speeds.tolist() == [1, 2, 3]
    assert "not closed" in notes
    assert contents(crashed) == before


@pytest.mark.parametrize("little_endian", [True, False])
def test_columns_agree_with_the_messages_written(tmp_path, little_endian):
    rng = np.random.default_rng(2)
    written = [
        message(
            MIXED,
            flag=bool(i % 2),
            text="é" * rng.integers(9),
            values=rng.random(rng.integers(4)),
            small=i,
            headers=[message("std_msgs/msg/Header", frame_id="x" * n) for n in range(i % 4)],
            words=["y" * n for n in range(i % 3)],
            triple=rng.integers(-9, 9, 3, np.int16),
            stamp__sec=-i,
            stamp__nanosec=i,
            last=rng.random(),
        )
        for i in range(60)
    ]
    path = write_bag(tmp_path / "bag", {"/m": written, "/none": []}, little_endian=little_endian)
    plain = ["flag", "text", "small", "triple", "last"]
    with open_bag(path) as bag:
        read = bag.read({"/m": [*plain, "values", "stamp"], "/none": ["twist.linear.x"]})
        assert [each.last for _, each in bag.messages("/m")] == [each.last for each in written]
        with pytest.raises(InputError, match=r"topic /m: .* no readable field absent"):
            bag.read({"/m": ["absent"]})
    assert len(read["/none"]["twist.linear.x"]) == 0
    for name in plain:
        assert_array_equal(read["/m"][name], [getattr(each, name) for each in written])
    assert_array_equal(read["/m"]["stamp"], np.arange(60) * (1 - 10**9))
    for row, each in zip(read["/m"]["values"], written, strict=True):
        assert_array_equal(row[~np.isnan(row)], each.values)


def test_the_embedded_definition_beats_the_known_one(tmp_path):
    longer = STORE.generate_msgdef(TWIST, ros_version=2)[0].replace("\n", "\nfloat64[9] extra\n", 1)
    with pytest.raises(InputError, match="shorter than its definition"):
        speeds_and_notes(write_mcap(tmp_path / "bag.mcap", [1, 2], longer))


def test_definition_in_idl(tmp_path):
    fields = "std_msgs::msg::Header header; geometry_msgs::msg::Twist twist;"
    idl = f"{'=' * 80}\nIDL: {TWIST}\nmodule geometry_msgs {{ module msg {{\n"
    idl += f"struct TwistStamped {{ {fields} }}; }}; }};\n"
    assert speeds_and_notes(write_mcap(tmp_path / "bag.mcap", [1, 2], idl))[0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("kind", "field", "topic"),
    [
        (ODOMETRY, "twist__twist__linear__x", "/odom"),
        ("geometry_msgs/msg/TwistWithCovarianceStamped", "twist__twist__linear__x", "/twist"),
        ("geometry_msgs/msg/Twist", "linear__x", "/measured_velocity"),
        ("std_msgs/msg/Float64", "data", "/speed_mps"),
        ("autoware_vehicle_msgs/msg/VelocityReport", "longitudinal_velocity", "/velocity_status"),
        ("ds_dbw_msgs/msg/UlcReport", "vel_meas", "/ulc/report"),
        ("platoon_cacc/msg/Measurement", "speed", "/measurement"),
    ],
)
def test_speed_messages_without_embedded_definitions(tmp_path, kind, field, topic):
    topics = {topic: [message(kind, **{field: v}) for v in (1.5, 2.5)], "/cmd_vel": twists([9, 9])}
    trace = read_speed_trace(drop_definitions(write_bag(tmp_path / "bag", topics, "SQLITE3")))
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 1], [1.5, 2.5])


def test_a_recorded_platoon_gives_its_leader(tmp_path):
    states = [message("platoon_cacc/msg/PlatoonState", speed=np.array([v, 9.0])) for v in (1, 2)]
    bag = write_bag(tmp_path / "bag", {"/platoon/state": states, "/vehicle_1/v": twists([9, 9])})
    assert read_speed_trace(bag).speed.tolist() == [1, 2]


def test_a_command_is_read_only_on_request(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/cmd_vel": twists([1, 2]), "/battery": [message(FLOAT)]})
    with pytest.raises(InputError, match=r"no topic is clearly a measured speed.*/cmd_vel"):
        speeds_and_notes(bag)
    speeds, notes = speeds_and_notes(bag, topic="cmd_vel")
    assert speeds.tolist() == [1, 2]
    assert "looks like a command" in notes


def test_a_bare_number_needs_a_unit(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/speed": [message(FLOAT, data=36.0)] * 2, "/empty": []})
    with pytest.raises(InputError, match="--speed-unit"):
        read_speed_trace(bag)
    assert read_speed_trace(bag, speed_unit="km/h").speed == pytest.approx([10, 10])


def test_velocity_in_a_fixed_frame(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/gps/vel": twists([-3, 3], twist__linear__y=4.0)})
    assert speeds_and_notes(bag)[0].tolist() == [5, 5]


@pytest.mark.parametrize(("clock", "first_time"), [(0, 0), (500, 1000)])
def test_cars_share_a_clock(tmp_path, clock, first_time):
    topics = {"/car10/v": twists([3, 4], clock=clock), "/car2/v": twists([1, 2])}
    with open_bag(write_bag(tmp_path / "bag", topics)) as bag:
        assert speed_topics(bag) == ["/car2/v", "/car10/v"]
        speeds = read_speeds(bag, speed_topics(bag))
    assert [each.time[0] for each in speeds.values()] == [first_time, first_time]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"several topics.*/a, /b.*--topic"),
        ({"topic": "/c"}, "no topic /c; --topic can name /a, /b"),
        ({"topic": "/a", "speed_unit": "mph"}, "is in m/s"),
        ({"topic": "/b"}, "message 2 is 500 m/s"),
        ({"speed_column": "x"}, "use --topic"),
    ],
)
def test_refusals(tmp_path, options, message):
    bag = write_bag(tmp_path / "bag", {"/a": twists([1, 2]), "/b": twists([1, 500])})
    with pytest.raises(InputError, match=message):
        read_speed_trace(bag, **options)


def test_what_is_not_a_bag(tmp_path):
    with pytest.raises(InputError, match="not a bag"):
        read_speed_trace(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        read_speed_trace(tmp_path / "bag.mcap")
    (tmp_path / "bag.mcap").write_text("hello")
    with pytest.raises(InputError, match="neither MCAP nor sqlite3"):
        read_speed_trace(tmp_path)


@pytest.mark.parametrize("claimed", [True, False], ids=["by its metadata", "while reading"])
def test_a_bag_past_the_limit_is_refused(tmp_path, monkeypatch, claimed):
    with Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/speed", FLOAT, typestore=STORE)
        for time in range(7):
            writer.write(connection, time, STORE.serialize_cdr(message(FLOAT), FLOAT))
    metadata = tmp_path / "bag" / "metadata.yaml"
    if claimed:
        metadata.write_text(metadata.read_text().replace("count: 7", "count: 100000001"))
    else:
        metadata.unlink()
        monkeypatch.setattr("platoon_cacc.data.bags.bag.MAX_MESSAGES", 6)
    with open_bag(tmp_path / "bag") as bag, pytest.raises(InputError, match="the limit"):
        bag.read({"/speed": ["data"]})
