"""A bag as one source of messages, whatever files it is made of."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags import cdr, mcap_file, ros1_file, sqlite_file
from platoon_cacc.data.bags.compression import ZSTD_MAGIC, decompress, unpack_file
from platoon_cacc.data.bags.definitions import types_of
from platoon_cacc.data.bags.files import find_files, first_bytes
from platoon_cacc.data.bags.records import Block, Columns, Storage, Topic

MAX_MESSAGES = 100_000_000  # on the topics that are read; 11 cars make 5.5 million in an hour


@contextmanager
def open_bag(path: str | os.PathLike[str]) -> Iterator[Bag]:
    """Opens a bag's folder, its metadata.yaml, or one .mcap, .db3 or .bag file, to read only."""
    with TemporaryDirectory(prefix="platoon_cacc_bag_") as scratch:
        try:
            bag = Bag(Path(path), Path(scratch))
        except OSError as error:
            raise InputError(
                f"{error.filename or path}: cannot be read: {error.strerror}"
            ) from None
        yield bag


class Bag:
    """`topics` by name; `metadata` from metadata.yaml's custom data and MCAP metadata records."""

    def __init__(self, path: Path, scratch: Path) -> None:
        files = find_files(path)
        self.path = path
        self.topics: dict[str, Topic] = {}
        self.metadata: dict[str, str] = {}
        self._notes, self._counts = files.notes, files.counts
        self._storages: dict[str, Storage] = {}
        self._several_types: set[str] = set()
        failures = []
        for each in files.paths:
            try:
                self._storages[each.name] = self._open(each, scratch)
            except _UnreadableError as error:
                failures.append(f"{each}: {error}")
                self._notes.append(f"{each.name} was left out: {error}")
        if not self._storages:
            raise InputError(failures[0])
        for storage in self._storages.values():
            self.metadata |= storage.metadata
            for topic in storage.topics:
                if self.topics.setdefault(topic.name, topic).type != topic.type:
                    self._several_types.add(topic.name)
        self.metadata |= files.custom_data
        if not self.topics:
            raise InputError("; ".join([f"{path}: the bag has no topics", *self.notes]))

    @property
    def notes(self) -> list[str]:
        """What is wrong with the bag. Some damage shows only once the messages have been read."""
        damage = [f"{name} {what}" for name, each in self._storages.items() for what in each.damage]
        return list(dict.fromkeys(self._notes + damage))

    @property
    def duration(self) -> float:
        """Seconds from the first message on any topic to the last. Known once a topic is read."""
        times = [time for each in self._storages.values() for time in each.log_times]
        return (max(times, default=0) - min(times, default=0)) / 1e9

    def read(self, fields: Mapping[str, Collection[str]]) -> dict[str, Columns]:
        """The given fields of the given topics, in one pass and in order of log time.

        Fields are dotted names. A number keeps its type, a time such as "header.stamp" comes as
        int64 nanoseconds, and an array comes as rows padded with NaN (or 0) to the longest.
        "log_time", in nanoseconds, is always added. A topic with no messages has empty columns.
        """
        pieces: dict[str, dict[str, list[NDArray[Any]]]] = {topic: {} for topic in fields}
        for topic, columns in self.stream(fields):
            for name, values in columns.items():
                pieces[topic].setdefault(name, []).append(values)
        result = {}
        for topic in fields:
            if parts := pieces.pop(topic):
                columns = {name: _concatenate(values) for name, values in parts.items()}
            else:
                columns = self._decode(Block.join(topic, [], []), fields[topic])
            if np.any(np.diff(columns["log_time"]) < 0):
                order = np.argsort(columns["log_time"], kind="stable")
                columns = {name: values[order] for name, values in columns.items()}
            result[topic] = columns
        return result

    def stream(self, fields: Mapping[str, Collection[str]]) -> Iterator[tuple[str, Columns]]:
        """As `read`, but a block at a time and in the order of the files."""
        promised, count = sum(self._counts.get(topic, 0) for topic in fields), 0
        for block in self.blocks(fields.keys()):
            count += len(block.log_time)
            if max(promised, count) > MAX_MESSAGES:
                raise InputError(
                    f"{self.path}: the topics to read hold more than {MAX_MESSAGES:,} messages, "
                    "the limit; cut the bag into parts"
                )
            yield block.topic, self._decode(block, fields[block.topic])

    def messages(self, topic: str) -> Iterator[tuple[int, Any]]:
        """Log time and whole message, one by one. Far slower than `read`."""
        from rosbags.serde import SerdeError
        from rosbags.typesys import Stores, TypesysError, get_typestore

        kind = self._topic(topic).type
        store = get_typestore(Stores.EMPTY)
        with self._blaming(topic, SerdeError, TypesysError):
            store.register(types_of(kind, self.topics[topic].definition))
            for block in self.blocks([topic]):
                for log_time, raw in zip(block.log_time.tolist(), block.messages(), strict=True):
                    yield log_time, store.deserialize_cdr(raw, kind)

    def blocks(self, topics: Collection[str]) -> Iterator[Block]:
        """The serialised messages of the given topics."""
        names = {self._topic(name).name for name in topics}
        for storage in self._storages.values():
            for block in storage.blocks(names):
                if block.data.startswith(ZSTD_MAGIC, int(block.start[0])):
                    with self._blaming(block.topic):
                        messages = [decompress(raw, "zstd") for raw in block.messages()]
                    yield Block.join(block.topic, block.log_time.tolist(), messages)
                else:
                    yield block

    def _topic(self, name: str) -> Topic:
        if name not in self.topics:
            raise InputError(f"{self.path}: the bag has no topic {name}")
        if name in self._several_types:
            raise InputError(f"{self.path}: topic {name} was recorded with more than one type")
        return self.topics[name]

    def _decode(self, block: Block, fields: Collection[str]) -> Columns:
        topic = self.topics[block.topic]
        with self._blaming(topic.name):
            types = types_of(topic.type, topic.definition)
            columns = cdr.decode(block, types, topic.type, set(fields) - {"log_time"})
        return {"log_time": block.log_time, **columns}

    @contextmanager
    def _blaming(self, topic: str, *errors: type[Exception]) -> Iterator[None]:
        expected: tuple[type[Exception], ...] = (ValueError, *errors)
        try:
            yield
        except InputError:
            raise
        except expected as error:
            raise InputError(f"{self.path}: topic {topic}: {error}") from None

    def _open(self, path: Path, scratch: Path) -> Storage:
        start = first_bytes(path)
        if start.startswith(ZSTD_MAGIC):
            unpacked = scratch / f"{path.name}.unpacked"
            if not unpack_file(path, unpacked):
                self._notes.append(f"{path.name} was cut short, and was unpacked as far as it goes")
            path, start = unpacked, first_bytes(unpacked)
        if start.startswith(mcap_file.MAGIC):
            return mcap_file.McapFile(path)
        if start.startswith(ros1_file.MAGIC):
            return ros1_file.Ros1File(path)
        if not start.startswith(sqlite_file.MAGIC):
            raise _UnreadableError(
                "it is neither MCAP nor sqlite3 nor a ROS 1 bag" if start else "it is empty"
            )
        try:
            return sqlite_file.SqliteFile(path, scratch)
        except sqlite3.DatabaseError as error:
            raise _UnreadableError(f"it has no readable list of topics ({error})") from None


class _UnreadableError(Exception):
    """One file of the bag holds nothing that can be read."""


def _concatenate(parts: list[NDArray[Any]]) -> NDArray[Any]:
    if parts[0].ndim == 2:
        width = max(part.shape[1] for part in parts)
        filler = np.nan if parts[0].dtype.kind == "f" else 0
        parts = [
            np.pad(part, ((0, 0), (0, width - part.shape[1])), constant_values=filler)
            for part in parts
        ]
    return np.concatenate(parts)
