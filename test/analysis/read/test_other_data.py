import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.read import read_run, read_runs
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

OPENACC = "openacc_zalazone_dynamic_part7.csv"


@pytest.fixture
def speed_bag(write_bag, types):
    def write(amplitudes):
        vector = types.types["geometry_msgs/msg/Vector3"]
        rows = []
        for topic, amplitude in amplitudes.items():
            for time in np.arange(200) / 10:
                linear = vector(10 + amplitude * np.sin(np.pi * time / 5), 0, 0)
                twist = types.types["geometry_msgs/msg/Twist"](linear, vector(0, 0, 0))
                kind = "geometry_msgs/msg/TwistStamped"
                rows.append((topic, kind, 1000 + time, 1000 + time, {"twist": twist}))
        return write_bag(rows)

    return write


def test_openacc_cars_amplify_and_ours_behind_the_same_leader_do_not(shared_data):
    metrics = measure(read_run(shared_data / OPENACC))
    spreads = [each.speed_std for each in metrics.vehicles]
    assert spreads == pytest.approx([0.58, 0.81, 0.91, 1.05, 1.12, 1.06], abs=0.005)
    lowest = [each.speed_min for each in metrics.vehicles]
    assert lowest == pytest.approx([4.36, 3.79, 2.93, 3.17, 2.92, 3.51], abs=0.005)
    assert (metrics.growth.measure, metrics.growth.amplifying) == ("speed", True)

    scenario = load_scenario(leader=shared_data / OPENACC, vehicles=6, dropouts=5)
    ours = measure(from_trace(simulate(scenario), scenario))
    assert not ours.growth.amplifying
    assert ours.extreme("speed_amplification")[0] < 1


def test_carma_radar_zeros_are_no_collisions(shared_data):
    metrics = measure(read_run(shared_data / "carma_platoon_data6.csv"))
    assert (len(metrics.vehicles), metrics.collisions) == (5, 0)
    assert metrics.duration == pytest.approx(299.8, abs=0.11)
    assert metrics.extreme("speed_max")[0] == pytest.approx(27, abs=0.5)
    assert not metrics.growth.amplifying  # the spreads differ only by the staggered start
    assert any("backwards" in note for note in metrics.notes)


def test_a_single_cars_bag(shared_data):
    metrics = measure(read_run(shared_data / "uf_car"))
    (car,) = metrics.vehicles
    assert (car.speed_min, car.speed_max) == pytest.approx((-0.565, 1.225), abs=0.001)
    assert metrics.duration == pytest.approx(114.3, abs=0.05)
    assert (metrics.collisions, metrics.growth) == (None, None)


def test_numbered_speed_topics_make_a_platoon(speed_bag):
    bag = speed_bag({"/car10/velocity": 3, "/car1/velocity": 1, "/car2/velocity": 2})
    ratios = [each.speed_amplification for each in measure(read_run(bag)).vehicles[1:]]
    assert ratios == pytest.approx([2, 1.5])
    turned = measure(read_run(bag, topic="/car2/velocity, /car1/velocity"))
    assert turned.vehicles[1].speed_amplification == pytest.approx(0.5)


@pytest.mark.parametrize("names", [("gps", "wheels"), ("gps1", "gps2"), ("wheel_0", "wheel_1")])
def test_two_sensors_on_one_car_are_not_a_platoon(speed_bag, names):
    bag = speed_bag({f"/{name}/velocity": 1 for name in names})
    with pytest.raises(InputError, match=r"several topics hold a speed.*--topic"):
        read_run(bag)
    with pytest.raises(InputError, match="twice"):
        read_run(bag, topic="/gps/velocity,/gps/velocity")


def test_a_foreign_bag_that_was_cut_short_says_so_in_its_verdict(speed_bag):
    (data,) = speed_bag({"/odom/velocity": 1}).glob("*.mcap")
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 2])
    assert "not whole" in read_run(data).missing[0]


def test_a_long_table_with_times_of_each_cars_own(tmp_path):
    lines = ["time [s],vehicle,speed [m/s]"]
    for car, offset in ((1, 0.0), (2, 0.03)):
        for time in np.arange(300) / 10 + offset:
            lines.append(f"{time:.2f},{car},{10 + car * np.sin(np.pi * time / 5):.5f}")
    (tmp_path / "log.csv").write_text("\n".join(lines))
    follower = measure(read_run(tmp_path / "log.csv")).vehicles[1]
    assert follower.speed_amplification == pytest.approx(2, rel=0.01)
    assert follower.acceleration_max == pytest.approx(2 * np.pi / 5, rel=0.01)


def test_runs_with_one_name_are_told_apart(tmp_path):
    (tmp_path / "log.csv").write_text("time [s],speed [m/s]\n0,1\n1,2\n2,3\n")
    assert [each.name for each in read_runs([tmp_path / "log.csv"] * 2)] == ["log (1)", "log (2)"]
