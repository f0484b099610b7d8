"""Finds and loads the bags that real cars record of themselves, one to a car."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from platoon_cacc.analysis.read import lapses
from platoon_cacc.analysis.read.clocks import STAMP
from platoon_cacc.analysis.read.platoon_topics import FIELDS
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import Columns, open_bag
from platoon_cacc.scenario.load import parse_scenario
from platoon_cacc.scenario.model import MAX_VEHICLES, Scenario
from platoon_cacc.scenario.names import user_path

_SETTINGS = re.compile(rb"/vehicle_(\d{1,6})/settings")
_FIRST_BYTES = 100_000
_MAX_ENTRIES = 4096  # of a folder that is searched for cars
_FIELDS = {
    "settings": ("data",),
    "certificate": ("data",),
    "command": (STAMP, "engaged"),
    "beacon": (*FIELDS["beacon"], "command"),
    "received": (STAMP, "sender", "sequence", "round_trip"),
    **{kind: FIELDS[kind] for kind in ("status", "measurement", "heard", "link", "guarantee")},
}


@dataclass
class CarBag:
    """`topics` by their last part, without those that have no messages."""

    number: int
    path: Path
    topics: dict[str, Columns]
    scenario: Scenario | None
    settings: str
    notes: list[str]
    never_commanded: bool  # its commands were recorded, and there were none


def find_car_bags(path: Path) -> list[Path]:
    """The cars' bags at `path`, or up to two folders below it."""
    if _number(path) is not None:
        return [path]
    folders = _folders(path)
    found = [each for each in folders if _number(each) is not None]
    below = (each for folder in folders if folder not in found for each in _folders(folder))
    return found + [each for each in below if _number(each) is not None]


def are_one_drive(paths: Sequence[str | os.PathLike[str]]) -> bool:
    """Whether each of several paths holds one car's bag, and no two the same car's."""
    found = [find_car_bags(user_path(path)) for path in paths]
    return len({_number(bags[0]) for bags in found if len(bags) == 1}) == len(paths) > 1


def load_cars(paths: Sequence[Path]) -> list[CarBag]:
    """Leader first."""
    by_number: dict[int, Path] = {}
    for path in paths:
        if (number := _number(path)) is None or number >= MAX_VEHICLES:
            raise InputError(f"{path}: not the bag of one of up to {MAX_VEHICLES} cars")
        if by_number.setdefault(number, path) != path:
            raise InputError(
                f"{by_number[number]} and {path} are both of vehicle {number}; "
                "name one bag for each car of the drive"
            )
    return [_load(number, path) for number, path in sorted(by_number.items())]


def _load(number: int, path: Path) -> CarBag:
    with open_bag(path) as bag:
        names = {f"/vehicle_{number}/{kind}": kind for kind in _FIELDS}
        read = bag.read({name: _FIELDS[names[name]] for name in names if name in bag.topics})
        notes = bag.notes
    topics = {names[name]: each for name, each in read.items() if len(each["log_time"])}
    lapses.add_to_status(topics)
    text, scenario = "", None
    if settings := topics.pop("settings", None):
        try:
            text = settings["data"][0]
            scenario = parse_scenario(text, "the recorded settings")
        except InputError as error:
            text, notes = "", [*notes, f"the settings were left out: {error}"]
    driven = f"/vehicle_{number}/command" in read and "command" not in topics
    return CarBag(number, path, topics, scenario, text, notes, driven)


def _number(path: Path) -> int | None:
    """A car's recorder writes its settings first, so no bag needs to be read to tell."""
    with contextlib.suppress(OSError):
        files = [path / "metadata.yaml", *path.glob("*.mcap")] if path.is_dir() else [path]
        for file in files:
            if (file.suffix == ".mcap" or file.name == "metadata.yaml") and file.is_file():
                with file.open("rb") as opened:
                    if len(found := set(_SETTINGS.findall(opened.read(_FIRST_BYTES)))) == 1:
                        return int(found.pop())
    return None


def _folders(path: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        names = sorted(name for name in os.listdir(path) if not name.startswith("."))
        return [path / name for name in names[:_MAX_ENTRIES] if os.path.isdir(path / name)]
    return []
