"""A ROS 1 bag. Its messages are turned into CDR, so that the rest reads it as any other."""

from __future__ import annotations

import bz2
import re
import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags.compression import decompress
from platoon_cacc.data.bags.records import BLOCK_BYTES, Block, Topic

MAGIC = b"#ROSBAG V"
LIMIT_BYTES = 100_000_000_000  # unpacked
CHUNK_LIMIT_BYTES = 500_000_000
MAX_MESSAGES = 20_000_000  # on all topics, since the library keeps their index in memory

_SEQUENCE_NUMBER = re.compile(r"(MSG: std_msgs/Header\n(?:\s*#.*\n)*\s*)uint32 seq\b")


class Ros1File:
    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import Reader

        self.metadata: dict[str, str] = {}
        self.damage: list[str] = []
        self._path, self._reader = path, Reader(path)
        with self._blaming():
            self._check_size()
            with self._reader as reader:
                self.log_times = [reader.start_time, reader.end_time - 1] * bool(reader.chunks)
                # The conversion drops the header's `seq`, which ROS 2 does not have.
                self.topics = [
                    Topic(each.topic, each.msgtype, _SEQUENCE_NUMBER.sub(r"\1", each.msgdef.data))
                    for each in reader.connections
                ]

    def blocks(self, topics: Collection[str]) -> Iterator[Block]:
        from rosbags.rosbag1 import Reader
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        waiting: dict[str, tuple[list[int], list[bytes]]] = {}
        size = 0
        with self._blaming(), Reader(self._path) as reader:
            for at, chunk in reader.chunks.items():
                reader.chunks[at] = chunk._replace(decompressor=partial(_unpack, *self._chunks[at]))
            stores = {}
            for topic in (each for each in self.topics if each.name in topics):
                stores[topic.name] = get_typestore(Stores.EMPTY)
                stores[topic.name].register(get_types_from_msg(topic.definition, topic.type))
            connections = [each for each in reader.connections if each.topic in topics]
            for connection, time, raw in reader.messages(connections) if connections else ():
                times, messages = waiting.setdefault(connection.topic, ([], []))
                times.append(time)
                messages.append(
                    stores[connection.topic].ros1_to_cdr(raw, connection.msgtype).tobytes()
                )
                if (size := size + len(raw)) > BLOCK_BYTES:
                    yield from (Block.join(topic, *each) for topic, each in waiting.items())
                    waiting, size = {}, 0
        yield from (Block.join(topic, *each) for topic, each in waiting.items())

    def _check_size(self) -> None:
        """From the bag's summary and its chunks' headers, before the index is loaded."""
        from rosbags.rosbag1.reader import Header

        reader = self._reader
        with self._path.open("rb") as file:
            reader.bio = file
            file.readline(100)
            header = Header.read(file)
            if not 0 < header.get_uint64("index_pos") <= self._path.stat().st_size:
                raise InputError(f"{self._path}: a ROS 1 bag with no index; run `rosbag reindex`")
            file.seek(header.get_uint64("index_pos"))
            for _ in range(header.get_uint32("conn_count")):
                reader.read_connection()
            summaries = [reader.read_chunk_info() for _ in range(header.get_uint32("chunk_count"))]
            self._chunks = {}
            for each in summaries:
                file.seek(each.pos)
                chunk = Header.read(file)
                self._chunks[each.pos] = chunk.get_string("compression"), chunk.get_uint32("size")
        reader.bio = None
        sizes = [size for _, size in self._chunks.values()]
        for value, limit, what in (
            (
                sum(sum(each.connection_counts.values()) for each in summaries),
                MAX_MESSAGES,
                "messages",
            ),
            (sum(sizes) / 1e9, LIMIT_BYTES // 10**9, "GB unpacked"),
            (max(sizes, default=0) / 1e6, CHUNK_LIMIT_BYTES // 10**6, "MB in a chunk"),
        ):
            if value > limit:
                raise InputError(
                    f"{self._path}: more than the limit of {limit:,} {what}; "
                    "keep the topics of speeds with `rosbag filter`"
                )

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        from rosbags.rosbag1 import ReaderError
        from rosbags.serde import SerdeError
        from rosbags.typesys import TypesysError

        faults: Any = (ReaderError, SerdeError, TypesysError, struct.error, AssertionError)
        try:
            yield
        except InputError:
            raise
        except (*faults, ValueError, LookupError, OSError) as error:
            raise InputError(f"{self._path}: not a readable ROS 1 bag ({error})") from None


def _unpack(method: str, size: int, data: bytes) -> bytes:
    """No more than the chunk's header says."""
    if method == "bz2":
        return bz2.BZ2Decompressor().decompress(data, size)
    return decompress(data, "lz4", size) if method == "lz4" else data
