"""Steps a batch of runs tick by tick, in the same order as the ROS graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.law import Output
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.ops import MANY
from platoon_cacc.core.world.link import Transmission
from platoon_cacc.scenario.build import build_channel, build_world, followers
from platoon_cacc.scenario.model import Scenario


class Engine:
    """The scenarios must agree in `scenario.build.batch_key`. Arrays are laid out as in `World`."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        if any(scenario.run.external for scenario in scenarios):
            raise InputError("a scenario with external vehicles needs ROS: use `platoon-cacc run`")
        behind = followers(scenarios)
        self.world = build_world(scenarios)
        self._first = scenarios[0]
        self._channel = build_channel(behind)
        self._controller = Controller([each.setups[number] for each, number in behind], MANY)
        self._inbox = _Inbox(len(behind), self._first.control_period)

    def ticks(self) -> Iterator[tuple[Array, Output, Array | None]]:
        """For each tick, with `world` at that tick: the leaders' commands, the followers' outputs
        and, if beacons were sent, which of them are delivered."""
        world, inbox, runs = self.world, self._inbox, self.world.runs
        period, beacon_ticks = self._first.control_period, self._first.beacon_ticks
        for tick in range(self._first.steps):
            output = self._controller.step(world.sense(), *inbox.read(tick))
            leader = world.leader_command()
            delivered = None
            if tick and tick % beacon_ticks == 0:
                announced = np.concatenate((leader, output.announced[:-runs]))
                sent = self._channel.transmit(tick * period, announced, world.plant.position[runs:])
                inbox.post(tick, sent)
                delivered = sent.delivered
            yield leader, output, delivered
            world.advance(leader, output.command)


class _Inbox:
    """Beacons on their way, and the newest that each follower has."""

    def __init__(self, size: int, period: float) -> None:
        self._period = period
        self._due: dict[int, list[tuple[int, Array, Array]]] = defaultdict(list)
        self._held, self._sent, self._arrived = np.zeros((3, size))

    def post(self, tick: int, sent: Transmission) -> None:
        for delay in set(sent.ticks[sent.delivered].tolist()):
            links = sent.delivered & (sent.ticks == delay)
            self._due[tick + delay].append((tick, links, sent.command))

    def read(self, tick: int) -> tuple[Array, Array]:
        """The held commands and their ages."""
        now = tick * self._period
        for sent, links, command in self._due.pop(tick, ()):
            newer = links & (sent > self._sent)
            self._held = np.where(newer, command, self._held)
            self._sent = np.where(newer, sent, self._sent)
            self._arrived = np.where(newer, now, self._arrived)
        return self._held, now - self._arrived
