import datetime

import numpy as np
import openpyxl
import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.speed_trace import read_speed_trace

SPEEDS = np.array([10.0, 10.5, 12.25, 11.0])
MPH, KMH = 0.44704, 1 / 3.6


def rows(pattern="{t},{v}", times=(0, 1, 2, 3), comma=False):
    speeds = [f"{v:g}".replace(".", "," if comma else ".") for v in SPEEDS]
    return "".join(pattern.format(t=t, v=v) + "\n" for t, v in zip(times, speeds, strict=True))


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        path = tmp_path / "trace.csv"
        path.write_text(text, encoding="utf-8")
        return read_speed_trace(path, **options)

    return write_and_read


HEADER = "time [s],speed [m/s]\n"
LAYOUTS = {
    "plain": HEADER + rows(),
    "semicolons": "Zeit (s);Geschwindigkeit (m/s)\n" + rows("{t};{v}", comma=True),
    "quoted commas": HEADER + rows('{t},"{v}"', comma=True),
    "spaces": "Time (s)   Vehicle speed (m/s)\n" + rows("  {t}   {v}"),
    "single spaces": "t v_mps grade\n" + rows("{t} {v} 0", comma=True),
    "spaces and brackets": "Time (s) Vehicle speed (m/s) Grade (%)\n" + rows("{t} {v} 0"),
    "comma and tab": "time,\tspeed_mps\n" + rows("{t},\t{v}"),
    "markdown": "| t | v (m/s) |\n|---|---:|\n" + rows("| {t} | {v} |"),
    "numpy": "# made by a script\n# time speed[m/s]\n" + rows("{t:.3e} {v}"),
    "pandas": ",time,speed_mps\n" + rows("1{t},{t},{v}"),
    "sep line": "sep=;\ntime;speed m/s\n" + rows("{t};{v}"),
    "quoted lines": '"time,speed m/s"\n' + rows('"{t},{v}"'),
    "titles": "Run 7\nDate,8,10,2019\n2024-01-05\nMass,1500\n\n" + HEADER + rows(),
    "many settings": "".join(f"setting {i},{i}\n" for i in range(9)) + HEADER + rows(),
    "title speaks of mph": "Test at 50 mph\n" + HEADER + rows(),
    "unit in the title": "Speeds in m/s\n" + rows(),
    "unit after the cycle": "Urban cycle (m/s)\n" + rows(),
    "unit row": "Time,Speed,Grade\ns,m/s,%\n" + rows("{t},{v},0"),
    "unit row in brackets": "Time\tSpeed\n[s]\t[m/s]\n" + rows("{t}\t{v}"),
    "units alone": "s,m/s\n" + rows(),
    "unit in the cells": "time,speed\n" + rows("{t} s,{v} m/s"),
    "unit column": "time,speed,unit\n" + rows("{t},{v},m/s"),
    "one-cell header": '"Test Time, secs Target Speed, m/s"\t\n' + rows("{t}\t{v}"),
    "header over two lines": '"Time\n(s)","Speed\n(m/s)"\n' + rows(),
    "speed first": "speed_mps,time\n" + rows("{v},{t}"),
    "other speeds": "t,engine speed,set speed,speed m/s,speed limit\n" + rows("{t},900,9,{v},9"),
    "two units": "t,speed_mps,speed_kmh\n" + rows("{t},{v},36"),
    "other times": "time_gap,Date,time,v m/s\n" + rows("0.7,17/07/2018,{t},{v}"),
    "unknown language": "aika,nopeus (m/s)\n" + rows(),
    "row ids": "id,time,speed m/s\n" + rows("{t},{t},{v}"),
    "one vehicle": "vehicle,time,speed m/s\n" + rows("bus,{t},{v}"),
    "named phases": "name,time,speed m/s\n" + rows(times=["low,0", "low,1", "high,2", "high,3"]),
    "unit in the footer": "time,speed\n" + rows() + "All speeds in m/s\n",
    "textbook": "t/s,v/(m/s)\n" + rows(),
    "commas in the header": "Test Time, secs,Target Speed, m/s\n" + rows(),
    "facts above": "Start time,Max speed (mph)\n12:00:00,9\n\n" + HEADER + rows(),
    "a little slip": "t,vx m/s,vy m/s\n" + rows("{t},{v},0.1"),
    "fixed frame": "t,vel_x m/s,vel_y m/s\n" + rows("{t},0,-{v}"),
    "footer": HEADER + rows() + "\nmean,10.9\nExported by the logger, version 2, page 1\n",
    "total": "Date,time,v m/s\n" + rows("17/07/2018,{t},{v}") + "Total,6,43.75\n",
    "comments and blanks": HEADER + rows("{t},{v},\n# fine\n,,\n"),
    "sideways": "time,0,1,2,3\nspeed (m/s),10,10.5,12.25,11\n",
    "rostopic": "%time,field.header.seq,field.twist.linear.x,field.twist.linear.y\n"
    + rows("170000000{t}000000000,1,{v},0"),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_trace(read, text):
    trace = read(text)
    assert trace.time.tolist() == [0, 1, 2, 3]
    assert trace.speed.tolist() == SPEEDS.tolist()


@pytest.mark.parametrize(
    ("size", "names"),
    [
        (1, "cycMps|speed_ms|v_m_s|v [m s^-1]|v (m·s⁻¹)|speed_meters_per_second|Speed m/sec"),
        (KMH, "speed_kmh|SpeedKPH|v [km/h]|Speed (Km/Hr)|kmph|v_km_h|km h-1|Скорость (км/ч)"),
        (MPH, "mph|Speed_MPH|speed (mi/h)|Speed (miles per hour)|speed m.p.h.|speedmph"),
        (0.3048, "speed (ft/s)"),
        (1852 / 3600, "speed [knots]"),
    ],
)
def test_units_in_the_header(read, size, names):
    for name in names.split("|"):
        assert read(f"time,{name}\n" + rows()).speed == pytest.approx(SPEEDS * size), name


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", "780.1|781.1|782.1|783.1"),
        ("time", "-1|0|1|2"),
        ("time", '998|999|"1,000"|"1,001"'),
        ("time", "998|999|1.000|1.001"),
        ("time", "1.000|2.000|3.000|4.000"),
        ("time", '"1,000.5"|"1,001.5"|"1,002.5"|"1,003.5"'),
        ("time_ms", '"1,000"|"2,000"|"3,000"|"4,000"'),
        ("t/ms", "0|1000|2000|3000"),
        ("Time (µs)", "0|1e6|2e6|3e6"),
        ("stamp", "1700000000000|1700000001000|1700000002000|1700000003000"),
        ("date", "45000|45000.0000115741|45000.0000231481|45000.0000347222"),
        ("time", "23:59:58|23:59:59|00:00:00|00:00:01"),
        ("time", "145958|145959|150000|150001"),
        ("time", "59:58.5|59:59.5|00:00.5|00:01.5"),
        ("time", "11:59:58 AM|11:59:59 AM|12:00:00 PM|12:00:01 PM"),
        ("time", "0 days 00:00:00|0 days 00:00:01|0 days 00:00:02|0 days 00:00:03"),
        ("when", "1/2/24 23:59:58|1/2/24 23:59:59|1/3/24 0:00:00|1/3/24 0:00:01"),
        ("when", "1.2.2024 23:59:58|1.2.2024 23:59:59|2.2.2024 0:00:00|2.2.2024 0:00:01"),
        ("t", "4 Mar 2024 1:00:00|4 Mar 2024 1:00:01|4 Mar 2024 1:00:02|4 Mar 2024 1:00:03"),
        (
            "utc",
            "2024-03-31T01:59:58+01:00|2024-03-31T01:59:59+01:00|"
            "2024-03-31T03:00:00+02:00|2024-03-31T01:00:01Z",
        ),
    ],
)
def test_ways_to_write_time(read, name, times):
    trace = read(f"{name},speed m/s\n" + rows(times=times.split("|")))
    assert trace.time.tolist() == [0, 1, 2, 3]
    assert trace.speed.tolist() == SPEEDS.tolist()


def test_ros_stamp_in_two_columns(read):
    times = ["5,0", "5,500000000", "6,0", "6,500000000"]
    trace = read("stamp.sec,stamp.nanosec,speed m/s\n" + rows(times=times))
    assert trace.time.tolist() == [0, 0.5, 1, 1.5]


def test_hours_and_minutes(read):
    assert read("time (hh:mm),km/h\n0:00,5\n0:10,5").time.tolist() == [0, 600]


def test_corner_points_typed_by_hand(read):
    assert read("time,km/h\n0,0\n20,72\n60,72\n70,0").time.tolist() == [0, 20, 60, 70]


@pytest.mark.parametrize(
    ("text", "flag", "value", "size"),
    [
        (rows(), "speed_unit", "mph", MPH),
        ("time,speed\n" + rows(), "speed_unit", "km/h", KMH),
        ("Test at 50 km/h\ntime,speed\n" + rows(), "speed_unit", "mph", MPH),
        ("Top speed (km/h),50\ntime,speed\n" + rows(), "speed_unit", "mph", MPH),
        ("Converted from mph\ntime,speed\n" + rows(), "speed_unit", "m/s", 1),
        ("Convert speed to m/s by multiplying by 0.447\n" + rows(), "speed_unit", "mph", MPH),
        ("# divide the values by 3.6 for m/s\n" + rows(), "speed_unit", "km/h", KMH),
        ("Climb rate in m/s\ntime,speed\n" + rows(), "speed_unit", "mph", MPH),
        ("time,speed\n" + rows() + "Speed is not in m/s\n", "speed_unit", "mph", MPH),
        ("time,speed (m/h)\n" + rows(), "speed_unit", "mph", MPH),
        ("t,gps speed m/s,can speed m/s\n" + rows("{t},1,{v}"), "speed_column", "CAN_speed", 1),
        ("t,wheel_speed_1 m/s,wheel_speed_2 m/s\n" + rows("{t},1,{v}"), "speed_column", "3", 1),
        ("m/s\n" + rows("{t},1,{v}"), "speed_column", "3", 1),
        ("a,b,v m/s\n" + rows("7,{t},{v}"), "time_column", "b", 1),
        ("s [m],v m/s\n" + rows(), "time_column", "1", 1),
        ("time (cs),v m/s\n" + rows(), "time_unit", "s", 1),
        ("distance,v m/s\n" + rows(), "time_column", "1", 1),
        ("time,v m/s\n" + rows(times=[0, 1000, 2000, 3000]), "time_unit", "ms", 1),
        ("time,v m/s\n" + rows(times=[i / 60 for i in range(4)]), "time_unit", "min", 1),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, flag, value, size):
    with pytest.raises(InputError, match="--" + flag.replace("_", "-")):
        read(text)
    trace = read(text, **{flag: value})
    assert trace.time.tolist() == [0, 1, 2, 3]
    assert trace.speed == pytest.approx(SPEEDS * size)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,mph\n" + rows(), {"speed_unit": "m/s"}, "is in mph .* but --speed-unit says m/s"),
        (HEADER + rows(), {"time_unit": "ms"}, "is in s .* but --time-unit says ms"),
        (HEADER + rows(), {"speed_unit": "fast"}, "not a known unit"),
        (HEADER + rows(), {"speed_column": "x"}, "none of the columns .*2 'speed"),
        (HEADER + rows(), {"speed_column": "1"}, "both time and speed"),
        (HEADER + rows(), {"topic": "/odom"}, "--topic is for bags"),
        (HEADER + rows("{t},{v} mph"), {}, "two units"),
        ("Speeds in m/s\ntime,speed (ft/min)\n" + rows(), {}, "--speed-unit"),
        (HEADER + "0,1\n1,1\ntime [s],speed [mph]\n2,1\n", {}, "line 4.*not a value"),
        ("time,speed [0.1 km/h]\n" + rows(), {}, "scaled"),
        ("time,accel [m/s^2]\n" + rows(), {}, "no column is named as a speed"),
        ("time,distance\n" + rows(), {"speed_unit": "m/s"}, "no column is named as a speed"),
        ("time,speed,unit\n0,1,mph\n1,1,km/h\n", {}, "not the unit of every row"),
        ("time,value,unit\n0,50,km/h\n0.1,90,C\n1,51,km/h\n", {}, "line 3.*not a speed unit"),
        (HEADER + rows(comma=True), {}, "line 3 has 3 cells.*decimal commas"),
        ("t v_mps x\n0 1 2\n1 2\n2 1 2\n3 1 2\n", {}, "line 3 has 2 cells"),
        (HEADER + "0,1\n1,1o\n2,3\n", {}, "line 3, column 'speed .m/s.': '1o' is not a number"),
        (HEADER + "0,1\n1,1_0\n2,3\n", {}, "line 3.* not a number"),
        (HEADER + "0,fast\n1,1\n2,3\n", {}, "line 2.* not a number"),
        (HEADER + "0,1\nlater,1\n2,3\n", {}, "line 3.*'later' is not a value"),
        ('t,v m/s,note\n0,1,"a\n1,1,b\n2,3,c\n', {}, "line 2: a quotation mark"),
        (HEADER + "0,1\n1,130\n", {}, "line 3.*above the limit.*--speed-unit"),
        (HEADER + "0,1\n1,-99\n", {}, "line 3.*missing value"),
        (HEADER + rows("{t},-{v}"), {}, "negative nearly throughout"),
        (HEADER + "0,5\n1,5\n1,9\n2,9\n", {}, "line 3 and line 4 give different speeds"),
        (HEADER + rows() + "0.5,1\n1.5,1\n2.5,1\n", {}, "line 6: time jumps back"),
        (HEADER + rows(times=[5000, 5001, 0, 5003]), {}, "line 4: time jumps back"),
        (HEADER + "0,1\n1e7,1\n", {}, "above the limit of 7"),
        (HEADER + "0,1\n", {}, "fewer than two"),
        ("speed m/s\n1\n2\n", {}, "no column is named as a time"),
        (HEADER, {}, "no rows of numbers"),
        ('{"speed": [1, 2]}', {}, "JSON"),
    ],
)
def test_refusals_name_the_place_and_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("body", "time", "speed", "note"),
    [
        ("0,1\n2,3\n1,2\n3,4\n", [0, 1, 2, 3], [1, 2, 3, 4], "backwards in 1 place (first: line 4"),
        ("2,3\n1,2\n0,1\n", [0, 1, 2], [1, 2, 3], "rows were reversed"),
        ("0,1\n1,\n1,2\n2,3\n", [0, 1, 2], [1, 2, 3], "1 row repeating a time"),
        ("0,\n1,2\n2,n/a\n3,4\n", [0, 2], [2, 4], "2 blank speeds"),
        ("0,1\n,2\n2,3\n", [0, 2], [1, 3], "1 row with nothing in column 'time [s]'"),
        ("0,1\n" + HEADER + "2,3\n", [0, 2], [1, 3], "repeating the header"),
        ("0,4\n1,0\n2,-2\n3,0\n", [0, 1, 2, 3], [4, 0, 0, 0], "2 m of reversing"),
        ("0,1\n1,1\n2,1\n60,1\n", [0, 1, 2, 60], [1, 1, 1, 1], "longest is 58 s"),
        ("0,70\n1,70\n", [0, 1], [70, 70], "unusually fast"),
        ("0,0\n1,20\n", [0, 1], [0, 20], "more than a car can"),
    ],
)
def test_every_repair_and_doubt_is_reported(read, body, time, speed, note):
    trace = read(HEADER + body)
    assert (trace.time.tolist(), trace.speed.tolist()) == (time, speed)
    assert any(note in each for each in trace.notes)


def test_too_many_lines(read):
    with pytest.raises(InputError, match="limit of 5,000,000 lines"):
        read("0,1\n" * 5_000_001)


def test_notes_say_what_was_understood(read):
    assert read(rows(), speed_unit="mph").notes == (
        "time from column 1, in s (assumed; --time-unit would change it)",
        "speed from column 2, in mph (from --speed-unit)",
        "4 rows, 3 s",
        "top speed 5.476 m/s, distance 14.9 m",
    )


@pytest.mark.parametrize(
    "as_cell",
    [
        int,
        lambda t: datetime.timedelta(seconds=t),
        lambda t: datetime.time(12, 0, t),
        lambda t: datetime.datetime(2024, 1, 2, 0, 0, t, 500_000),
    ],
)
def test_workbook(tmp_path, as_cell):
    book = openpyxl.Workbook()
    book.active.append(["Mass", 1500])
    for title in ("Run 1", "Run 2"):
        sheet = book.create_sheet(title)
        sheet.append([None, "A title"])
        sheet.append([None, "Time", "Speed (km/h)"])
        for t, v in enumerate(SPEEDS):
            sheet.append([None, as_cell(t), v if title == "Run 1" else 0])
    book.save(tmp_path / "book.xlsx")
    trace = read_speed_trace(tmp_path / "book.xlsx")
    assert trace.time.tolist() == [0, 1, 2, 3]
    assert trace.speed == pytest.approx(SPEEDS * KMH)
    assert any("sheet 'Run 1' was read, not 'Run 2'" in note for note in trace.notes)


@pytest.mark.parametrize(
    ("name", "options", "count", "top", "distance"),
    [
        ("epa_us06col.txt", {}, 601, 80.3 * MPH, 8.008 * 1609.344),
        ("epa_hwycol_noheader.txt", {"speed_unit": "mph"}, 766, 59.9 * MPH, 10.257 * 1609.344),
        ("fastsim_wltc_3b.csv", {}, 1801, 36.472, 23_266),
    ],
)
def test_published_cycles(shared_data, name, options, count, top, distance):
    trace = read_speed_trace(shared_data / name, **options)
    assert trace.time.tolist() == list(range(count))
    assert trace.speed.max() == pytest.approx(top, abs=1e-3)
    assert trace.speed.sum() == pytest.approx(distance, rel=1e-4)


def test_published_cycle_in_unstated_mph_is_refused(shared_data):
    with pytest.raises(InputError, match="--speed-unit"):
        read_speed_trace(shared_data / "epa_hwycol_noheader.txt")


def test_field_bag(shared_data):
    trace = read_speed_trace(shared_data / "uf_car")
    assert len(trace.time) == 2143
    assert (trace.speed.min(), trace.speed.max()) == pytest.approx((0, 1.225), abs=1e-3)
    for fact in ("/odometry", "114.3 s", "down to -0.565 m/s"):
        assert fact in "\n".join(trace.notes)
