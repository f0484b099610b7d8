import math

import pytest

from platoon_cacc.core.control.link.receiver import BeaconReceiver, Verdict

OFFSET = 1.7e9  # the sender's clock, less ours


def gate_after(beacons, first=1):
    gate = BeaconReceiver(sender=2, beacon_period=0.05)
    for k in range(1, beacons + 1):
        sequence = (first + k - 1) % 2**32
        assert gate.offer(k * 0.05, 2, sequence, OFFSET + k * 0.05, 1.0) is Verdict.ACCEPTED
    return gate


@pytest.mark.parametrize(
    ("now", "sender", "sequence", "stamp", "command", "verdict"),
    [
        (1.05, 2, 21, 1.05, -3, Verdict.ACCEPTED),
        (61.0, 2, 1220, 61.0, -3, Verdict.ACCEPTED),  # after a long outage
        (1.05, 3, 21, 1.05, -3, Verdict.WRONG_SENDER),
        (1.05, 2, 21, 1.05, math.nan, Verdict.ABSURD),
        (1.05, 2, 21, 1.05, -500, Verdict.ABSURD),
        (1.05, 2, 20, 1.0, -3, Verdict.DUPLICATE),
        (1.05, 2, 19, 0.95, -3, Verdict.REORDERED),
        (3.0, 2, 21, 1.05, -3, Verdict.STALE),
        (4.0, 2, 1, 4.0, -3, Verdict.RESYNCHRONISED),  # the sender restarted
        (1.05, 2, 21, 3600, -3, Verdict.RESYNCHRONISED),  # its clock jumped
        (1.05, 2, 21, -3600, -3, Verdict.RESYNCHRONISED),
    ],
)
def test_the_next_beacon(now, sender, sequence, stamp, command, verdict):
    gate = gate_after(20)
    assert gate.offer(now, sender, sequence, OFFSET + stamp, command) is verdict
    expected = (-3, 0) if verdict.accepted else (1, now - 1)
    assert (gate.held, gate.age(now)) == pytest.approx(expected)


def test_the_numbers_may_wrap():
    assert gate_after(20, first=2**32 - 10).age(1.0) == 0


def test_a_queue_of_old_beacons_is_refused_until_it_catches_up():
    gate = gate_after(20)
    fresh = [k for k in range(21, 101) if gate.offer(5.0, 2, k, OFFSET + k * 0.05, 0).accepted]
    assert fresh == list(range(90, 101))


def test_lateness_that_builds_up_slowly_is_noticed():
    gate = gate_after(20)
    verdicts = [gate.offer(1 + k * 0.07, 2, 20 + k, OFFSET + 1 + k * 0.05, 0) for k in range(1, 30)]
    assert verdicts.index(Verdict.STALE) == 25


@pytest.mark.parametrize(("sequence", "stamp"), [(1, -OFFSET), (21, 1.05)], ids=["reboot", "pause"])
def test_a_sender_that_lost_both_its_clocks_is_accepted_once_it_is_steady(sequence, stamp):
    gate = gate_after(20)
    accepted = [
        gate.offer(8 + k * 0.05, 2, sequence + k, OFFSET + stamp + k * 0.05, 0).accepted
        for k in range(40)
    ]
    assert accepted == [False] * 20 + [True] * 20


def test_one_beacon_replayed_for_ever_is_never_accepted():
    gate = gate_after(20)
    assert not any(gate.offer(2 + k * 0.05, 2, 7, OFFSET + 0.35, 0).accepted for k in range(100))


def test_the_link_counts_as_lost_before_the_first_beacon():
    assert BeaconReceiver(0, 0.05).age(5.0) == math.inf
    assert BeaconReceiver(0, 0.05, start=0.0).age(5.0) == 5.0
