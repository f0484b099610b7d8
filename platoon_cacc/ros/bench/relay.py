"""The relay node: the radio between the vehicles, and the only place where beacons are lost."""

from __future__ import annotations

import functools
import math
import sys
import time
from dataclasses import replace
from typing import Any

from rclpy.parameter import Parameter

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import MODELS_OF, LinkSettings
from platoon_cacc.msg import PlatoonState, Progress
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.forwarding import Forwarder, Route, kind_of
from platoon_cacc.ros.settings import ScenarioNodeSettings
from platoon_cacc.ros.support.parameters import descriptor, given, on_change
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.scenario_node import ScenarioNode
from platoon_cacc.ros.support.stamps import seconds, tick_of
from platoon_cacc.ros.support.timing import Patience, steady_timer
from platoon_cacc.scenario.build import build_link

_DROPOUTS = declarations(LinkSettings)["dropouts"]


class RelayNode(ScenarioNode[ScenarioNodeSettings]):
    """A link is named after the vehicle that listens to it."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(topics.RELAY, ScenarioNodeSettings, **node_options)
        motion = self.scenario.sends_motion
        self.senders: dict[Route, int] = {}
        routes: dict[str, list[Route]] = {}  # by the topic on which they begin
        for i in self.followers:
            for channel, (sender, topic) in topics.channels(i, motion, motion).items():
                self.senders[i, channel] = sender
                routes.setdefault(topic, []).append((i, channel))
        links = {route: build_link(self.scenario, route[0]) for route in self.senders}
        self.forwarder = Forwarder(self, links, "in", self.qos, self.lockstep)
        self.state: PlatoonState | None = None
        self._declare_dropouts()
        self._progress = self.create_publisher(Progress, topics.PROGRESS, self.qos)
        self._timing = _Lockstep(self) if self.lockstep else _WallClock(self)
        for topic, taken in routes.items():
            receive = functools.partial(self._timing.receive, taken)
            self.create_subscription(kind_of(taken[0][1]), topic, receive, self.qos)

    def transmit(self, route: Route, message: Any, run_time: float, now: float) -> None:
        """Decide a beacon's fate. `now` is in ticks in lockstep, and otherwise in seconds."""
        position = self.state.position[route[0]] if self.state else math.nan
        self.forwarder.transmit(route, message, run_time, position, now)

    def announce(self, count: int) -> None:
        self._progress.publish(Progress(node=topics.RELAY, count=count))

    def other_parameters(self) -> list[str]:
        return ["dropouts", *(f"vehicle_{i}.dropouts" for i in self.followers)]

    def _declare_dropouts(self) -> None:
        shown = descriptor(replace(_DROPOUTS, optional=True), read_only=False)
        links = [self.scenario.common.link, *(self.scenario.member(i).link for i in self.followers)]
        for name, link in zip(self.other_parameters(), links, strict=True):
            value = link.dropouts if link.model in MODELS_OF["dropouts"] else None
            self.declare_parameter(name, value, shown, ignore_override=True)
        names = self.other_parameters()
        on_change(self, dict.fromkeys(names, _DROPOUTS), self._change_dropouts)
        entries = given(self)
        # A dump names them all, and there one that has not changed must not change its link.
        dumped = entries.keys() >= set(names)
        for name in filter(entries.__contains__, names):
            value = entries[name].value
            if value is not None and not (dumped and value == self.get_parameter(name).value):
                result = self.set_parameters_atomically([Parameter(name, value=value)])
                if not result.successful:
                    raise InputError(f"{entries[name].place}: {result.reason}")

    def _change_dropouts(self, changes: dict[str, Any]) -> None:
        every, *each = self.other_parameters()
        for name, value in changes.items():
            if name == every:
                self.set_parameters([Parameter(own, value=value) for own in each])
            else:
                for (number, _), link in self.forwarder.links.items():
                    if name == each[number - 1]:
                        link.losses.set_dropouts(value)


class _Lockstep:
    """The simulator gives the relay a turn at the end of a tick, and waits until it is over.

    In it the relay takes that tick's beacons, delivers what is due on the next tick, collects a
    receipt for each delivery, and answers with the tick at whose end it needs its next turn.
    """

    def __init__(self, relay: RelayNode) -> None:
        self._relay = relay
        self._period, self._every = relay.scenario.control_period, relay.scenario.beacon_ticks
        self._turn: int | None = None
        self._next_beacons = self._every
        self._beacons: dict[Route, Any] = {}
        self._receipts: dict[str, int] = {}
        self._patience = Patience(relay, relay.settings.timeout, self._awaited)
        relay.create_subscription(Progress, topics.TURN, self._on_turn, relay.qos)
        relay.create_subscription(Progress, topics.RECEIPTS, self._on_receipt, relay.qos)
        self._needs_state = any(relay.scenario.member(i).link.zones for i in relay.followers)
        if self._needs_state:
            relay.create_subscription(PlatoonState, topics.STATE, self._on_state, relay.qos)

    def receive(self, routes: list[Route], message: Any) -> None:
        self._beacons.update(dict.fromkeys(routes, message))
        if len(self._beacons) == len(self._relay.senders):
            self._proceed()

    def _on_turn(self, turn: Progress) -> None:
        self._turn = turn.count
        self._patience.renew()
        self._proceed()

    def _on_receipt(self, receipt: Progress) -> None:
        self._receipts[receipt.node] = receipt.count
        self._proceed()

    def _on_state(self, state: PlatoonState) -> None:
        self._relay.state = state
        self._proceed()

    def _awaited(self) -> list[str]:
        relay = self._relay
        if self._turn is None:
            return []
        if self._turn < self._next_beacons:
            sent = {topics.controller(i): n for i, n in relay.forwarder.forwarded.items()}
            return [name for name, count in sent.items() if self._receipts.get(name, 0) < count]
        silent = {sender for route, sender in relay.senders.items() if route not in self._beacons}
        state_tick = tick_of(relay.state.header.stamp, self._period) if relay.state else -1
        if self._needs_state and state_tick < self._turn:
            silent.add(0)
        return [topics.controller(i) if i else topics.SIMULATOR for i in sorted(silent)]

    def _proceed(self) -> None:
        relay, tick = self._relay, self._turn
        if tick is None or self._awaited():
            return
        if tick == self._next_beacons:
            self._next_beacons += self._every
            for route in relay.senders:
                relay.transmit(route, self._beacons.pop(route), tick * self._period, tick)
        due = relay.forwarder.release(tick + 1)
        if not self._awaited():
            self._turn = None
            relay.announce(
                self._next_beacons if due is None else min(self._next_beacons, int(due) - 1)
            )


class _WallClock:
    """Beacons pass as they come. The run's time starts with the simulator's first state or, where
    there is no simulator, with the first beacon."""

    def __init__(self, relay: RelayNode) -> None:
        self._relay = relay
        self._start: float | None = None  # on time.monotonic
        self._first_stamp = 0.0
        relay.create_subscription(PlatoonState, topics.STATE, self._on_state, relay.qos)
        steady_timer(relay, 0.1, self._say_if_ready)

    def _say_if_ready(self) -> None:
        if self._relay.is_connected():
            self._relay.announce(0)

    def _on_state(self, state: PlatoonState) -> None:
        if self._relay.state is None:
            self._first_stamp = seconds(state.header.stamp)
        self._relay.state = state
        self._start = time.monotonic() - (seconds(state.header.stamp) - self._first_stamp)

    def receive(self, routes: list[Route], message: Any) -> None:
        now = time.monotonic()
        self._start = now if self._start is None else self._start
        for route in routes:
            self._relay.transmit(route, message, now - self._start, now)


def main() -> int:
    return run_nodes(topics.RELAY, lambda: [RelayNode()])


if __name__ == "__main__":
    sys.exit(main())
