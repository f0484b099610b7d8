"""What a user, or a published layout, can say about a table."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.description import Description, described
from platoon_cacc.data.speed_trace import read_speed_trace
from platoon_cacc.data.tables import read_platoon_log
from platoon_cacc.data.tables.published import layouts
from platoon_cacc.scenario.load import load_scenario

NAN = np.nan


def rows(pattern, count=4):
    """In each row "#" counts from 0, and "@" from 1."""
    lines = (pattern.replace("#", str(t)).replace("@", str(t + 1)) for t in range(count))
    return "".join(line + "\n" for line in lines)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **how):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_platoon_log(tmp_path / "log.csv", **how)

    return write_and_read


def neighbours(log):
    return log.following.any(axis=0).tolist()


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("n,GPS time,v m/s\n" + rows("@,2200:100000.#,5"), {}),
        ("n,GPS time,v m/s\n" + rows("@,100000.#,5"), {}),
        ("week,tow,v m/s\n7,604799.8,5\n7,604799.9,5\n8,0.0,5\n8,0.1,5\n", {}),
        ("GPS time,v m/s\n2200:604799.8,5\n2200:604799.9,5\n2201:0.0,5\n2201:0.1,5\n", {}),
        ("time,timestamp,v m/s\n" + rows("0.#,5#00,5"), {}),
        ("time,wall time,v m/s\n" + rows("0.#,#0,5"), {}),
        (rows("@,10:00:00.#,5"), {"speed_column": 3, "speed_unit": "m/s"}),
        (rows("5,6,0.#"), {"speed_column": "1,2", "speed_unit": "m/s"}),
        (rows("@,0.#,5"), {"column_names": "2=time,v m/s"}),
        ("v m/s\n" + rows("5"), {"sample_period": 0.1}),
        ("v1 m/s,v2 m/s\n5,5\n,5\n5,5\n5,5\n", {"frame_rate": 10}),
        ("frame,v m/s\n10,5\n12,5\n14,5\n16,5\n", {"frame_rate": 20}),
        ("k,v m/s\n" + rows("@,5"), {"time_column": "k", "sample_period": 0.1}),
        ("car,v m/s\n" + rows("a,5") + rows("b,5"), {"sample_period": 0.1}),
        ("time,v m/s\n" + rows("0.#,5", 9), {"rows": "time=0.2..0.5"}),
    ],
)
def test_ways_to_the_same_time(read, text, how):
    assert read(text, **how).time.tolist() == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("n,v m/s\n" + rows("#,5"), "may only count|no column is named as a time"),
        ("Zeile,v m/s\n" + rows("@,5"), "may only count"),
        (",v m/s,grade\n" + rows("#,5,0"), "no column is named as a time"),
        ("Nummer,GPS time,v m/s\n" + rows("#,w22s#,5"), "no column is named as a time"),
        ("time index,v m/s\n" + rows("#,5"), "may only count"),
        ("m/s\n" + rows("@,7,5"), "may only count"),
        ("m/s\n" + rows("#,5#00,5"), "several columns may be the time"),
        ("t,GPS time,v m/s\n" + rows("#,500.#,5"), "several columns may be the time"),
        ("sim time,wall time,v m/s\n" + rows("0.#,0.0#,5"), "several columns may be the time"),
    ],
)
def test_time_is_not_guessed(read, text, says):
    speed = 2 if text.startswith(",") else text.splitlines()[-1].count(",") + 1
    with pytest.raises(InputError, match=f"({says}).*--time-column.*--sample-period"):
        read(text, speed_column=speed)
    assert len(read(text, speed_column=speed, time_column=1).time) == 4


def test_a_distance_from_standstill_is_no_rival_to_a_cycles_seconds(read):
    text = "m/s\n" + "".join(f"{t},{t},{t * t / 2}\n" for t in range(20))
    assert read(text, speed_column=2).time[-1] == 19


@pytest.mark.parametrize(
    ("header", "how", "first", "second"),
    [
        ("t,v1,v2,v3,a,b", {"gap_column": "a,b"}, 7, 8),
        ("t,v1,v2,v3,a,b", {"gap_column": ["b", "a"], "gap_unit": "ft"}, 2.4384, 2.1336),
        ("t,v1,v2,v3,d2,d3", {"gap_column": "d"}, 7, 8),
        ("t,v1,v2,v3,gap1,gap2", {"no_target": 8}, 7, NAN),
        ("t,v1,v2,v3,gap2,gap3", {"gap_behind": True, "names_row": "cars"}, NAN, 7),
    ],
)
def test_gaps_by_flag(read, header, how, first, second):
    log = read(f"m/s\n{header}\n" + rows("#,5,5,5,7,8"), **how)
    assert_allclose(log.gap[0], [NAN, first, second])


@pytest.mark.parametrize("name", ["distance", "headway", "dhw", "lead_dist"])
def test_an_unused_column_that_looks_like_a_gap_is_named(read, name):
    log = read(f"m/s\nt,v1,v2,{name},time_headway\n" + rows("#,5,5,7,1"))
    assert np.isnan(log.gap).all()
    assert f"not read, though it may be a gap (see --gap-column): 4 '{name}'" in log.notes


def test_a_lone_car_does_without_a_gap_that_cannot_be_read(read):
    log = read("t,v m/s,range\n0,5,3\n1,5,far\n")
    assert log.speed[:, 0].tolist() == [5, 5]
    assert any("no gap is read" in note and "'far'" in note for note in log.notes)


@pytest.mark.parametrize(
    ("header", "how", "expected"),
    [
        ("m/s\nt,v1,v2,v5", {}, [True, True, False]),
        ("m/s\nt,v1,v2,v5", {"speed_column": "v1,v2,v5"}, [True, True, True]),
        ("m/s\nt,v10,v20,v30", {}, [True, True, True]),
        ("m/s\nt,v1,v2,v3", {"speed_column": "v1,v3"}, [True, False]),
        ("m/s\nt,v1,v2,v3", {"speed_column": "v3,v2"}, [True, True]),
        ("m/s\nt,v1,v2,v3", {"speed_column": "v2,v3"}, [False, True]),
        ("Vehicle_order,A,B,C,D,E,F\nTime,Speed2,Speed4,Speed6", {}, [False, False, False]),
    ],
)
def test_cars_are_neighbours_only_if_none_is_missing(read, header, how, expected):
    assert neighbours(read(f"{header}\n" + rows("#,5,5,5"), **how)) == expected


def test_a_leader_with_no_speeds_is_left_out(read):
    log = read("Vehicle_order,A,B,C\nTime,Speed1,Speed2,Speed3\n" + rows("#,,5,6"))
    assert (log.names, neighbours(log)) == (("B", "C"), [False, True])


LONG = "m/s\nt,who,v,ahead,x,lane\n"
LANES = LONG + rows("#,c,3,a,#0,1\n#,a,1,b,#5,1\n#,b,2,,#9,1\n#,e,5,,#6,2\n#,d,4,e,#1,2")


@pytest.mark.parametrize(
    ("how", "names", "expected"),
    [
        ({"predecessor_column": "ahead"}, "baced", [True, True, True, False, True]),
        ({"position_column": "x", "lane_column": "lane"}, "baced", [True] * 3 + [False, True]),
        ({"position_column": "x", "rows": "lane=2"}, "ed", [True, True]),
        ({"predecessor_column": "ahead", "rows": ["lane=1", "who=a,c"]}, "ac", [True, True]),
        ({"order": "d,a"}, "da", [True, True]),
        ({"order": "b,c", "predecessor_column": "ahead"}, "bc", [True, False]),
    ],
)
def test_who_follows_whom(read, how, names, expected):
    log = read(LANES, vehicle_column="who", **how)
    assert ("".join(log.names), neighbours(log)) == (names, expected)
    assert log.speed[0].tolist() == ["abcde".index(name) + 1 for name in names]


def test_a_car_that_cuts_in_ends_the_following(read):
    text = "".join(
        f"{t},1,5,0\n{t},2.0,5,{1 if t < 4 else 3}.0\n{t},3,5,{0 if t < 4 else 1}\n"
        for t in range(6)
    )
    log = read("m/s\nt,id,v,ahead\n" + text, predecessor_column="ahead")
    assert (log.names[:2], neighbours(log)) == (("vehicle 1", "vehicle 2"), [True, True, False])
    assert log.following[:, 1].tolist() == [True] * 4 + [False] * 2


def test_cars_on_a_ring_make_one_string(read):
    log = read("m/s\nt,id,v,ahead\n" + rows("#,1,5,3\n#,2,5,1\n#,3,5,2"), predecessor_column=4)
    assert log.names == ("vehicle 1", "vehicle 2", "vehicle 3")


def test_plexe_with_another_name_for_its_cars_and_a_second_platoon(read):
    text = "time,car,distance,relativeSpeed,speed,posx\n"
    log = read(text + rows("#,0,-1,0,5,0\n#,1,4,0,5,0\n#,2,-1,0,5,0\n#,3,6,0,5,0"))
    assert_array_equal(log.gap[0], [NAN, 4, NAN, 6])
    assert neighbours(log) == [True, True, False, True]


NGSIM = "Vehicle_ID,Frame_ID,v_Length,v_Vel,Preceding,Space_Headway\n"


def test_ngsims_text_files_have_no_header(read):
    line = "{} # 400 111343310#000 6 9 6.1 2.1 {} 6 2 50 0 1 {} 0 {} 1.2"
    log = read(rows(line.format(3, 14, 8, 60)) + rows(line.format(8, 40, 0, 0)))
    assert (log.names, log.time[-1]) == (("vehicle 8", "vehicle 3"), 0.3)
    assert_allclose([log.speed[0, 0], log.gap[0, 1]], [15.24, 6.096])


def test_gaps_behind_a_car_of_unknown_length_are_not_dropped_in_silence(read):
    log = read(NGSIM + rows("1,#,14,30,0,0\n2,#,14,30,1,60\n3,#,14,30,9,60"))
    assert np.isnan(log.gap[0]).tolist() == [True, False, True]
    assert "rows with no gap, as the length of the car ahead is unknown: 4" in log.notes


def test_a_copy_of_ngsim_in_metres_is_not_read_as_feet(read):
    text = NGSIM + rows("1,#,4.5,9,0,0\n2,#,4,9,1,20")
    for how in ({}, {"leader_only": True}):
        with pytest.raises(InputError, match="seems converted; give --layout NGSIM"):
            read(text, **how)
    log = read(text, layout="ngsim", speed_unit="m/s", gap_unit="m")
    assert (log.speed[0, 0], log.gap[0, 1]) == (9, 15.5)


@pytest.mark.parametrize(
    "line", ["7,#00000000,,5,0,0,0,0,0", "7,#00000000,odom,base," + "0," * 43 + "5" + ",0" * 41]
)
def test_ros2_topic_echo(read, line):
    log = read(rows(line))
    assert (log.time[-1], log.speed[0, 0]) == (0.3, 5)


def test_a_layout_can_be_overruled_or_set_aside(read):
    text = "FRAME,ID,XVELOCITY,DHW,PRECEDINGID\n" + rows("#,1,-30,0,0")
    assert read(text, frame_rate=10).time[-1] == 0.3
    with pytest.raises(InputError, match="no column is named as a time"):
        read(text, layout="none")


def test_layouts_speak_in_the_terms_of_the_flags():
    for entry in layouts():
        told = described({k: v for k, v in entry.items() if k not in ("has", "first_row")})
        assert told.layout in declarations(Description)["layout"].meaning


def test_one_file_for_each_car_on_one_clock(tmp_path):
    paths = [tmp_path / "tesla.csv", tmp_path / "audi.csv"]
    paths[0].write_text("time,v m/s\n" + rows("2024-01-01 23:59:5#,5", 10))
    paths[1].write_text("time,km/h,gap\n2024-01-01 23:59:58.5,36,9\n2024-01-02 00:00:01,36,8\n")
    log = read_platoon_log(paths)
    assert (log.names, neighbours(log)) == (("tesla", "audi"), [True, True])
    assert log.time[~np.isnan(log.speed[:, 1])].tolist() == [8.5, 11]
    assert log.gap[-1, 1] == 8
    paths[1].write_text("time,km/h\n" + rows("#,36"))
    with pytest.raises(InputError, match="tesla and audi have no time in common"):
        read_platoon_log(paths)


def test_files_as_a_shell_sorts_them_are_not_all_neighbours(tmp_path):
    paths = [tmp_path / f"car{number}.csv" for number in (1, 10, 2, 3)]
    for path in paths:
        path.write_text("time,v m/s\n" + rows("#,5"))
    assert neighbours(read_platoon_log(paths)) == [True, False, False, True]


def test_rows_are_not_counted_if_a_car_has_fewer(read):
    with pytest.raises(InputError, match="differ in their number of rows"):
        read("car,v m/s\na,5\n" + rows("a,5\nb,5"), sample_period=0.1)


@pytest.mark.parametrize(
    ("titles", "sheet", "speeds"),
    [
        (("veh 2", "veh 1"), None, [2, 1]),
        (("follower", "leader"), None, [2, 1]),
        (("Run 1", "Run 2"), None, [1]),
        (("Run 1", "Run 2"), "run 2", [2]),
        (("audi", "tesla"), ["tesla", "audi"], [2, 1]),
    ],
)
def test_sheets(tmp_path, titles, sheet, speeds):
    book = openpyxl.Workbook()
    for speed, title in enumerate(titles, start=1):
        for row in (["time", "v m/s"], [0, speed], [1, speed]):
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_platoon_log(tmp_path / "book.xlsx", sheet=sheet).speed[0].tolist() == speeds
    assert read_speed_trace(tmp_path / "book.xlsx", sheet=sheet).speed[0] == speeds[0]


@pytest.mark.parametrize(
    ("how", "says"),
    [
        ({"rows": "lane=3"}, "'lane' holds 1, 2, but not '3'"),
        ({"rows": "road=3"}, "--rows 'road' is none of the columns"),
        ({"predecessor_column": "ahead"}, "--predecessor-column needs --vehicle-column"),
        ({"vehicle_column": "who", "order": "a,z"}, "names 'z', but the cars are c, a, b"),
        ({"vehicle_column": "who", "order": "a,a"}, "names 'a', twice"),
        ({"vehicle_column": "who", "speed_column": "v,x"}, "name one --speed-column"),
        ({"vehicle_column": "who", "gap_column": "x,lane"}, "one column for each follower"),
        ({"sample_period": 0.1, "frame_rate": 10}, "give one"),
        ({"sample_period": 0}, "must be from"),
        ({"gap_unit": "yards"}, "--gap-unit 'yards' is not a known unit; use m, cm"),
        ({"sheet": "a"}, "no sheet is called 'a'"),
        ({"column_names": "a,b"}, "it has a header"),
        ({"layout": "pNEUMA"}, "is not known; use CARMA, OpenACC"),
        ({"gap_colum": "x"}, "did you mean gap_column"),
    ],
)
def test_refusals(read, how, says):
    with pytest.raises(InputError, match=says):
        read(LANES, **how)


def test_a_scenario_and_its_flags_take_the_same_terms(tmp_path):
    (tmp_path / "log.csv").write_text("trip,v\n" + rows("a,@") + rows("b,1#"))
    (tmp_path / "run.yaml").write_text(
        "leader: {file: log.csv, speed_unit: knots, sample_period: 2, rows: trip=a}"
    )
    assert load_scenario(tmp_path / "run.yaml").leader.times == (0, 2, 4, 6)
    how = {"speed_unit": "m/s", "frame_rate": "0.5", "rows": "trip=b"}
    assert load_scenario(leader=tmp_path / "log.csv", **how).leader.speeds == (10, 11, 12, 13)
    with pytest.raises(InputError, match="says how to read a leader's file, but none is given"):
        load_scenario(sample_period=0.1)


def test_a_misspelt_name_does_not_become_a_car(read):
    text = "time,vehicle,v m/s\n" + rows("0.#,Audi,5\n0.#,BMW,6", 6).replace("Audi", "AUDI", 1)
    with pytest.raises(InputError, match=r"line 2.*'AUDI' is in no other row.*--order"):
        read(text)
    assert read(text, order="Audi,BMW").names == ("Audi", "BMW")
    assert read(text.replace("AUDI", "Audi") + "0.5,Kia,7\n").names == ("Audi", "BMW", "Kia")


def test_a_faulty_first_row_is_not_dropped_without_a_word(read):
    text = "about 5,6,7\n" + rows("5,6,7")
    log = read(text, speed_column="1,2", speed_unit="m/s", sample_period=0.1)
    assert "taken for a title: 'about 5 6 7'" in log.notes
