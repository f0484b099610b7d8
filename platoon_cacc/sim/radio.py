"""The beacons that are on their way in an offline run."""

from __future__ import annotations

from platoon_cacc.core.control.link.peers import Motion, Peer
from platoon_cacc.core.control.link.receiver import BeaconReceiver, is_accepted
from platoon_cacc.core.loop import link_ticks
from platoon_cacc.core.world.link import Link
from platoon_cacc.scenario.build import build_link
from platoon_cacc.scenario.model import Scenario


class Inbox:
    """A link into one follower, and what is due on each coming tick, in a ring."""

    receiver: BeaconReceiver
    link: Link
    _sequence: int  # of the last that was sent
    _beacon_period: float
    _due_sequence: list[int]  # 0 where none is due
    _due_command: list[float]
    _mask: int

    def __init__(self, scenario: Scenario, number: int) -> None:
        link = scenario.member(number).link
        size = 1 << link_ticks(link.delay + link.jitter, scenario.control_period).bit_length()
        setup, self.link = scenario.setups[number], build_link(scenario, number)
        self._sequence, self._beacon_period = 0, setup.controller.beacon_period
        self.receiver = BeaconReceiver(0, self._beacon_period, 0.0, setup.initial_beacon)
        self._due_sequence, self._due_command, self._mask = [0] * size, [0.0] * size, size - 1

    def send(self, tick: int, now: float, command: float, position: float) -> int:
        """The slot in which it will arrive, or -1 if it is lost. `position` is the receiver's."""
        beacon = self.link.transmit(now, command, position)
        self._sequence += 1
        if not beacon.delivered:
            return -1
        slot = (tick + beacon.ticks) & self._mask
        self._due_sequence[slot], self._due_command[slot] = self._sequence, beacon.command
        return slot

    def collect(self, tick: int, now: float) -> int:
        """The slot of the beacon that arrives on this tick, or -1 if none is accepted."""
        slot = tick & self._mask
        sequence, self._due_sequence[slot] = self._due_sequence[slot], 0
        if sequence == 0:
            return -1
        stamp = sequence * self._beacon_period
        verdict = self.receiver.offer(now, 0, sequence, stamp, self._due_command[slot])
        return slot if is_accepted(verdict) else -1


class MotionInbox(Inbox):
    """The same for what a vehicle says of its motion. It meets the same fate as the beacon."""

    _speeds: list[float]
    _accelerations: list[float]
    _positions: list[float]

    def __init__(self, scenario: Scenario, number: int) -> None:
        super().__init__(scenario, number)
        self._speeds, self._accelerations, self._positions = (
            [0.0] * (self._mask + 1) for _ in "123"
        )

    def send_motion(self, tick: int, now: float, motion: Motion, position: float) -> None:
        speed = self.link.forged_speed(now, motion.speed)
        slot = self.send(tick, now, motion.command, position)
        if slot >= 0:
            self._speeds[slot], self._accelerations[slot] = speed, motion.acceleration
            self._positions[slot] = motion.position

    def deliver(self, tick: int, now: float, peer: Peer) -> None:
        at = self.collect(tick, now)
        if at >= 0:
            held = self.receiver.held
            peer.hear(Motion(held, self._speeds[at], self._accelerations[at], self._positions[at]))
