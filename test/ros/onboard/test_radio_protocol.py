"""Two stations on a made-up network, whose clocks differ."""

import hashlib
import hmac
import random
import struct

import pytest

from platoon_cacc.ros.onboard.radio_protocol import SIZE, Content, Fate, Station

KEY = bytes(range(32))
CLOCKS = {0: 5000.0, 1: 12.0, 2: 777_777.0}
WAY = 0.004  # s that a datagram takes


class Air:
    """Vehicle 1 listens to the leader, and vehicle 2 to both."""

    def __init__(self):
        self.time, self.sequence, self.jammed = 0.0, 0, set()
        self.waiting, self.captured, self.stations = [], [], {}
        self.heard = {number: [] for number in CLOCKS}
        for number in CLOCKS:
            self.restart(number)

    def restart(self, number, key=KEY, platoon=7):
        def send(to, datagram):
            self.captured.append((to, datagram))
            if to not in self.jammed:
                self.waiting.append((to, datagram))

        self.stations[number] = Station(key, platoon, number, range(number), send)

    def now(self, number):
        return self.time + CLOCKS[number]

    def inject(self, to, datagram):
        return self.stations[to].receive(self.now(to), datagram)

    def settle(self):
        while self.waiting:
            self.time += WAY
            arrived, self.waiting = self.waiting, []
            for to, datagram in arrived:
                self.heard[to] += filter(None, [self.inject(to, datagram)])

    def drive(self, beacons=1):
        for _ in range(beacons):
            self.time += 0.05
            self.sequence += 1
            for number, station in self.stations.items():
                station.call(self.now(number))
            self.settle()
            for number, station in self.stations.items():
                station.announce(self.now(number), self.content(number))
            self.settle()

    def content(self, number):
        return Content(self.sequence, 1_700_000_000_123_456_789, -1.5, 20.0, 0.25, 100.0 - number)

    def is_up(self):
        return [each.content for each in self.heard[1][-1:]] == [self.content(0)]


@pytest.fixture
def air():
    air = Air()
    air.drive(3)
    return air


def test_a_car_hears_each_of_its_sources_from_the_first_beacon_and_the_round_trip(air):
    assert [each.content.sequence for each in air.heard[1]] == [1, 2, 3]
    assert {each[:2] for each in air.heard[2][-2:]} == {(0, air.content(0)), (1, air.content(1))}
    assert air.heard[1][-1].round_trip == pytest.approx(2 * WAY, abs=1e-6)
    assert not air.heard[0]
    assert {fate for each in air.stations.values() for fate in each.fates} == {
        Fate.ACCEPTED,
        Fate.GREETING,
    }


def test_the_layout_is_the_documented_one(air):
    datagram = [each for to, each in air.captured if to == 1][-1]
    assert len(datagram) == SIZE == 108
    assert struct.unpack_from("!4sIHHB", datagram) == (b"PCR1", 7, 0, 1, 1)
    assert struct.unpack_from("!Iqdddd", datagram, 48) == air.content(0)
    assert datagram[92:] == hmac.digest(KEY, datagram[:92], hashlib.sha256)[:16]


def test_no_bit_can_be_changed_and_no_junk_is_taken(air):
    air.jammed = {1}
    air.drive()
    fresh = [each for to, each in air.captured if to == 1][-1]
    before, dice = air.stations[1].fates.copy(), random.Random(1)
    for bit in range(8 * SIZE):
        assert not air.inject(1, (int.from_bytes(fresh, "big") ^ 1 << bit).to_bytes(SIZE, "big"))
    for junk in (b"", fresh[:-1], fresh + b"\0", dice.randbytes(SIZE)):
        assert not air.inject(1, junk)
    assert air.stations[1].fates - before == {
        Fate.MALFORMED: 32 + 4,
        Fate.OTHER_PLATOON: 32,
        Fate.FORGED: 8 * SIZE - 64,
    }
    assert not air.inject(2, fresh) and air.stations[2].fates[Fate.MISDIRECTED] == 1
    assert air.inject(1, fresh)


@pytest.mark.parametrize(
    ("stranger", "fate"), [({"key": KEY[::-1]}, Fate.FORGED), ({"platoon": 8}, Fate.OTHER_PLATOON)]
)
def test_another_key_or_platoon_gets_no_answer(stranger, fate):
    air = Air()
    air.restart(1, **stranger)
    air.drive(5)
    assert not air.heard[1] and air.stations[0].fates[fate] == 5
    assert air.stations[0].listeners == {2}


@pytest.mark.parametrize("restarted", [(), (0,), (1,), (0, 1)])
@pytest.mark.parametrize("wait", [0.0, 0.3, 60.0])
def test_a_replay_is_never_taken_and_does_not_break_the_link(air, restarted, wait):
    old = list(air.captured)
    for number in restarted:
        air.restart(number)
    air.time += wait
    for _ in range(2):  # before the two have met again, and after
        assert not any(air.inject(to, datagram) for to, datagram in old)
        air.drive(2)
        assert air.is_up()
    assert air.stations[1].fates[Fate.REPLAYED] >= 6


def test_a_beacon_that_is_held_back_expires(air):
    air.jammed = {1}
    air.drive()
    air.time += 0.5
    assert not air.inject(1, [each for to, each in air.captured if to == 1][-1])


def test_beacons_go_on_while_the_way_back_is_jammed(air):
    air.jammed = {0}
    air.time += 600
    air.drive()
    assert air.is_up()


@pytest.mark.parametrize("step", [-3600, 3600])
def test_the_link_returns_after_one_computer_was_suspended(air, step, monkeypatch):
    monkeypatch.setitem(CLOCKS, 1, CLOCKS[1] + step)
    air.drive(2)
    assert air.is_up()


def test_a_flood_of_replays_draws_few_answers(air):
    air.time += 1
    to, old = air.captured[-1]
    air.captured.clear()
    for _ in range(1000):
        air.time += 1e-4
        air.inject(to, old)
    assert 1 <= len(air.captured) <= 5
