import numpy as np
import pytest

from platoon_cacc.core.world.link import Link
from platoon_cacc.core.world.settings import FalseBeacons, LinkSettings, Window, Zone


def sent(link, beacons, command=lambda time: 0.0, key=(0, 1)):
    """Transmissions at 20 Hz, to a receiver that drives at 10 m/s."""
    link, times = Link(link, key, 0.01), [k * 0.05 for k in range(1, beacons + 1)]
    return [link.transmit(time, command(time), 10 * time) for time in times]


def delivered(links, beacons, **more):
    """A column for each link."""
    each = [sent(link, beacons, key=(0, i + 1), **more) for i, link in enumerate(links)]
    return np.array([[beacon.delivered for beacon in column] for column in each]).T


def outages(column):
    return np.diff(np.flatnonzero(np.r_[True, column])) - 1


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"dropouts": 0}, "111111111111"),
        ({"dropouts": 1}, "010101010101"),
        ({"dropouts": 5}, "000001000001"),
        ({"model": "pattern", "pattern": "110 00"}, "110001100011"),
        ({"dropouts": 0, "blackouts": (Window(0.15, 0.3), Window(0.55))}, "110001111100"),
        ({"dropouts": 1, "blackouts": (Window(0.15, 0.3),)}, "010001010101"),
        ({"dropouts": 0, "zones": (Zone(1.2, 3.2),)}, "110000111111"),
        ({"dropouts": 0, "braking_jam": 0.15}, "111000111111"),
    ],
)
def test_which_beacons_pass(settings, expected):
    passed = delivered([LinkSettings(**settings)], 12, command=lambda time: -2.0 * (time > 0.19))
    assert "".join(str(int(one)) for one in passed[:, 0]) == expected


def test_bursts_take_every_length_up_to_the_most_equally_often():
    passed = delivered([LinkSettings(model="bursts", dropouts=4)] * 20, 1500)
    lengths = np.concatenate([outages(column) for column in passed.T])
    assert np.bincount(lengths) / len(lengths) == pytest.approx([0.2] * 5, abs=0.02)


def test_independent_losses_are_independent_in_time_and_between_links():
    lost = ~delivered([LinkSettings(model="independent", loss_probability=0.3)] * 40, 1000)
    assert lost.mean() == pytest.approx(0.3, abs=0.01)
    assert (lost[1:] & lost[:-1]).mean() == pytest.approx(0.09, abs=0.01)
    assert (lost[:, 1:] & lost[:, :-1]).mean() == pytest.approx(0.09, abs=0.01)


def test_gilbert_elliott_has_its_stationary_loss_and_burst_length():
    link = LinkSettings(model="gilbert_elliott", good_to_bad=0.05, bad_to_good=0.2)
    passed = delivered([link] * 40, 2000)
    lengths = np.concatenate([outages(column) for column in passed.T])
    assert 1 - passed.mean() == pytest.approx(0.05 / 0.25, abs=0.015)
    assert lengths[lengths > 0].mean() == pytest.approx(1 / 0.2, rel=0.05)


@pytest.mark.parametrize(
    ("lie", "expected"),
    [
        ({"kind": "constant", "value": -8}, [-8, -8, -8]),
        ({"kind": "offset", "value": 0.5}, [3.5, 4.5, 5.5]),
        ({"kind": "ramp", "value": 10, "limit": 0.8}, [3, 4.5, 5.8]),
        ({"kind": "scaled", "value": 4.5}, [13.5, 18, 20]),
        ({"kind": "frozen"}, [2, 2, 2]),
        ({"kind": "replayed", "value": 0.1}, [1, 2, 3]),
        ({"kind": "constant", "value": 9, "field": "speed"}, [3, 4, 5]),
    ],
)
def test_a_lie_lasts_from_its_start_to_its_end(lie, expected):
    link = LinkSettings(false_beacons=(FalseBeacons(start=0.15, end=0.3, **lie),))
    commands = [beacon.command for beacon in sent(link, 6, command=lambda time: 20 * time)]
    assert commands == pytest.approx([1, 2, *expected, 6])


def test_a_random_lie_spans_its_range():
    link = LinkSettings(false_beacons=(FalseBeacons(start=0, kind="random", value=2),))
    commands = [beacon.command for beacon in sent(link, 500, command=lambda _: 1.0)]
    assert (min(commands), max(commands)) == pytest.approx((-1, 3), abs=0.05)


def test_jitter_spans_its_range():
    beacons = sent(LinkSettings(delay=0.02, jitter=0.03), 300)
    assert {beacon.ticks for beacon in beacons} == {3, 4, 5}
    assert all(0.02 <= beacon.delay < 0.05 for beacon in beacons)


def test_dropouts_change_while_running():
    link = Link(LinkSettings(model="independent"), (0, 1), 0.01)
    passed = []
    for dropouts in (2, 0, 3):
        link.losses.set_dropouts(dropouts)
        passed += [link.transmit(0, 0, 0).delivered for _ in range(4)]
    assert "".join(str(int(one)) for one in passed) == "001011110001"
