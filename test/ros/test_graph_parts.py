"""The parts of the graph that need no ROS."""

import pytest

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.ros.bench.traffic import Traffic
from platoon_cacc.ros.domain import claim_domain
from platoon_cacc.ros.record.ledger import Ledger
from platoon_cacc.scenario.build import build_road
from platoon_cacc.scenario.load import load_scenario


def test_a_chosen_domain_is_honoured_unless_it_is_taken(ros_domain, monkeypatch):
    with claim_domain() as other:
        assert other.number != ros_domain and str(ros_domain) in other.note
    with pytest.raises(RunError, match=f"another run .* ROS_DOMAIN_ID={ros_domain}"):
        claim_domain(networked=True)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(other.number))
    with claim_domain(networked=True) as again:
        assert again.environment == {"ROS_DOMAIN_ID": str(other.number)}
    monkeypatch.setenv("ROS_DOMAIN_ID", "233")
    with pytest.raises(InputError, match="from 0 to 232"):
        claim_domain()


@pytest.mark.parametrize("overtakes", [False, True])
def test_a_tick_is_not_complete_while_a_delivery_is_missing(overtakes):
    ledger = Ledger(0.01, 5)
    ledger.expect("state", with_beacons=False)
    ledger.expect("link", with_beacons=True)
    for _ in range(20):
        ledger.count("state")
    assert ledger.complete_ticks() == 5
    if overtakes:
        ledger.delivery(1, 1)
    ledger.count("link")
    ledger.promise(1, 1, delay=0.03)
    if not overtakes:
        assert ledger.complete_ticks() == 7
        ledger.delivery(1, 1)
    assert ledger.complete_ticks() == 10


def test_a_source_that_skips_ticks_is_complete_up_to_its_newest_message():
    ledger = Ledger(0.01, 5)
    ledger.expect("state", with_beacons=False)
    ledger.reached("guarantee", -1)
    for _ in range(20):
        ledger.count("state")
    assert ledger.complete_ticks() == 0
    ledger.reached("guarantee", 7)
    assert ledger.complete_ticks() == 8


def traffic_of(tmp_path, text):
    (tmp_path / "scenario.yaml").write_text(text)
    scenario = load_scenario(tmp_path / "scenario.yaml")
    road = build_road(scenario)
    return Traffic(scenario, road), road


@pytest.mark.parametrize(("braking", "plain"), [(0, False), (-8, False), (0, True)])
def test_a_vehicle_with_a_quiet_controller_stops_clear(braking, plain, tmp_path):
    traffic, road = traffic_of(
        tmp_path,
        f"{{vehicles: 2, plain: {plain}, vehicle: {{actuator_delay: 0.1}}, leader: "
        f"{{initial_speed: 30, commands: [{{start: 0, end: 9, acceleration: {braking}}}]}}}}",
    )
    traffic.command(1, 0.0, 1.0)
    hardest = 0.0
    for tick in range(2000):
        road.sense(1)
        assert road.gaps[1] > 0.5 and road.plants[1].speed >= 0
        hardest = min(hardest, road.plants[1].acceleration)
        traffic.leader_command()
        traffic.advance(tick * 0.01)
    assert traffic.quiet(20.0) == {1}
    assert road.plants[1].speed < 0.01
    assert braking or hardest == pytest.approx(-3)


def test_real_vehicles_take_the_places_that_they_measure(tmp_path):
    traffic, road = traffic_of(tmp_path, "{vehicles: 3, external: [0, 1]}")
    for tick in range(101):
        traffic.measure(0, tick * 0.01, Reading(10.0, 0.0, 0.0, 0.0, False, 0.0))
        traffic.measure(1, tick * 0.01, Reading(10.0, 0.0, 30.0, 0.0, True, 0.0))
        traffic.measure(1, tick * 0.01, Reading(float("nan"), 0.0, 1.0, 0.0, True, 0.0))
        if tick == 0:
            traffic.line_up()
            road.sense(1), road.sense(2)
            assert road.gaps[1:] == [30, 16]
        else:
            traffic.advance(tick * 0.01)
    assert [plant.position for plant in road.plants[:2]] == pytest.approx(
        [10, 10 - 4 - 30], abs=0.11
    )
