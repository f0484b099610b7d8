"""Steps one run tick by tick, in the same order as the ROS graph."""

from __future__ import annotations

from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import link_ticks
from platoon_cacc.core.world.link import Link, Transmission
from platoon_cacc.core.world.road import Road
from platoon_cacc.scenario.build import build_link, build_road
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim import compiled
from platoon_cacc.sim.observers import Log, Tally

SLICE = 200_000  # vehicle steps in one call of compiled code, which Ctrl-C cannot interrupt


class Inbox:
    """The beacons on their way to one follower, and the newest that it has."""

    held: float
    arrived: float  # when
    _sent: int  # the tick on which that one left
    # What is due on each coming tick, in a ring: when it left, and its command.
    _due_sent: list[int]
    _due_command: list[float]
    _mask: int

    def __init__(self, longest: int) -> None:
        size = 1 << longest.bit_length()
        self.held, self.arrived, self._sent = 0.0, 0.0, 0
        self._due_sent, self._due_command, self._mask = [0] * size, [0.0] * size, size - 1

    def post(self, tick: int, beacon: Transmission) -> None:
        slot = (tick + beacon.ticks) & self._mask
        self._due_sent[slot], self._due_command[slot] = tick, beacon.command

    def collect(self, tick: int, now: float) -> None:
        slot = tick & self._mask
        if self._due_sent[slot] > self._sent:
            self._sent, self.held, self.arrived = self._due_sent[slot], self._due_command[slot], now


class Follower:
    controller: Controller
    link: Link
    inbox: Inbox
    announced: float

    def __init__(self, scenario: Scenario, number: int) -> None:
        link = scenario.member(number).link
        self.controller = Controller(scenario.setups[number], place=number)
        self.link, self.announced = build_link(scenario, number), 0.0
        self.inbox = Inbox(link_ticks(link.delay + link.jitter, scenario.control_period))


class Engine:
    _road: Road
    _followers: list[Follower]
    _period: float
    _beacon_ticks: int
    _next_beacon: int
    _tally: Tally
    _log: Log

    def __init__(self, scenario: Scenario, tally: Tally, log: Log) -> None:
        self._road, self._tally, self._log = build_road(scenario), tally, log
        self._followers = [Follower(scenario, number) for number in scenario.setups]
        self._period = scenario.control_period
        self._next_beacon = self._beacon_ticks = scenario.beacon_ticks

    def play(self, ticks: int) -> None:
        road = self._road
        for tick in range(road.tick, road.tick + ticks):
            now = tick * self._period
            road.commands[0] = road.leader_command()
            self._tally.leader(road.commands[0])
            for number in range(1, len(road.plants)):
                follower = self._followers[number - 1]
                inbox = follower.inbox
                inbox.collect(tick, now)
                output = follower.controller.step(
                    road.sense(number), inbox.held, now - inbox.arrived
                )
                road.commands[number], follower.announced = output.command, output.announced
                self._tally.follower(number, road.gaps[number], output)
                self._log.follower(tick, number, output)
            self._log.motion(road)
            if tick == self._next_beacon:
                self._send_beacons(tick, now)
            road.advance()

    def _send_beacons(self, tick: int, now: float) -> None:
        self._next_beacon += self._beacon_ticks
        announced = self._road.commands[0]
        for number in range(1, len(self._road.plants)):
            follower = self._followers[number - 1]
            beacon = follower.link.transmit(now, announced, self._road.plants[number].position)
            if beacon.delivered:
                follower.inbox.post(tick, beacon)
            self._tally.beacon(number, beacon.delivered)
            self._log.beacon(tick, number, beacon.delivered)
            announced = follower.announced


def compile_now() -> None:
    """So that the workers which start afterwards need not."""
    compiled.available(Engine, Engine.play)


def play(scenario: Scenario, tally: Tally, log: Log) -> None:
    """Play the whole scenario. What it leaves is in the observers' arrays."""
    if scenario.run.external:
        raise InputError("a scenario with external vehicles needs ROS: use `platoon-cacc run`")
    advance = compiled.bind(Engine(scenario, tally, log), Engine.play)
    at_once = max(1, SLICE // scenario.run.vehicles)
    for done in range(0, scenario.steps, at_once):
        advance(min(at_once, scenario.steps - done))
