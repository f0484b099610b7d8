import math
from dataclasses import replace

import pytest

from platoon_cacc.core.control.link.monitor import LinkMonitor


def listen(setup, seconds, own, target, held=lambda _: 0.0, age=lambda _: 0.0):
    monitor = LinkMonitor(setup, listens=True)
    times = (tick / 100 for tick in range(100 * seconds))
    return [monitor.update(t, True, own, target, held(t), age(t), math.nan) for t in times]


def test_trust_ends_past_the_certified_outage_and_returns_with_the_beacons(car, own, target):
    links = listen(car(), 8, own, target, age=lambda t: (t - 1) * (1 < t < 3))
    lost = [tick / 100 for tick, link in enumerate(links) if link.lost]
    assert (lost[0], lost[-1]) == pytest.approx((1 + 13.5 * 0.05, 3), abs=0.02)
    assert not any(link.contradicted for link in links)
    assert math.isnan(links[290].acceleration) and links[400].acceleration == 0
    shares = [links[tick].on_sensors for tick in (160, 180, 449, 610)]
    assert shares == pytest.approx([0, 1, 0.5, 0], abs=0.01)


def test_certified_jitter_is_not_taken_for_a_longer_outage(car):
    steady = car(supervisor={"trusted_dropouts": 12})
    claim = replace(steady.certificate, link_delay=0.06, link_delay_min=0.02, link_jitter=0.04)
    assert replace(steady, certificate=claim).link_timeout > 13 * 0.05 + 0.04 > steady.link_timeout


def test_beacons_that_return_count_once_they_agree_with_the_sensors(car, own, target):
    outage = {"age": lambda t: (t - 1) * (1 < t < 3)}
    links = listen(car(), 5, own, target, held=lambda t: -3.0 * (3 <= t < 3.5), **outage)
    assert max(tick for tick, link in enumerate(links) if link.lost) == 349
    links = listen(car(), 8, own, target, held=lambda t: -3.0 * (t >= 3), **outage)
    assert all(link.lost for link in links[200:]) and links[-1].contradicted


def test_the_wait_after_false_beacons_cannot_be_sat_out_in_a_jam(car, own, target):
    forged = {"held": lambda t: -3.0 * (1 < t < 3), "age": lambda t: (t - 3) * (3 < t < 13)}
    links = listen(car(), 22, own, target, **forged)
    assert links[299].contradicted and links[1400].contradicted and links[-1].trusted


@pytest.mark.parametrize(("speed", "found"), [(25, True), (0.5, True), (0, False)])
def test_false_braking_is_detected_unless_the_vehicle_stands(car, own, target, speed, found):
    own = own._replace(speed=speed, radar_speed=speed)
    target = target._replace(speed=speed, steady_speed=speed)
    last = listen(car(), 4, own, target, held=lambda t: -5.0 * (t > 2))[-1]
    assert last.contradicted == found != last.trusted


def test_nothing_is_held_against_the_beacons_of_a_lost_target(car, own, target):
    last = listen(car(), 5, own, target._replace(lost=True), held=lambda _: -3.0)[-1]
    assert last.trusted and last.acceleration == pytest.approx(-3, abs=0.01)


def test_braking_that_is_heard_of_late_is_made_up_for(car, own, target):
    def speed_lost(outage):
        late = {
            "held": lambda t: -3.0 * (t >= 1 + outage),
            "age": lambda t: (t - 0.95) * (1 <= t < 1 + outage),
        }
        links = listen(car(), 6, own, target._replace(lost=True), **late)
        return sum(link.acceleration for link in links) / 100

    assert speed_lost(0.6) == pytest.approx(speed_lost(0.0), abs=0.2)


def test_a_vehicle_at_rest_on_a_slope_is_taken_to_hold_against_it(car, own, target):
    own, stopped = own._replace(load=-1.2), target._replace(speed=0.0, steady_speed=0.0)
    assert [listen(car(), 1, own, each)[0].command for each in (stopped, target)] == [-1.2, 0]
