"""The beacons that are on their way in an offline run."""

from __future__ import annotations

from platoon_cacc.core.control.peers import Motion, Peer
from platoon_cacc.core.loop import link_ticks
from platoon_cacc.core.world.link import Link
from platoon_cacc.scenario.build import build_link
from platoon_cacc.scenario.model import Scenario


class Inbox:
    """A link into one follower, and what is due on each coming tick, in a ring."""

    held: float  # the newest command that has arrived
    arrived: float  # when
    link: Link
    _sent: int  # the tick on which that one left
    _due_sent: list[int]
    _due_command: list[float]
    _mask: int

    def __init__(self, scenario: Scenario, number: int) -> None:
        link = scenario.member(number).link
        size = 1 << link_ticks(link.delay + link.jitter, scenario.control_period).bit_length()
        self.link, self.held, self.arrived, self._sent = build_link(scenario, number), 0.0, 0.0, 0
        self._due_sent, self._due_command, self._mask = [0] * size, [0.0] * size, size - 1

    def send(self, tick: int, now: float, command: float, position: float) -> int:
        """The slot in which it will arrive, or -1 if it is lost. `position` is the receiver's."""
        beacon = self.link.transmit(now, command, position)
        if not beacon.delivered:
            return -1
        slot = (tick + beacon.ticks) & self._mask
        self._due_sent[slot], self._due_command[slot] = tick, beacon.command
        return slot

    def collect(self, tick: int, now: float) -> int:
        """The slot of the beacon that arrives on this tick, or -1 if no newer one does."""
        slot = tick & self._mask
        if self._due_sent[slot] <= self._sent:
            return -1
        self._sent, self.held, self.arrived = self._due_sent[slot], self._due_command[slot], now
        return slot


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
            peer.hear(
                Motion(self.held, self._speeds[at], self._accelerations[at], self._positions[at])
            )
