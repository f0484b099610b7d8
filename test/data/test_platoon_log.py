import numpy as np
import pytest
from numpy.testing import assert_array_equal

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.speed_trace import read_speed_trace
from platoon_cacc.data.tables import read_platoon_log

NAN = np.nan
SPEED = [[10, 20, 30], [11, 21, 31], [12, 22, 32]]
GAP = [[NAN, 40, 50], [NAN, 41, 51], [NAN, 42, 52]]


def rows(pattern):
    """Three times, in which "1#" counts 10, 11, 12."""
    return "".join(pattern.replace("#", str(t)) + "\n" for t in range(3))


@pytest.fixture
def write(tmp_path):
    def to_file(text):
        path = tmp_path / "log.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return to_file


WIDE = rows("#,1#,2#,3#,4#,5#")
OPENACC = "Date,1,2,2020\nVehicle_order,A,B,C,\nDistance_setting,S\n"
OPENACC += "Time,Speed1,Speed2,Speed3,IVS1,IVS2\n" + WIDE
TIDY = "time [s],vehicle,speed [m/s],gap [m],time gap [s],spacing error [m]\n"
NUMBERED = ("vehicle 1", "vehicle 2", "vehicle 3")
LOGS = {
    "OpenACC": (OPENACC, ("A", "B", "C")),
    "gap named after its follower": ("m/s\nt,speed1,speed2,speed3,gap2,gap3\n" + WIDE, NUMBERED),
    "gap named after both": ("m/s\nt,v1,v2,v3,gap_12,gap_23\n" + WIDE, NUMBERED),
    "from 0": (
        "t,v_0 m/s,v_1 m/s,v_2 m/s,gap_0,gap_1,gap_2\n" + rows("#,1#,2#,3#,99,4#,5#"),
        ("vehicle 0", "vehicle 1", "vehicle 2"),
    ),
    "out of order": (
        "m/s\nt,car10 speed,car10 gap,car9 gap,car9 speed,lead speed\n" + rows("#,3#,5#,4#,2#,1#"),
        ("lead", "car 9", "car 10"),
    ),
    "roles": (
        "m/s\nt,leader_v,follower1_v,follower2_v,follower1_range,follower2_range\n" + WIDE,
        ("leader", "follower 1", "follower 2"),
    ),
    "tidy by time": (TIDY + rows("#,3,3#,5#,1,0\n#,1,1#,,,\n#,2,2#,4#,1,0"), NUMBERED),
    "tidy by car": (
        TIDY + rows("#,red,1#,,,") + rows("#,blue,2#,4#,1,0") + rows("#,green,3#,5#,1,0"),
        ("red", "blue", "green"),
    ),
    "tidy, in the order of the alphabet": (
        TIDY + rows("#,f10,3#,5#,1,0\n#,f2,2#,4#,1,0\n#,lead,1#,,,"),
        ("lead", "f2", "f10"),
    ),
    "tidy, leader last": (
        TIDY + rows("#,follower 2,3#,5#,1,0\n#,follower 1,2#,4#,1,0\n#,leader,1#,,,"),
        ("leader", "follower 1", "follower 2"),
    ),
}


@pytest.mark.parametrize(("text", "names"), LOGS.values(), ids=LOGS)
def test_every_layout_gives_the_same_log(write, text, names):
    log = read_platoon_log(write(text))
    assert log.names == names
    assert_array_equal(log.time, [0, 1, 2])
    assert_array_equal(log.speed, SPEED)
    assert_array_equal(log.gap, GAP)
    assert_array_equal(read_speed_trace(write(text)).speed, [10, 11, 12])


def test_chosen_cars_keep_only_the_gaps_between_neighbours(write):
    log = read_platoon_log(write(OPENACC), speed_column="Speed2,Speed3")
    assert (log.names, log.gap[0, 1]) == (("B", "C"), 50)
    log = read_platoon_log(write(OPENACC), speed_column=["Speed1", "4"])
    assert log.names == ("A", "C")
    assert np.isnan(log.gap).all()


def test_cars_without_an_order_are_listed_by_the_user(write):
    path = write("t,audi speed m/s,tesla speed m/s\n" + rows("#,2#,1#"))
    with pytest.raises(InputError, match=r"--speed-column.*leader first"):
        read_platoon_log(path)
    log = read_platoon_log(path, speed_column="tesla speed,audi speed")
    assert (log.names, log.speed[0].tolist()) == (("tesla", "audi"), [10, 20])


@pytest.mark.parametrize(("name", "expected"), [("gap", 0.0), ("radar", NAN)])
def test_zero_is_a_collision_in_a_gap_and_no_reading_in_a_range(write, name, expected):
    log = read_platoon_log(write(f"m/s\nt,v1,v2,{name}\n0,5,5,3\n1,5,5,0\n"))
    assert_array_equal(log.gap[:, 1], [3, expected])


@pytest.mark.parametrize(("name", "expected"), [("gap [ft]", 3.048), ("gap", NAN)])
def test_gaps_beside_mph_need_their_own_unit(write, name, expected):
    log = read_platoon_log(write(f"t,v1 mph,v2 mph,{name}\n0,5,5,10\n1,5,5,10\n"))
    assert log.gap[0, 1] == pytest.approx(expected, nan_ok=True)
    assert any("'gap" in note for note in log.notes)


@pytest.mark.parametrize("name", ["gap_deviation", "delta_gap", "gap_ms", "radar_azimuth"])
def test_a_column_about_the_gap_is_not_the_gap(write, name):
    assert np.isnan(read_platoon_log(write(f"m/s\nt,v1,v2,{name}\n0,5,5,1\n1,5,5,-1\n")).gap).all()


def test_gaps_that_may_lie_behind_their_cars_are_not_read(write):
    log = read_platoon_log(write("m/s\nt,v0,v1,v2,gap0,gap1,gap2\n" + rows("#,1#,2#,3#,4#,5#,")))
    assert np.isnan(log.gap).all()
    assert any("whose gap it is is unclear" in note for note in log.notes)


def test_nothing_is_resampled_or_clipped(write):
    log = read_platoon_log(write(TIDY + "0,1,5\n0.4,2,-1\n1,1,6\n1.4,2,\n2,1,7\n2.4,2,2\n"))
    assert_array_equal(log.time, [0, 0.4, 1, 1.4, 2, 2.4])
    assert_array_equal(log.speed.T, [[5, NAN, 6, NAN, 7, NAN], [NAN, -1, NAN, NAN, NAN, 2]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Time,Speed1,Speed2\n" + rows("#,1#,2#"), {}, "--speed-unit"),
        (OPENACC, {"speed_unit": "mph"}, "OpenACC.* but --speed-unit says mph"),
        ("m/s\nt1,v1,t2,v2\n" + rows("#,1#,#.5,2#"), {}, "time column of its own"),
        ("t,who,v m/s\n" + rows("#,a,1#\n#,b,2#"), {}, "several cars.*'vehicle'"),
        (TIDY + rows("#,audi,2#,4#\n#,bmw,1#,"), {}, "audi comes first, but bmw seems to lead"),
        (TIDY + rows("#,1,1#\n#,2,2#\n#,,3#"), {}, "line 4.*names no vehicle"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_platoon_log(write(text), **options)


def test_openacc_field_log(shared_data):
    log = read_platoon_log(shared_data / "openacc_zalazone_dynamic_part7.csv")
    assert log.speed.shape == (990, 6)
    assert log.names[:2] == ("SMART_TARGET", "MERCEDES_GLE450")
    assert log.speed.std(axis=0, ddof=1).round(2).tolist() == [0.58, 0.81, 0.91, 1.05, 1.12, 1.06]
    assert log.speed.min(axis=0).round(2).tolist() == [4.36, 3.79, 2.93, 3.17, 2.92, 3.51]
    assert_array_equal(log.gap[0].round(2), [NAN, 13.65, NAN, NAN, NAN, 13.6])


def test_carma_field_log(shared_data):
    path = shared_data / "carma_platoon_data6.csv"
    log = read_platoon_log(path)
    assert log.speed.shape == (3000, 5)
    # The row for 299.9 s stands six lines above the last one, which is for 299.8 s.
    assert log.time == pytest.approx(np.arange(3000) / 10)
    assert (np.nanmin(log.speed), round(np.nanmax(log.speed))) == (0, 27)
    assert np.nanmin(log.gap) > 4
    assert any("backwards in 4 places" in note for note in log.notes)
    by_gps = read_platoon_log(path, speed_column="GPS_CARMA_speed")
    assert by_gps.speed.max(axis=0).round(2).tolist() == [26.87, 26.82, 26.95, 26.94, 26.86]
    assert_array_equal(by_gps.gap, log.gap)
