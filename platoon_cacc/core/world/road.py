"""The road and everything on it but the controllers and their radio."""

from __future__ import annotations

import math
from dataclasses import dataclass

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.declare import REQUIRED, setting
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.leader import Leader
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.core.world.settings import Window

MERGE_TIME = 2.0  # s in which a stranger's speed difference falls to 1/e


@dataclass(frozen=True, kw_only=True)
class CutIn(Window):
    """A stranger with no radio pulls in, falls in with the vehicle ahead, and leaves at `end`."""

    vehicle: int = setting(REQUIRED, "", "The follower in front of which it appears.", 1, 1e6)
    gap: float = setting(REQUIRED, "m", "The gap that it leaves that follower.", 0.01, 1000.0)
    speed_difference: float = setting(
        0.0, "m/s", "Its speed at first, less that of the vehicle ahead.", -30.0, 30.0
    )


class Stranger:
    """A cut-in's vehicle. It is placed by the vehicle ahead, with which it falls in."""

    follower: int
    _first: int
    _last: float
    _gap: float
    _period: float
    _difference: float
    _offset: float  # its rear bumper, from that of the vehicle ahead

    def __init__(self, event: CutIn, period: float) -> None:
        self.follower, self._period = event.vehicle, period
        self._first = ticks(event.start, period)
        self._last = ticks(event.end, period) if event.end else math.inf
        self._gap, self._difference, self._offset = event.gap, event.speed_difference, 0.0

    def intrude(
        self, tick: int, gap: float, rate: float, speed_ahead: float
    ) -> tuple[float, float]:
        """The gap and its rate: those given, unless the stranger is the nearest thing ahead."""
        if not self._first <= tick < self._last:
            return gap, rate
        if tick == self._first:
            self._offset = self._gap - gap
        difference = max(self._difference, -speed_ahead)
        if self._offset < 0:
            gap, rate = gap + self._offset, rate + difference
        self._offset += difference * self._period
        self._difference *= 1 - self._period / MERGE_TIME
        return gap, rate


class Road:
    """One platoon, by its vehicles' numbers; the leader is 0.

    Each tick is `sense` for every follower, `leader_command`, then `advance`.
    """

    tick: int
    plants: list[Plant]
    gaps: list[float]  # the truth, as of the last `sense`
    commands: list[float]  # what `advance` gives each vehicle
    _leader: Leader
    _sensors: list[Sensors]
    _strangers: list[Stranger]

    def __init__(
        self, plants: list[Plant], leader: Leader, sensors: list[Sensors], strangers: list[Stranger]
    ) -> None:
        self.tick, self.plants = 0, plants
        self.gaps, self.commands = [math.nan] * len(plants), [0.0] * len(plants)
        self._leader, self._sensors, self._strangers = leader, sensors, strangers

    def sense(self, number: int) -> Reading:
        """What a follower's sensors deliver on this tick."""
        own, ahead = self.plants[number], self.plants[number - 1]
        gap, rate = ahead.position - own.position - ahead.length, ahead.speed - own.speed
        for index in range(len(self._strangers)):
            if self._strangers[index].follower == number:
                gap, rate = self._strangers[index].intrude(self.tick, gap, rate, ahead.speed)
        self.gaps[number] = gap
        return self._sensors[number - 1].measure(self.tick, own.speed, own.acceleration, gap, rate)

    def leader_command(self) -> float:
        return self._leader.command(self.tick, self.plants[0].speed)

    def advance(self) -> None:
        for number in range(len(self.plants)):
            self.plants[number].advance(self.commands[number])
        self.tick += 1
