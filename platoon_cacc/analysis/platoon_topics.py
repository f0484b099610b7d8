"""Finds this package's own topics in a bag."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.bags import Bag
from platoon_cacc.scenario.model import MAX_VEHICLES

_NAME = re.compile(r"(?P<prefix>.*)/(platoon|vehicle_(?P<number>\d+))/(?P<kind>\w+)")
_OF_PLATOON = {"state": "platoon_cacc/msg/PlatoonState", "settings": "std_msgs/msg/String"}
_OF_VEHICLE = {
    "status": "platoon_cacc/msg/ControllerStatus",
    "measurement": "platoon_cacc/msg/Measurement",
    "beacon": "platoon_cacc/msg/Beacon",
    "beacon_in": "platoon_cacc/msg/Beacon",
    "link": "platoon_cacc/msg/LinkEvent",
}


@dataclass
class PlatoonTopics:
    """Full topic names by their last part, for the platoon and for each vehicle's number."""

    shared: dict[str, str] = field(default_factory=dict)
    vehicles: dict[int, dict[str, str]] = field(default_factory=dict)


def find_platoon(bag: Bag, namespace: str | None = None) -> PlatoonTopics | None:
    """The platoon in `namespace`, or else the only one; None if the bag is not one of ours."""
    found: dict[str, PlatoonTopics] = defaultdict(PlatoonTopics)
    for name, topic in bag.topics.items():
        if match := _NAME.fullmatch("/" + name.lstrip("/")):
            prefix, kind, number = match["prefix"] or "/", match["kind"], match["number"]
            if number is None and _OF_PLATOON.get(kind) == topic.type:
                found[prefix].shared[kind] = name
            elif number is not None and _OF_VEHICLE.get(kind) == topic.type:
                if int(number) >= MAX_VEHICLES:
                    raise InputError(f"{bag.path}: {name} is past the limit of {MAX_VEHICLES} cars")
                found[prefix].vehicles.setdefault(int(number), {})[kind] = name
    platoons = {key: each for key, each in found.items() if each.vehicles or "state" in each.shared}
    choices = ", ".join(sorted(platoons))
    if namespace is not None and platoons:
        if (wanted := "/" + namespace.strip("/")) not in platoons:
            raise InputError(f"{bag.path}: no platoon is in {wanted}; --namespace can be {choices}")
        return platoons[wanted]
    if len(platoons) > 1:
        raise InputError(f"{bag.path}: holds several platoons ({choices}); choose with --namespace")
    return next(iter(platoons.values()), None)
