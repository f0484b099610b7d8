"""The simulator node: the vehicles, the leader and the sensors. It closes the loop."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

from platoon_cacc.msg import Command, Progress
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.lockstep import Lockstep
from platoon_cacc.ros.bench.road_node import RoadNode
from platoon_cacc.ros.bench.wall_clock import WallClock
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.process import run_nodes


class SimulatorNode(RoadNode):
    """`Lockstep` or `WallClock` decides when the road moves."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(**node_options)
        self._timing = Lockstep(self) if self.lockstep else WallClock(self)
        self.create_subscription(Progress, topics.PROGRESS, self._on_progress, self.qos)
        commands = self.qos if self.lockstep else qos.LATEST
        for i in self.simulated:
            obey: Callable[[Command], None] = functools.partial(self._timing.on_command, i)
            self.create_subscription(Command, topics.vehicle(i, "command"), obey, commands)

    def _on_progress(self, progress: Progress) -> None:
        self.progress[progress.node] = progress.count
        self._timing.on_progress(progress.node)


def main() -> int:
    return run_nodes(topics.SIMULATOR, lambda: [SimulatorNode()])


if __name__ == "__main__":
    sys.exit(main())
