"""One made-up file for each way in which field logs were misread, from the file to the verdict."""

from pathlib import Path

import pytest

from platoon_cacc import api
from platoon_cacc.data.speed_trace import read_speed_trace

LOGS = Path(__file__).parent / "field_logs"
SI = {"speed_unit": "m/s"}
NO_TIME = {"speed_column": "1,2", "gap_column": 3, **SI}


def analyze(name, **how):
    return api.analyze(LOGS / name, **how)


def ratios(run):
    return [each.speed_amplification for each in run.metrics.vehicles[1:]]


def names(run):
    return [each.name for each in run.vehicles]


@pytest.mark.parametrize(
    ("name", "how", "cars", "duration", "first_speed"),
    [
        ("counter_plain_time.csv", {"speed_column": 3, "time_column": 2, **SI}, 1, 10, 15),
        ("counter_gps_time.xlsx", {"speed_column": 5, **SI}, 2, 10, 15),
        ("no_time_column.csv", {"sample_period": 0.1, **NO_TIME}, 2, 5.9, 15),
        ("no_time_column.csv", {"frame_rate": 20, **NO_TIME}, 2, 2.95, 15),
        ("gps_week_header.csv", SI, 1, 29, 15),
        ("rosbag_to_csv_time.csv", {}, 1, 19, 15),
        ("accel_beside_speed.csv", {}, 1, 19, 0),
        ("plexe_export.csv", {}, 3, 29.5, 15),
        ("several_trajectories.csv", {"rows": "Trajectory_ID=1"}, 2, 3.9, 20),
        ("several_trajectories.csv", {"rows": "Trajectory_ID=2"}, 2, 3.9, 25),
        ("ngsim_native.csv", {}, 3, 19.9, 45 * 0.3048),
        ("highd_tracks.csv", {}, 2, 7.96, 13),
        ("ros2_echo.csv", {}, 1, 9.9, 15),
        ("omnet.vec", SI, 2, 4.9, 15),
    ],
)
def test_cars_duration_and_leader(name, how, cars, duration, first_speed):
    run = analyze(name, **how)
    assert (len(run.vehicles), run.metrics.duration) == (cars, pytest.approx(duration))
    assert run.vehicles[0].speed.value[0] == pytest.approx(first_speed)
    trace = read_speed_trace(LOGS / name, **how)
    assert trace.time.tolist() == run.vehicles[0].speed.time.tolist()
    assert trace.speed.tolist() == run.vehicles[0].speed.value.tolist()


@pytest.mark.parametrize(
    ("name", "how", "asks"),
    [
        ("counter_plain_time.csv", {"speed_column": 3, **SI}, "--time-column"),
        ("no_time_column.csv", SI, "--sample-period"),
        ("no_time_column.csv", {"speed_column": "1,2", **SI}, "--sample-period"),
        ("several_trajectories.csv", {}, "holds 1, 2; choose with --rows 'Trajectory_ID=1'"),
        ("omnet.vec", {}, "--speed-unit"),
    ],
)
def test_what_a_file_does_not_say_is_asked_for(name, how, asks):
    with pytest.raises(api.InputError, match=asks):
        analyze(name, **how)


def test_no_ratio_is_taken_across_missing_cars():
    run = analyze("openacc_missing_cars.csv")
    assert names(run) == ["CAR_A", "CAR_B", "CAR_E"]
    assert ratios(run) == [pytest.approx(1.03, abs=0.005), None]


def test_a_partly_logged_leader_hides_no_growth():
    run = analyze("openacc_leader_partly_logged.csv")
    assert ratios(run)[1:] == pytest.approx([1.3, 1.3], abs=0.01)
    assert run.metrics.growth.amplifying


def test_an_overlap_between_standing_cars_is_no_collision():
    metrics = analyze("openacc_parked_overlap.csv").metrics
    assert metrics.collisions == 0
    assert abs(metrics.vehicles[1].harmless_overlap) == pytest.approx(0.2)


def test_identical_cars_that_enter_in_turn_do_not_amplify():
    for ratio in ratios(analyze("sumo_inserted.csv", **SI)):
        assert ratio is None or ratio == pytest.approx(1, abs=0.01)


def test_a_lone_cars_gap_is_kept():
    assert analyze("spacegap.csv", **SI).metrics.vehicles[0].gap_min == pytest.approx(16.1)


def test_plexes_marker_is_no_gap_but_its_overlaps_are_collisions():
    metrics = analyze("plexe_export.csv").metrics
    assert [each.gap_min for each in metrics.vehicles] == [None, -0.9, -0.9]
    assert metrics.collisions == 2


def test_an_acceleration_is_not_taken_for_the_speed():
    top = analyze("accel_beside_speed.csv").metrics.vehicles[0].speed_max
    assert top == pytest.approx(38 * 0.44704)


@pytest.mark.parametrize("trip", [1, 2])
def test_either_trip_has_its_gap(trip):
    run = analyze("several_trajectories.csv", rows=f"Trajectory_ID={trip}")
    assert run.metrics.vehicles[1].gap_min == 14


def test_ngsim_is_ordered_by_predecessor_and_its_headway_is_no_gap():
    run = analyze("ngsim_native.csv")
    assert names(run) == ["vehicle 12", "vehicle 7", "vehicle 9"]
    assert ratios(run) == pytest.approx([1.3, 1.3], abs=0.01)
    assert run.metrics.vehicles[1].gap_min == pytest.approx((60 - 15) * 0.3048)


def test_highd_cars_drive_forward():
    metrics = analyze("highd_tracks.csv").metrics
    assert min(each.speed_min for each in metrics.vehicles) > 12
    assert ([each.gap_min for each in metrics.vehicles], metrics.collisions) == ([None, 25], 0)


def test_openacc_field_log_with_two_cars_missing(shared_data):
    run = api.analyze(shared_data / "openacc_zalazone_handling_part9.csv")
    cars = run.metrics.vehicles
    spreads = [each.speed_std for each in cars]
    assert spreads == pytest.approx([4.67, 4.90, 4.89, 4.97, 4.89, 4.81, 4.81], abs=0.006)
    assert names(run)[:3] == ["MAZDA_3", "AUDI_E_TRON", "BMW_I3"]
    across_the_hole, *neighbours = ratios(run)
    assert across_the_hole is None
    assert max(neighbours) == pytest.approx(1.02, abs=0.01)
    assert [each.collision_time for each in cars] == [None] * 7
    overlaps = sorted(abs(each.harmless_overlap) for each in cars if each.harmless_overlap)
    assert overlaps == pytest.approx([0.13, 0.52], abs=0.005)
