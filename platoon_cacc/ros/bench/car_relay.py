"""The relay on a real car: the attack on the link into it, which can be changed while it drives."""

from __future__ import annotations

import functools
import math
import sys
import time
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.limits import MAX_DURATION
from platoon_cacc.core.world.link import Link
from platoon_cacc.core.world.settings import MODELS_OF, LinkSettings, Window
from platoon_cacc.msg import Command, Measurement
from platoon_cacc.ros import topics
from platoon_cacc.ros.bench.forwarding import Forwarder, Route, kind_of
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.parameters import descriptor, given, on_change, refuse_unknown
from platoon_cacc.ros.support.process import run_nodes
from platoon_cacc.ros.vehicle import CarRelaySettings
from platoon_cacc.scenario.document import build
from platoon_cacc.scenario.load import load_scenario

_OF_LINK = {
    name: each
    for name, each in declarations(LinkSettings).items()
    if each.kind in (int, float, str)
}
_CHANGEABLE = _OF_LINK | {"blackout": declarations(CarRelaySettings)["blackout"]}
_TICK = 0.01  # s; a link also counts its delay in ticks, which only lockstep uses


class CarRelayNode(Node):
    """The attack's time and position count from when the car is first engaged."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__("relay", **node_options)
        entries, own = given(self), declarations(CarRelaySettings)
        refuse_unknown(self, entries, [*own, *_OF_LINK])
        chosen = {name: entry for name, entry in entries.items() if name in own}
        settings = build(CarRelaySettings, chosen, "", "the relay's parameters")
        link, seed = settings.link()
        number, self._blackouts = settings.vehicle, link.blackouts
        self._values: dict[str, Any] = vars(link) | {"blackout": settings.blackout}
        links = {
            (number, channel): Link(link, (seed, number), _TICK, settings.beacon_period)
            for channel in topics.channels(number, motion=True, leader=settings.hears_leader)
        }
        self._forwarder = Forwarder(self, links, "relayed", qos.STREAM)
        self._engaged = False
        self._origin = time.monotonic() + 1000 * MAX_DURATION  # before every blackout, until then
        self._position, self._measured_at = math.nan, 0.0

        for name, declared in (own | _CHANGEABLE).items():
            value = self._values[name] if name in _CHANGEABLE else getattr(settings, name)
            shown = descriptor(declared, read_only=name not in _CHANGEABLE)
            self.declare_parameter(name, value, shown, ignore_override=True)
        more = {
            name: _OF_LINK[name].checked(entry.value)
            for name, entry in entries.items()
            if name not in own and entry.value not in (None, self._values[name])
        }
        self._change(more)
        self.set_parameters([Parameter(name, value=value) for name, value in more.items()])
        on_change(self, _CHANGEABLE, self._change)

        for route in links:
            receive = functools.partial(self._receive, route)
            self.create_subscription(kind_of(route[1]), f"{route[1]}_in", receive, qos.RADIO)
        self._commands = self.create_subscription(Command, "command", self._start, qos.LATEST)
        if link.zones:
            self.create_subscription(Measurement, "measurement", self._travel, qos.LATEST)

    def _receive(self, route: Route, message: Any) -> None:
        now = time.monotonic()
        self._forwarder.transmit(route, message, now - self._origin, self._position, now)

    def _start(self, command: Command) -> None:
        if command.engaged and not self._engaged:
            self._engaged, self._position = True, 0.0
            self._origin = self._measured_at = time.monotonic()
            self.destroy_subscription(self._commands)
            self.get_logger().info("the car is engaged, so the attack's time starts")

    def _travel(self, m: Measurement) -> None:
        before, self._measured_at = self._measured_at, time.monotonic()
        if math.isfinite(m.speed):
            self._position += m.speed * (self._measured_at - before)

    def _change(self, changes: dict[str, Any]) -> None:
        """The settings of the other loss models are kept, for when one of those is chosen."""
        values, blackouts = self._values | changes, self._blackouts
        if "blackout" in changes:
            blackouts = self._from_now(changes["blackout"])
        only_dropouts = "dropouts" in changes and "model" not in changes
        if made_periodic := only_dropouts and values["model"] not in MODELS_OF["dropouts"]:
            values["model"] = "periodic"
        model = values["model"]
        idle = {name for name, models in MODELS_OF.items() if model not in models}
        used = {name: values[name] for name in declarations(LinkSettings) if name not in idle}
        changed = replace(LinkSettings(**used), blackouts=blackouts)
        for link in self._forwarder.links.values():
            link.change(changed)
        self._values, self._blackouts = values, blackouts
        if made_periodic:
            self.set_parameters([Parameter("model", value=model)])
        for name, value in changes.items():
            waits = f", which acts once model is {MODELS_OF[name][0]}" if name in idle else ""
            self.get_logger().info(f"{name} is now {value}{waits}")

    def _from_now(self, text: str | None) -> tuple[Window, ...]:
        since = max(0.0, time.monotonic() - self._origin)
        windows = load_scenario(blackout=text).common.link.blackouts
        return tuple(Window(each.start + since, each.end and each.end + since) for each in windows)


def main() -> int:
    return run_nodes("relay", lambda: [CarRelayNode()], poll_interval=0.25)


if __name__ == "__main__":
    sys.exit(main())
