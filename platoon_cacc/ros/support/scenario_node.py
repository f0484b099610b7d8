"""The base of the nodes that play a part in a scenario."""

from __future__ import annotations

import contextlib
import os
from typing import Any, Generic, TypeVar

from rclpy.node import Node

from platoon_cacc.ros import topics
from platoon_cacc.ros.graph import check_size, in_lockstep
from platoon_cacc.ros.settings import ScenarioNodeSettings, parameter_names
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.parameters import declare, given, refuse_unknown
from platoon_cacc.scenario.load import load_scenario

S = TypeVar("S", bound=ScenarioNodeSettings)


class ScenarioNode(Node, Generic[S]):
    def __init__(self, name: str, section: type[S], **node_options: Any) -> None:
        super().__init__(name, namespace=topics.NAMESPACE, **node_options)
        entries = given(self)
        self.settings = declare(self, entries, section)
        self.scenario = load_scenario(self.settings.scenario)
        check_size(self.scenario)
        self.followers = range(1, self.scenario.run.vehicles)
        self.lockstep = in_lockstep(self.scenario, self.settings.wall_clock)
        self.qos = qos.lossless(self.lockstep)
        self._connected = False
        if self.lockstep:
            _work_in_batches()
        refuse_unknown(self, entries, [*parameter_names("", section), *self.other_parameters()])

    def is_connected(self) -> bool:
        """Whether it has found all that it listens to. A real vehicle may join at any time."""
        real = tuple(topics.vehicle(number) + "/" for number in self.scenario.run.external)
        self._connected = self._connected or all(
            each.topic.startswith(real) or self._senders(each) for each in self.subscriptions
        )
        return self._connected

    def _senders(self, subscription: Any) -> int:
        """Those that it has met. Humble can only tell of those that are known, a moment sooner."""
        if hasattr(subscription, "get_publisher_count"):
            return int(subscription.get_publisher_count())
        return int(self.count_publishers(subscription.topic))

    def other_parameters(self) -> list[str]:
        """The names of those that the node declares by itself."""
        return []


def _work_in_batches() -> None:
    """Stop this process's threads from pre-empting whoever sends them a message.

    A tick's messages then go out, and are taken, in one go, which saves about a third of the CPU.
    """
    with contextlib.suppress(AttributeError, OSError):  # only Linux has it
        for thread in os.listdir("/proc/self/task"):
            os.sched_setscheduler(int(thread), os.SCHED_BATCH, os.sched_param(0))
