"""Simulated time that waits for the graph: a slow machine makes a run slower, never different."""

from __future__ import annotations

import time

from rosgraph_msgs.msg import Clock

from platoon_cacc.msg import Command, Progress
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.road_node import RoadNode
from platoon_cacc.ros.settings import RECORDER_LEAD
from platoon_cacc.ros.support.process import Finished
from platoon_cacc.ros.support.stamps import tick_stamp
from platoon_cacc.ros.support.timing import Alarm, Patience

MAX_DEBT = 1.0  # s of lost pace that is made up for afterwards


class Lockstep:
    """A tick ends when every controller has answered, the relay has had its turn if it asked for
    one, and the recorder is not too far behind. The order is that of `sim.engine`."""

    def __init__(self, node: RoadNode) -> None:
        self._node, self._road = node, node.road
        self._period, self._last_tick = node.scenario.control_period, node.scenario.steps - 1
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._turns = node.create_publisher(Progress, topics.TURN, node.qos)
        self._alarm = Alarm(node, self._begin)
        # The relay gives up first, since it knows better for whom it is waiting.
        self._patience = Patience(node, node.settings.timeout + 1, self._awaited)
        self._due = 0.0  # when this tick should have begun
        self._turn_given = -1
        self._begin()

    def on_command(self, number: int, command: Command) -> None:
        if command.header.stamp == self._stamp and number in self._unanswered:
            self._road.commands[number] = command.acceleration if command.engaged else 0.0
            self._unanswered.remove(number)
            if not self._unanswered:
                self._proceed()

    def on_progress(self, _: str) -> None:
        self._proceed()

    def _begin(self) -> None:
        node, road = self._node, self._road
        self._open, self._unanswered = True, set(node.simulated)
        self._stamp = tick_stamp(road.tick, self._period)
        self._clock.publish(Clock(clock=self._stamp))
        node.publish_measurements(self._stamp, node.sense())
        road.commands[0] = road.leader_command()
        node.publish_truth(self._stamp, road.commands[0])

    def _awaited(self) -> list[str]:
        node, tick = self._node, self._road.tick
        if not self._open:
            return []
        if self._unanswered:
            return [topics.controller(number) for number in sorted(self._unanswered)]
        if node.progress.get(topics.RELAY, 0) <= tick:
            return [topics.RELAY]
        recorded = tick + 1 if tick in (0, self._last_tick) else tick - RECORDER_LEAD
        if node.settings.recorder and node.progress.get(topics.RECORDER, 0) < recorded:
            return [topics.RECORDER]
        return []

    def _proceed(self) -> None:
        tick, awaited = self._road.tick, self._awaited()
        if awaited == [topics.RELAY] and self._turn_given < tick:
            self._turn_given = tick
            self._turns.publish(Progress(node=topics.SIMULATOR, count=tick))
            if tick:
                self._patience.renew()
        if awaited or not self._open:
            return
        if tick == self._last_tick:
            raise Finished
        self._open = False
        self._patience.renew()
        self._road.advance()
        now, pace = time.monotonic(), self._node.settings.pace
        self._due = max(self._due, now - MAX_DEBT) if tick else now
        self._due += self._period / pace if pace else 0.0
        self._alarm.set(self._due) if self._due > now else self._begin()
