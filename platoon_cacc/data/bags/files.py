"""Finds the files that make up a bag."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import mcap_file, ros1_file, sqlite_file
from platoon_cacc.data.text import read_text

_METADATA = "metadata.yaml"
_METADATA_LIMIT_BYTES = 20_000_000
_STORAGE_NAME = re.compile(r"(?P<bag>.*?)(?P<part>_\d+)?\.(mcap|db3|bag)(\.zstd?)?", re.IGNORECASE)


@dataclass
class BagFiles:
    paths: list[Path]
    custom_data: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)  # messages by topic, as the metadata says


def is_bag(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is meant as a bag. Any folder is, since no table is one."""
    path = Path(path)
    if os.path.isdir(path) or path.name == _METADATA or _STORAGE_NAME.fullmatch(path.name):
        return True
    try:
        marks = (mcap_file.MAGIC, sqlite_file.MAGIC, ros1_file.MAGIC)
        return path.is_file() and first_bytes(path).startswith(marks)
    except OSError:
        return False


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(100)


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts part_2 before part_10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def find_files(path: Path) -> BagFiles:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        return _in_folder(path)
    if path.name == _METADATA:
        return _in_folder(path.parent)
    files = BagFiles([path])
    parts = [each for each in _storage_files(path.parent) if _bag_name(each) == _bag_name(path)]
    if len(parts) > 1:
        files.notes.append(
            f"only this file was read, one of {len(parts)} parts; name its folder to read them all"
        )
    else:
        listed, custom_data, counts = _read_metadata(path.parent / _METADATA)
        if path.name in listed:
            files.custom_data, files.counts = custom_data, counts
    return files


def _in_folder(folder: Path) -> BagFiles:
    present = _storage_files(folder)
    if not present:
        inner = [each for each in sorted(folder.iterdir()) if _storage_files(each)]
        if len(inner) == 1:
            return _in_folder(inner[0])
        if inner:
            raise _several_bags(folder, [each.name for each in inner])
        raise InputError(f"{folder}: not a bag: the folder has no .mcap, .db3 or .bag file")

    listed, custom_data, counts = _read_metadata(folder / _METADATA)
    listed = [_unpacked_name(name) for name in listed]
    own = {_bag_name(each) for each in present if _unpacked_name(each.name) in listed}
    files = BagFiles([each for each in present if not own or _bag_name(each) in own], custom_data)
    files.counts = counts if own else {}
    if not own and len({_bag_name(each) for each in present}) > 1:
        raise _several_bags(folder, [each.name for each in present])
    if not listed and any(each.suffix != ".bag" for each in present):
        state = "cannot be read" if (folder / _METADATA).exists() else "is missing"
        files.notes.append(f"{_METADATA} {state}, so the bag was read from its data files alone")
    missing = [name for name in listed if name not in {_unpacked_name(p.name) for p in present}]
    if missing and (own or len(present) < len(listed)):  # otherwise they were only renamed
        files.notes.append(f"missing from the bag, and left out: {', '.join(missing)}")
    return files


def _storage_files(folder: Path) -> list[Path]:
    """Where a crash left a file both packed and unpacked, the unpacked one is the whole one."""
    try:
        names = {each.name for each in folder.iterdir() if _STORAGE_NAME.fullmatch(each.name)}
    except OSError:
        return []
    names -= {name for name in names if name != _unpacked_name(name) in names}
    names = {name for name in names if not name.endswith(".bag")} or names  # converted in place
    paths = [folder / name for name in sorted(names, key=natural_order) if name[0] != "."]
    return [path for path in paths if path.is_file()]


def _unpacked_name(name: str) -> str:
    return name.removesuffix(".zstd").removesuffix(".zst")


def _bag_name(path: Path) -> str:
    match = _STORAGE_NAME.fullmatch(path.name)
    if not match or not match["part"]:
        return path.name
    # ROS 1 bags lie side by side, so car_1.bag is no part; those of a split bag carry its date.
    is_own_bag = path.suffix == ".bag" and not re.search(r"\d{4}(-\d\d){5}$", match["bag"])
    return path.name if is_own_bag else match["bag"]


def _several_bags(folder: Path, names: list[str]) -> InputError:
    return InputError(f"{folder}: holds several bags ({', '.join(names[:6])}); name one of them")


def _read_metadata(path: Path) -> tuple[list[str], dict[str, str], dict[str, int]]:
    """File names, custom data and message counts. The data files say everything else themselves."""
    import yaml

    try:
        text = read_text(path, _METADATA_LIMIT_BYTES)
        content: Any = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        information = content["rosbag2_bagfile_information"]
        names = [PureWindowsPath(name).name for name in information["relative_file_paths"]]
    except (InputError, yaml.YAMLError, KeyError, TypeError):
        return [], {}, {}
    counts = {}
    with suppress(KeyError, TypeError, ValueError):
        for topic in information["topics_with_message_count"]:
            counts[topic["topic_metadata"]["name"]] = int(topic["message_count"])
    custom_data = information.get("custom_data")
    return names, custom_data if isinstance(custom_data, dict) else {}, counts
