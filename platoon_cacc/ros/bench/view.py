"""The view node: the platoon as markers for RViz and Foxglove."""

from __future__ import annotations

import functools
import sys
from typing import Any

from visualization_msgs.msg import MarkerArray

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.msg import ControllerStatus, PlatoonState
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.markers import Car, draw
from platoon_cacc.ros.settings import ScenarioNodeSettings
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.support.scenario_node import ScenarioNode

FRAME_TIME = 0.05  # s


class ViewNode(ScenarioNode[ScenarioNodeSettings]):
    """It only listens, and to the newest messages alone, so it cannot hold a run up."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(topics.VIEW, ScenarioNodeSettings, **node_options)
        self._statuses: dict[int, ControllerStatus] = {}
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, 1)
        for i in self.followers:
            keep = functools.partial(self._keep, i)
            self.create_subscription(
                ControllerStatus, topics.vehicle(i, "status"), keep, qos.LATEST
            )
        self.create_subscription(PlatoonState, topics.STATE, self._draw, qos.LATEST)

    def _keep(self, number: int, status: ControllerStatus) -> None:
        self._statuses[number] = status

    def _draw(self, state: PlatoonState) -> None:
        if not self._markers.get_subscription_count():
            return
        cars = []
        for number in range(min(len(state.position), self.scenario.run.vehicles)):
            length = self.scenario.member(number).vehicle.length
            car = Car(state.position[number], length, state.speed[number], state.gap[number])
            if status := self._statuses.get(number):
                staleness = status.link_age / self.scenario.setups[number].link_timeout
                car = car._replace(mode=Mode(status.mode), staleness=staleness)
            cars.append(car)
        self._markers.publish(draw(cars, state.header.stamp))


def main() -> int:
    return run_nodes(topics.VIEW, lambda: [ViewNode()], rest=FRAME_TIME)


if __name__ == "__main__":
    sys.exit(main())
