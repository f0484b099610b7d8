"""Finds this package's own topics in a bag, and loads what an analysis needs of them."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from platoon_cacc.analysis.read import lapses
from platoon_cacc.analysis.read.clocks import STAMP
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import Bag, Columns
from platoon_cacc.scenario.load import parse_scenario
from platoon_cacc.scenario.model import MAX_VEHICLES, Scenario

_NAME = re.compile(r"(?P<prefix>.*)/(platoon|vehicle_(?P<number>\d+))/(?P<kind>\w+)")
_OF_PLATOON = {
    "state": "platoon_cacc/msg/PlatoonState",
    "settings": "std_msgs/msg/String",
    "guarantee": "platoon_cacc/msg/Guarantee",
}
_OF_VEHICLE = {
    "status": "platoon_cacc/msg/ControllerStatus",
    "measurement": "platoon_cacc/msg/Measurement",
    "beacon": "platoon_cacc/msg/Beacon",
    "beacon_in": "platoon_cacc/msg/Beacon",
    "heard": "platoon_cacc/msg/Reception",
    "link": "platoon_cacc/msg/LinkEvent",
    "guarantee": "platoon_cacc/msg/Guarantee",
    "certificate": "std_msgs/msg/String",
}
MOTION = ("position", "speed", "acceleration", "gap")
CONTROL = ("spacing_error", "omega", "mode", "reason", "limited", "time_gap")
SENSED = ("speed", "acceleration", "gap")
FIELDS: dict[str, tuple[str, ...]] = {
    "settings": ("data",),
    "certificate": ("data",),
    "state": (STAMP, "leader_command", *MOTION),
    "status": (STAMP, *CONTROL, *SENSED, "spacing_error_rate", "link_age"),
    "measurement": (STAMP, *SENSED, "gap_rate", "has_target"),
    "beacon": (STAMP, "sender", "sequence"),
    "beacon_in": (STAMP, "sender", "sequence"),
    "heard": (STAMP, "sender", "sequence", "accepted"),
    "link": (STAMP, "sequence", "delivered"),
    "guarantee": (STAMP, "vehicle", "lapse"),
}


@dataclass
class PlatoonTopics:
    """Full topic names by their last part, for the platoon and for each vehicle's number."""

    shared: dict[str, str] = field(default_factory=dict)
    vehicles: dict[int, dict[str, str]] = field(default_factory=dict)


class Loaded(NamedTuple):
    """Topics with no messages are left out."""

    state: Columns | None
    vehicles: dict[int, dict[str, Columns]]
    settings: str
    scenario: Scenario | None
    notes: list[str]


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


def load(bag: Bag, topics: PlatoonTopics) -> Loaded:
    """A full recording says most things twice. The first pass takes only the simulator's and the
    relay's accounts, and the vehicles' own are read if those turn out to lack something."""
    lean = {kind: FIELDS[kind] for kind in ("link", "guarantee", "certificate")}
    lean["status"] = (STAMP, *CONTROL)
    simulated = {"state", "settings"} <= topics.shared.keys()
    shared, vehicles = _read(bag, topics, lean if simulated else FIELDS)
    text, scenario, notes = "", None, []
    if "settings" in shared:
        try:
            scenario = parse_scenario(shared["settings"]["data"][0], "the recorded settings")
            text = shared["settings"]["data"][0]
        except InputError as error:
            notes.append(f"the settings were left out, since they cannot be read: {error}")
    enough = (
        scenario is not None
        and not scenario.run.external
        and "state" in shared
        and shared["state"]["speed"].shape[1] > max(vehicles, default=0)
        and all("link" in each for number, each in vehicles.items() if number)
    )
    if simulated and not enough:
        vehicles.clear()
        _, vehicles = _read(bag, PlatoonTopics({}, topics.vehicles), FIELDS)
    lapses.add_to_state(shared)
    for each in vehicles.values():
        lapses.add_to_status(each)
    return Loaded(shared.get("state"), vehicles, text, scenario, notes)


def _read(
    bag: Bag, topics: PlatoonTopics, fields: dict[str, tuple[str, ...]]
) -> tuple[dict[str, Columns], dict[int, dict[str, Columns]]]:
    wanted = {name: FIELDS[kind] for kind, name in topics.shared.items()}
    for names in topics.vehicles.values():
        wanted |= {name: fields[kind] for kind, name in names.items() if kind in fields}
    data = {name: each for name, each in bag.read(wanted).items() if len(each["log_time"])}

    def by_kind(names: dict[str, str]) -> dict[str, Columns]:
        return {kind: data[name] for kind, name in names.items() if name in data}

    return by_kind(topics.shared), {i: by_kind(each) for i, each in topics.vehicles.items()}
