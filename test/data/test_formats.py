"""The formats other than delimited text and ROS 2 bags."""

import gzip
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from platoon_cacc.analysis.read import read_run
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import open_bag, ros1_file
from platoon_cacc.data.formats import markup, sheet
from platoon_cacc.data.speed_trace import read_speed_trace
from platoon_cacc.data.tables import read_platoon_log

TIME = np.arange(50) / 10
SPEED = np.column_stack([10 + TIME, 20 + TIME])
SI = {"speed_unit": "m/s"}
SAMPLES = [(t, car, v) for t, row in zip(TIME, SPEED, strict=True) for car, v in enumerate(row)]


def csv_gz(path):
    lines = "".join(f"{t},{car},{v}\n" for t, car, v in SAMPLES)
    path.write_bytes(gzip.compress(f"time,car,speed\n{lines}".encode()))


def parquet(path):
    arrow, writer = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    time, car, speed = zip(*SAMPLES, strict=True)
    stamps = [1_700_000_000_000 + round(t * 1000) for t in time]
    columns = {
        "time": arrow.array(stamps, arrow.timestamp("ms", "Europe/Rome")),
        "car": [f"car {each}" for each in car],
        "state": [{"speed": each, "scan": [1, 2]} for each in speed],
    }
    writer.write_table(arrow.table(columns), path)


def mat_vectors(path):
    savemat(path, {"t": TIME, "speed": SPEED, "mass": 1500, "note": "dry"}, do_compression=True)


def mat_structs(path):
    cars = np.array([(TIME, each) for each in SPEED.T], [("t", object), ("v", object)])
    savemat(path, {"car": cars})


def mat_73(path):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        file["log/time"], file["log/speed"] = TIME[None], SPEED.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def fcd_text():
    steps = (
        f'<timestep time="{t}">\n<vehicle id="ant" speed="{b}" pos="{t}" lane="e_0"/>\n'
        f'<vehicle id="bee" speed="{a}" pos="{t + 9}" lane="e_0"/>\n</timestep>\n'
        for t, (a, b) in zip(TIME, SPEED, strict=True)
    )
    return f'<?xml version="1.0"?>\n<!-- <a/> -->\n<fcd-export>\n{"".join(steps)}</fcd-export>'


def fcd(path):
    path.write_text(fcd_text(), encoding="utf-16")


def vectors(path):
    heads = "".join(
        f"vector {car} net.node[{car}].app speed:vector ETV\nattr unit mps\n"
        f"vector {car + 2} net.node[{car}].nic busy TV\n"
        for car in range(2)
    )
    lines = "".join(f"{car}\t9\t{t}\t{v}\n{car + 2}\t{t}\t1\n" for t, car, v in SAMPLES)
    path.write_text(f"version 3\nrun a-0\nattr network net\n\n{heads}{lines}")


def gpx_text(extension="<extensions><x:speed>{}</x:speed></extensions>", speeds=SPEED.T):
    """The cars drive north from the equator, where a degree is 110,574 m."""
    tracks = ""
    for car, speed in enumerate(speeds):
        way = (SPEED[0, car] * TIME + TIME**2 / 2) / 110_574.3
        points = "".join(
            f'<trkpt lat="{lat:.12f}" lon="7"><time>2024-01-01T00:00:{t:06.3f}Z</time>'
            f"{extension.format(v)}</trkpt>\n"
            for t, lat, v in zip(TIME, way, speed, strict=True)
        )
        tracks += f"<trk><name>car {car}</name><trkseg>{points}</trkseg></trk>"
    return f'<gpx xmlns:x="x"><metadata><time>2001-01-01T00:00:00Z</time></metadata>{tracks}</gpx>'


def gpx(path):
    path.write_text(gpx_text())


def ros1(path, compression=None, cars=(0, 1)):
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_typestore

    store, kind = get_typestore(Stores.ROS1_NOETIC), "geometry_msgs/msg/TwistStamped"
    make = {
        name.rpartition("/")[2]: each
        for name, each in store.types.items()
        if "std_msgs/msg/Time" not in name
    }
    writer = Writer(path)
    if compression:
        writer.set_compression(Writer.CompressionFormat[compression])
    with writer:
        topics = {
            car: writer.add_connection(f"/car{car}/velocity", kind, typestore=store) for car in cars
        }
        for t, car, v in (each for each in SAMPLES if each[1] in cars):
            stamp = 100 * 10**9 + round(t * 1e9)
            header = make["Header"](7, make["Time"](*divmod(stamp, 10**9)), "odd")
            twist = make["Twist"](make["Vector3"](v, 0, 0), make["Vector3"](0, 0, 0))
            writer.write(
                topics[car],
                stamp + 10**7,
                store.serialize_ros1(make["TwistStamped"](header, twist), kind),
            )


FORMATS = [csv_gz, parquet, mat_vectors, mat_structs, mat_73, fcd, vectors, gpx, ros1]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "drive.dat"


@pytest.mark.parametrize("write", FORMATS)
def test_every_format_gives_the_same_cars_and_the_same_leader(path, write):
    write(path)
    cars = read_run(path, **SI).vehicles
    assert_allclose([each.speed.time for each in cars], [TIME, TIME], atol=1e-9)
    assert_array_equal([each.speed.value for each in cars], SPEED.T)
    topic = "/car0/velocity" if write is ros1 else None
    assert_array_equal(read_speed_trace(path, topic=topic, **SI).speed, SPEED[:, 0])


@pytest.mark.parametrize("write", FORMATS)
def test_a_damaged_file_is_refused_or_read_but_never_a_crash(path, write):
    write(path)
    whole = path.read_bytes()
    for at in range(20, len(whole), len(whole) // 4):
        for data in (whole[:at], whole[:at] + b"\xff" * 8 + whole[at + 8 :]):
            path.write_bytes(data)
            try:
                assert read_run(path, **SI).vehicles[0].speed.known().value[0] in (10, 20)
            except InputError as error:
                assert str(path) in str(error)


@pytest.mark.parametrize("write", [csv_gz, parquet, mat_vectors, mat_73])
def test_size_counts_after_unpacking(path, write, monkeypatch):
    write(path)
    monkeypatch.setattr(sheet, "LIMIT_BYTES", 900)
    with pytest.raises(InputError, match=r"limit of .* MB unpacked"):
        read_run(path, **SI)


@pytest.mark.parametrize(
    ("write", "module", "limit"),
    [
        *((each, sheet, "MAX_LINES") for each in (csv_gz, parquet, mat_vectors, fcd, vectors)),
        (parquet, sheet, "MAX_CELLS"),
        (gpx, markup, "MAX_POINTS"),
        *((ros1, ros1_file, each) for each in ("MAX_MESSAGES", "LIMIT_BYTES", "CHUNK_LIMIT_BYTES")),
    ],
)
def test_other_limits(path, write, module, limit, monkeypatch):
    write(path)
    monkeypatch.setattr(module, limit, 40)
    with pytest.raises(InputError, match="more than the limit of"):
        read_run(path, **SI)


@pytest.mark.parametrize(("write", "package"), [(parquet, "pyarrow"), (mat_73, "h5py")])
def test_a_missing_package_is_named(path, write, package, monkeypatch):
    write(path)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read_run(path)


@pytest.mark.parametrize("entity", ['"10"', 'SYSTEM "speed.txt"'])
@pytest.mark.parametrize(
    "text", [fcd_text().partition("\n")[2], gpx_text("<speed>&v;</speed>")], ids=["fcd", "gpx"]
)
def test_xml_entities_are_not_expanded(path, text, entity):
    path.write_text(f"<!DOCTYPE a [<!ENTITY v {entity}>]>{text}")
    with pytest.raises(InputError, match="declares XML entities"):
        read_run(path)


def test_nor_are_those_of_a_workbook(path, tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "v m/s"], [0, 77], [1, 5]):
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(path, "w") as changed:
        for name in plain.namelist():
            data = plain.read(name)
            if name.endswith("sheet1.xml"):
                data = b'<!DOCTYPE a [<!ENTITY v "7">]>' + data.replace(b">77<", b">&v;<")
            changed.writestr(name, data)
    with pytest.raises(InputError, match="not a readable"):
        read_run(path)


def test_an_unfinished_simulation_is_read_as_far_as_it_goes(path):
    path.write_text(fcd_text().partition('speed="24.0"')[0])
    log = read_platoon_log(path)
    assert log.time[-1] == 3.9
    assert any("cut short" in note for note in log.notes)


@pytest.mark.parametrize(
    "text", [gpx_text(""), gpx_text("<speed>{}</speed>", 3.6 * SPEED.T)], ids=["none", "km/h"]
)
def test_gpx_without_a_usable_speed_goes_by_position(path, text):
    path.write_text(text)
    log = read_platoon_log(path)
    assert_allclose(log.speed[1:-1], SPEED[1:-1], atol=1e-3)
    assert any("from the positions" in note for note in log.notes)


def test_a_bare_matlab_matrix_is_a_table_with_no_header(tmp_path):
    savemat(tmp_path / "cycle.mat", {"cycle": np.array([TIME, SPEED[:, 0]])}, format="4")
    assert_array_equal(read_speed_trace(tmp_path / "cycle.mat", **SI).speed, SPEED[:, 0])


def test_matlab_recordings_of_one_length_by_chance_stay_apart(path):
    def cells(values, sizes):
        return np.array([each[:size] for each, size in zip(values, sizes, strict=True)], object)

    sizes, times = [40, 50, 40], [TIME, TIME, TIME + 1]
    gaps = cells([TIME, TIME + 5, TIME + 7], [0, 40, 30])  # car 2's is as long as the others' times
    speeds = cells([TIME + 10, TIME + 20, TIME + 30], sizes)
    savemat(path, {"time": cells(times, sizes), "vel": speeds, "gap": gaps}, appendmat=False)
    assert read_speed_trace(path, **SI).speed[0] == 10
    log = read_platoon_log(path, sheet="time1,time2,time3", **SI)
    assert_allclose(log.speed[10], [11, 21, 30])
    assert np.isnan(log.gap).all()


@pytest.mark.parametrize("compression", ["BZ2", "LZ4"])
def test_a_packed_ros1_bag_gives_any_field(path, compression):
    ros1(path, compression)
    with open_bag(path) as bag:
        (columns,) = bag.read({"/car1/velocity": ["header.frame_id", "twist.linear.x"]}).values()
        assert bag.duration == pytest.approx(4.9)
    assert set(columns["header.frame_id"]) == {"odd"}
    assert_array_equal(columns["twist.linear.x"], SPEED[:, 1])


def test_one_bag_for_each_car(tmp_path):
    paths = [tmp_path / "car_1.bag", tmp_path / "car_2.bag"]
    for car, each in enumerate(paths):
        ros1(each, cars=[car])
    run = read_run(paths)
    assert [(car.name, car.speed.value[0]) for car in run.vehicles] == [
        ("car_1", 10),
        ("car_2", 20),
    ]
    assert not run.missing
    with pytest.raises(InputError, match="holds several bags"):
        read_run(tmp_path)
    for part, each in enumerate(paths):
        each.rename(tmp_path / f"drive_2024-01-01-10-00-00_{part}.bag")
    assert len(read_run(tmp_path).vehicles) == 2
