"""The road and everything on it but the controllers and their radio."""

from __future__ import annotations

import math

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.supervisor.matching import Matching
from platoon_cacc.core.world.leader import Leader
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.core.world.strangers import Stranger


class Road:
    """One platoon, by its vehicles' numbers; the leader is 0.

    Each tick is `sense` for every follower, `leader_command`, then `advance`.
    """

    tick: int
    plants: list[Plant]
    gaps: list[float]  # the truth, as of the last `sense`
    lapses: list[int]  # the `Lapse` that only the truth shows, likewise
    commands: list[float]  # what `advance` gives each vehicle
    _leader: Leader
    _matching: Matching  # the leader's
    _sensors: list[Sensors]
    _strangers: list[Stranger]
    _followed: list[int]  # the stranger that each has directly ahead, or -1

    def __init__(
        self,
        plants: list[Plant],
        leader: Leader,
        matching: Matching,
        sensors: list[Sensors],
        strangers: list[Stranger],
    ) -> None:
        self.tick, self.plants = 0, plants
        self.gaps, self.commands = [math.nan] * len(plants), [0.0] * len(plants)
        self.lapses = [Lapse.NONE] * len(plants)
        self._followed = [-1] * len(plants)
        self._leader, self._matching = leader, matching
        self._sensors, self._strangers = sensors, strangers

    def sense(self, number: int) -> Reading:
        """What a follower's sensors deliver on this tick."""
        own, ahead = self.plants[number], self.plants[number - 1]
        gap, rate = ahead.position - own.position - ahead.length, ahead.speed - own.speed
        followed = self._followed[number]
        if len(self._strangers):
            gap, rate = self._nearest(number, gap, rate)
        self.gaps[number] = gap
        sensors = self._sensors[number - 1]
        reading = sensors.measure(self.tick, own.speed, own.acceleration, gap, rate)
        # The controller may not notice another vehicle at the same range.
        changed = self._followed[number] != followed and self.tick > 0
        self.lapses[number] = Lapse.TARGET_JUMPED if changed else sensors.lapse()
        return reading

    def _nearest(self, number: int, gap: float, rate: float) -> tuple[float, float]:
        """The gap and its rate: those to the vehicle ahead, unless a stranger is in the way."""
        own, nearest, its_rate, cut_out = self.plants[number], math.inf, 0.0, False
        which = -1
        for index in range(len(self._strangers)):
            stranger = self._strangers[index]
            if stranger.follower == number and stranger.present(self.tick):
                stranger.move(self.tick, own, self.plants[number - 1])
                cut_out = cut_out or stranger.cut_out
                if stranger.rear - own.position < nearest:
                    nearest, its_rate = stranger.rear - own.position, stranger.speed - own.speed
                    which = index
        in_the_way = cut_out or nearest < gap
        self._followed[number] = which if in_the_way else -1
        return (nearest, its_rate) if in_the_way else (gap, rate)

    def leader_command(self) -> float:
        """The leader makes up for the grade, the drag and its driveline, as a driver would."""
        plant = self.plants[0]
        wish = self._leader.wish(self.tick, plant.speed)
        parked = plant.speed == 0 and wish <= 0
        return self._leader.limited(wish if parked else plant.command_for(wish), plant.speed)

    def advance(self) -> None:
        first = self.plants[0]
        parked = first.speed == 0 and self.commands[0] == 0
        command = self._matching.matched(self.commands[0])
        first.advance(min(command, first.command_for(0.0)) if parked else command)
        for number in range(1, len(self.plants)):
            self.plants[number].advance(self.commands[number])
        self.tick += 1
