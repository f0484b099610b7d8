"""The road and everything on it but the controllers and their radio."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.declare import REQUIRED, setting
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.leader import Leaders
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


class World:
    """One or more runs of equally long platoons.

    Vehicle i of run r is element i·runs + r of each array. The first `runs` elements are thus the
    leaders, and followers' arrays, such as a `Reading`, leave them out. Each tick is `sense()`,
    `leader_command()`, then `advance()`.
    """

    def __init__(
        self,
        plant: Plant,
        leaders: Leaders,
        sensors: Sensors,
        lengths: Array,
        cut_ins: Sequence[Sequence[CutIn]],
        period: float,
    ) -> None:
        self.plant = plant
        self.tick = 0
        self.runs = len(cut_ins)
        self.gap: Array = np.zeros(len(lengths) - self.runs)  # the truth, as of the last `sense`
        self._leaders, self._sensors, self._period = leaders, sensors, period
        self._length_ahead = lengths[: -self.runs]
        events = [(run, event) for run, events in enumerate(cut_ins) for event in events]
        self._strangers = _Strangers(events, self.runs, period) if events else None

    def sense(self) -> Reading:
        """What the followers' sensors deliver on this tick."""
        runs, position, speed = self.runs, self.plant.position, self.plant.speed
        own_speed = speed[runs:]
        gap = position[:-runs] - position[runs:] - self._length_ahead
        gap_rate = speed[:-runs] - own_speed
        if self._strangers:
            self._strangers.intrude(self.tick, gap, gap_rate, speed[:-runs])
        self.gap = gap
        acceleration = self.plant.acceleration[runs:]
        return self._sensors.measure(self.tick, own_speed, acceleration, gap, gap_rate)

    def leader_command(self) -> Array:
        return self._leaders.command(self.tick, self.plant.speed[: self.runs])

    def advance(self, leader_command: Array, follower_command: Array) -> None:
        self.plant.advance(np.concatenate((leader_command, follower_command)))
        self.tick += 1


class _Strangers:
    def __init__(self, events: Sequence[tuple[int, CutIn]], runs: int, period: float) -> None:
        self._period = period
        self._follower = np.array([(event.vehicle - 1) * runs + run for run, event in events])
        self._first = np.array([ticks(event.start, period) for _, event in events])
        self._last = np.array([ticks(e.end, period) if e.end else math.inf for _, e in events])
        self._gap = np.array([event.gap for _, event in events])
        self._difference = np.array([event.speed_difference for _, event in events])
        self._offset = np.zeros(len(events))  # its rear bumper, from that of the vehicle ahead

    def intrude(self, tick: int, gap: Array, gap_rate: Array, speed_ahead: Array) -> None:
        """Change `gap` and `gap_rate` in place wherever a stranger is the nearest thing ahead."""
        who = self._follower
        self._offset = np.where(tick == self._first, self._gap - gap[who], self._offset)
        present = (self._first <= tick) & (tick < self._last)
        difference = np.maximum(self._difference, -speed_ahead[who]) * present
        nearest = present & (self._offset < 0)
        gap[who[nearest]] += self._offset[nearest]
        gap_rate[who[nearest]] += difference[nearest]
        self._offset = self._offset + difference * self._period
        self._difference = self._difference * (1 - present * self._period / MERGE_TIME)
