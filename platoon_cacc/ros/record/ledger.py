"""Knows how much of a run in lockstep has been recorded. This module needs no ROS."""

from __future__ import annotations

from platoon_cacc.core.loop import link_ticks


class Ledger:
    """In lockstep it is known which messages each tick brings, so a missing one shows."""

    def __init__(self, control_period: float, beacon_ticks: int) -> None:
        self._period, self._beacon_ticks = control_period, beacon_ticks
        self._next: dict[str, int] = {}  # by topic, the tick of its next message
        self._stride: dict[str, int] = {}
        self._promised: dict[
            tuple[int, int], int
        ] = {}  # by link and sequence, when it is passed on
        self._early: set[tuple[int, int]] = set()

    def expect(self, topic: str, with_beacons: bool) -> None:
        """A topic has a message on every tick, or one for every beacon."""
        self._stride[topic] = self._beacon_ticks if with_beacons else 1
        self._next[topic] = self._beacon_ticks if with_beacons else 0

    def count(self, topic: str) -> None:
        self._next[topic] += self._stride[topic]

    def reached(self, source: str, tick: int) -> None:
        """A source that skips ticks keeps its order, so it is complete up to its newest message.

        Announce it with the tick -1.
        """
        self._next[source] = tick + 1

    def promise(self, link: int, sequence: int, delay: float) -> None:
        """The relay will deliver this beacon, at the end of the tick before it is due."""
        if (link, sequence) in self._early:
            self._early.remove((link, sequence))
        else:
            due = sequence * self._beacon_ticks + link_ticks(delay, self._period)
            self._promised[link, sequence] = due - 1

    def delivery(self, link: int, sequence: int) -> None:
        if self._promised.pop((link, sequence), None) is None:
            self._early.add((link, sequence))

    def complete_ticks(self) -> int:
        return min([*self._next.values(), *self._promised.values()])
