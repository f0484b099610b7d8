"""Steps one run tick by tick, in the same order as the ROS graph."""

from __future__ import annotations

import functools

from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.link.peers import Motion
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.road import Road
from platoon_cacc.scenario.build import build_road
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim import compiled
from platoon_cacc.sim.observers import Log, Tally
from platoon_cacc.sim.radio import Inbox, MotionInbox

SLICE = 200_000  # vehicle steps in one call of compiled code, which Ctrl-C cannot interrupt


def _controller(setup: Setup, place: int, tells_motion: bool) -> Controller:
    controller = Controller(setup, place=place)
    controller.tells_motion = tells_motion
    return controller


# Compiled code works on a copy, so one controller can be the start of many runs.
_unused_controller = functools.lru_cache(maxsize=256)(_controller)


class Follower:
    controller: Controller
    beacons: Inbox
    motions: list[MotionInbox]  # from ahead and from the leader, if any law needs them
    announced: float

    def __init__(self, scenario: Scenario, number: int, copied: bool) -> None:
        make = _unused_controller if copied else _controller
        self.controller = make(scenario.setups[number], number, scenario.sends_motion)
        self.beacons, self.announced = Inbox(scenario, number), 0.0
        self.motions = [MotionInbox(scenario, number) for _ in range(2 * scenario.sends_motion)]

    def step(self, tick: int, now: float, reading: Reading) -> Output:
        self.beacons.collect(tick, now)
        if len(self.motions):
            self.motions[0].deliver(tick, now, self.controller.peers.ahead)
            self.motions[1].deliver(tick, now, self.controller.peers.leader)
        receiver = self.beacons.receiver
        output = self.controller.step(reading, receiver.held, receiver.age(now))
        self.announced = output.announced
        return output


class Engine:
    _road: Road
    _followers: list[Follower]
    _period: float
    _beacon_ticks: int
    _next_beacon: int
    _tally: Tally
    _log: Log

    def __init__(self, scenario: Scenario, tally: Tally, log: Log, copied: bool = False) -> None:
        self._road, self._tally, self._log = build_road(scenario), tally, log
        self._followers = [Follower(scenario, number, copied) for number in scenario.setups]
        self._period = scenario.control_period
        self._next_beacon = self._beacon_ticks = scenario.beacon_ticks

    def play(self, ticks: int) -> None:
        road = self._road
        for tick in range(road.tick, road.tick + ticks):
            now = tick * self._period
            road.commands[0] = road.leader_command()
            self._tally.leader(road.commands[0], road.plants[0].speed)
            for number in range(1, len(road.plants)):
                output = self._followers[number - 1].step(tick, now, road.sense(number))
                road.commands[number] = output.command
                self._tally.follower(number, road.plants[number].speed, road.gaps[number], output)
                self._log.follower(tick, number, output)
            self._log.motion(road)
            if tick == self._next_beacon:
                self._send_beacons(tick, now)
            road.advance()

    def _send_beacons(self, tick: int, now: float) -> None:
        self._next_beacon += self._beacon_ticks
        first = self._road.plants[0]
        ahead = leader = Motion(
            self._road.commands[0], first.speed, first.acceleration, first.position
        )
        for number in range(1, len(self._road.plants)):
            follower, position = self._followers[number - 1], self._road.plants[number].position
            delivered = follower.beacons.send(tick, now, ahead.command, position) >= 0
            if len(follower.motions):
                follower.motions[0].send_motion(tick, now, ahead, position)
                follower.motions[1].send_motion(tick, now, leader, position)
            self._tally.beacon(number, delivered)
            self._log.beacon(tick, number, delivered)
            ahead = follower.controller.peers.motion(follower.announced)


def compile_now() -> bool:
    """Whether the engine runs compiled. Workers that start afterwards find it done."""
    return compiled.available(Engine, Engine.play)


def play(scenario: Scenario, tally: Tally, log: Log) -> None:
    """Play the whole scenario. What it leaves is in the observers' arrays."""
    if scenario.run.external:
        raise InputError("a scenario with external vehicles needs ROS: use `platoon-cacc run`")
    copied = not scenario.own_law and compile_now()
    engine = Engine(scenario, tally, log, copied)
    advance = compiled.bind(engine, Engine.play) if copied else engine.play
    at_once = max(1, SLICE // scenario.run.vehicles)
    for done in range(0, scenario.steps, at_once):
        advance(min(at_once, scenario.steps - done))
