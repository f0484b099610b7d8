"""The relay node: the radio between the vehicles, and the only place where beacons are lost."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
import sys
import time
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from platoon_cacc.core.declare import SettingError, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import MODELS_OF, LinkSettings
from platoon_cacc.msg import Beacon, LinkEvent, PlatoonState, Progress
from platoon_cacc.ros import topics
from platoon_cacc.ros.settings import ScenarioNodeSettings
from platoon_cacc.ros.support.parameters import descriptor, given
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.scenario_node import ScenarioNode
from platoon_cacc.ros.support.stamps import seconds, tick_of
from platoon_cacc.ros.support.timing import Alarm, Patience, steady_timer
from platoon_cacc.scenario.build import build_link

_DROPOUTS = declarations(LinkSettings)["dropouts"]


class RelayNode(ScenarioNode[ScenarioNodeSettings]):
    """A link is named after the vehicle that listens to it."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(topics.RELAY, ScenarioNodeSettings, **node_options)
        self._links = {i: build_link(self.scenario, i) for i in self.followers}
        self._outputs, self._events = (
            {
                i: self.create_publisher(kind, topics.vehicle(i, name), self.qos)
                for i in self.followers
            }
            for kind, name in ((Beacon, "beacon_in"), (LinkEvent, "link"))
        )
        self._under_way: list[tuple[float, int, int, Beacon]] = []  # a heap, by when it is due
        self._order = itertools.count()
        self.forwarded = dict.fromkeys(self.followers, 0)
        self.state: PlatoonState | None = None
        self._declare_dropouts()
        self._progress = self.create_publisher(Progress, topics.PROGRESS, self.qos)
        self._timing = _Lockstep(self) if self.lockstep else _WallClock(self)
        for i in self.followers:
            receive = functools.partial(self._timing.receive, i)
            self.create_subscription(Beacon, topics.vehicle(i - 1, "beacon"), receive, self.qos)

    def transmit(self, link: int, beacon: Beacon, run_time: float, now: float) -> None:
        """Decide a beacon's fate. `now` is in ticks in lockstep, and otherwise in seconds."""
        position = self.state.position[link] if self.state else math.nan
        sent = self._links[link].transmit(run_time, beacon.command, position)
        event = LinkEvent(header=beacon.header, receiver=link, sequence=beacon.sequence)
        event.delivered, event.delay = sent.delivered, sent.delay
        self._events[link].publish(event)
        if event.delivered:
            beacon.command = sent.command
            due = now + (sent.ticks if self.lockstep else event.delay)
            heapq.heappush(self._under_way, (due, next(self._order), link, beacon))

    def release(self, now: float) -> float | None:
        """Deliver the beacons that are due, and return when the next one is."""
        while self._under_way and self._under_way[0][0] <= now:
            _, _, link, beacon = heapq.heappop(self._under_way)
            self._outputs[link].publish(beacon)
            self.forwarded[link] += 1
        return self._under_way[0][0] if self._under_way else None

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
        self.add_on_set_parameters_callback(self._check_dropouts)
        self.add_post_set_parameters_callback(self._apply_dropouts)
        entries = given(self)
        for name in filter(entries.__contains__, self.other_parameters()):
            result = self.set_parameters_atomically([Parameter(name, value=entries[name].value)])
            if not result.successful:
                raise InputError(f"{entries[name].place}: {result.reason}")

    def _check_dropouts(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if parameter.name.endswith("dropouts"):
                    replace(_DROPOUTS, name=parameter.name).checked(parameter.value)
        except SettingError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_dropouts(self, parameters: list[Parameter]) -> None:
        every, *each = self.other_parameters()
        for parameter in parameters:
            if parameter.name == every:
                self.set_parameters([Parameter(name, value=parameter.value) for name in each])
            elif parameter.name in each:
                self._links[each.index(parameter.name) + 1].losses.set_dropouts(
                    int(parameter.value)
                )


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
        self._beacons: dict[int, Beacon] = {}
        self._receipts: dict[str, int] = {}
        self._patience = Patience(relay, relay.settings.timeout, self._awaited)
        relay.create_subscription(Progress, topics.TURN, self._on_turn, relay.qos)
        relay.create_subscription(Progress, topics.RECEIPTS, self._on_receipt, relay.qos)
        self._needs_state = any(relay.scenario.member(i).link.zones for i in relay.followers)
        if self._needs_state:
            relay.create_subscription(PlatoonState, topics.STATE, self._on_state, relay.qos)

    def receive(self, link: int, beacon: Beacon) -> None:
        self._beacons[link] = beacon
        if len(self._beacons) == len(self._relay.followers):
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
            sent = {topics.controller(i): count for i, count in relay.forwarded.items()}
            return [name for name, count in sent.items() if self._receipts.get(name, 0) < count]
        silent = {i - 1 for i in relay.followers if i not in self._beacons}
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
            for link in relay.followers:
                relay.transmit(link, self._beacons.pop(link), tick * self._period, tick)
        due = relay.release(tick + 1)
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
        self._alarm = Alarm(relay, self._release)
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

    def receive(self, link: int, beacon: Beacon) -> None:
        now = time.monotonic()
        self._start = now if self._start is None else self._start
        self._relay.transmit(link, beacon, now - self._start, now)
        self._release()

    def _release(self) -> None:
        if (due := self._relay.release(time.monotonic())) is not None:
            self._alarm.set(due)


def main() -> int:
    return run_nodes(topics.RELAY, lambda: [RelayNode()])


if __name__ == "__main__":
    sys.exit(main())
