"""Reads one MCAP file (https://mcap.dev/spec).

The MCAP libraries build a Python object for each message and give up on a file with no footer.
Here a message costs one step of one loop, the rest is done on arrays, and the summary at the end
of the file is only a shortcut to the list of topics.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.bags.compression import decompress
from platoon_cacc.data.bags.records import BLOCK_BYTES, Block, Topic, values_at, written_size

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_METADATA, _METADATA_INDEX, _DATA_END = 12, 13, 15
_RECORD = struct.Struct("<BQ")  # opcode, length of the rest
_FOOTER_BYTES = _RECORD.size + 20 + len(MAGIC)
# Places in a message record, counted from its opcode.
_LENGTH_AT, _CHANNEL_AT, _LOG_TIME_AT, _PAYLOAD_AT = 1, 9, 15, 31
_MAX_RECORD_BYTES = 1 << 31


class _Fields:
    """Takes the fields of one record in turn. Raises struct.error past its end."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def numbers(self, layout: str) -> tuple[int, ...]:
        values = struct.unpack_from("<" + layout, self.data, self.position)
        self.position += struct.calcsize("<" + layout)
        return values

    def text(self) -> str:
        (size,) = self.numbers("I")
        (raw,) = struct.unpack_from(f"{size}s", self.data, self.position)
        self.position += size
        return str(raw, "utf-8", "replace")


class McapFile:
    def __init__(self, path: Path) -> None:
        self.metadata: dict[str, str] = {}
        self.damage: list[str] = []
        self.log_times: list[int] = []
        self._path = path
        self._size = written_size(path)
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Topic] = {}
        if not self._read_summary():
            for _ in self.blocks(()):
                pass
        self.topics = list(self._channels.values())

    def blocks(self, topics: Collection[str]) -> Iterator[Block]:
        pieces: list[bytes] = []
        starts: list[int] = []
        size = 0
        for records in self._runs_of_records():
            self._scan(records, size, starts)
            pieces.append(records)
            size += len(records)
            if size >= BLOCK_BYTES:
                yield from self._split(b"".join(pieces), starts, topics)
                pieces, starts, size = [], [], 0
        yield from self._split(b"".join(pieces), starts, topics)

    def _read_summary(self) -> bool:
        with self._path.open("rb") as file:
            file.seek(max(self._size - _FOOTER_BYTES, 0))
            footer = file.read()
            if len(footer) < _FOOTER_BYTES or footer[0] != _FOOTER or not footer.endswith(MAGIC):
                return False
            start, _, checksum = _Fields(footer[_RECORD.size :]).numbers("QQI")
            if not 0 < start < self._size:
                return False
            file.seek(start)
            summary = file.read()[: -len(MAGIC) - 4]
            if checksum and zlib.crc32(summary) != checksum:
                return False
            self._scan(summary, 0, [])
        return bool(self._channels and self._schemas)

    def _runs_of_records(self) -> Iterator[bytes]:
        """The content of each chunk, and each record that stands outside of one."""
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            while len(head := self._read(file, _RECORD.size)) == _RECORD.size:
                opcode, length = _RECORD.unpack(head)
                if opcode in (_DATA_END, _FOOTER):
                    return
                if opcode == 0 or length > _MAX_RECORD_BYTES:
                    break
                if opcode == _CHUNK:
                    yield self._read_chunk(file, length)
                elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE, _METADATA):
                    yield head + self._read(file, length)
                else:
                    file.seek(length, 1)
        self.damage.append("was cut short; the messages before the cut were recovered")

    def _read(self, file: BinaryIO, length: int) -> bytes:
        return file.read(max(min(length, self._size - file.tell()), 0))

    def _read_chunk(self, file: BinaryIO, length: int) -> bytes:
        place = file.tell() - _RECORD.size
        fields = _Fields(self._read(file, length))
        try:
            _, _, size, checksum = fields.numbers("QQQI")
            method = fields.text()
            (stored,) = fields.numbers("Q")
            records = fields.data[fields.position : fields.position + stored]
            if method in ("zstd", "lz4"):
                records = decompress(records, method, min(size, _MAX_RECORD_BYTES))
            elif method.isalnum():
                raise InputError(f"{self._path}: {method!r} compression is not supported")
            if len(fields.data) < length:
                return records
            if len(records) == size and (zlib.crc32(records) == checksum if checksum else True):
                return records
        except InputError:
            raise
        except (struct.error, ValueError):
            pass
        if len(fields.data) == length:
            self.damage.append(f"has a damaged chunk at byte {place}, whose messages were left out")
        return b""

    def _scan(self, records: bytes, offset: int, starts: list[int]) -> None:
        """Adds the place of each whole message to `starts`, and takes in the other records."""
        unpack, add, head = _RECORD.unpack_from, starts.append, _RECORD.size
        position, end = 0, len(records)
        while position + head <= end:
            opcode, length = unpack(records, position)
            following = position + head + length
            if following > end or opcode == 0:
                return
            if opcode == _MESSAGE and length >= _PAYLOAD_AT - _CHANNEL_AT:
                add(offset + position)
            else:
                try:
                    self._take_in(opcode, _Fields(records[position + head : following]))
                except struct.error:
                    self.damage.append("has a damaged record, which was left out")
            position = following

    def _take_in(self, opcode: int, fields: _Fields) -> None:
        if opcode == _SCHEMA:
            (schema,) = fields.numbers("H")
            name, _, definition = fields.text(), fields.text(), fields.text()
            self._schemas[schema] = name, definition
        elif opcode == _CHANNEL:
            channel, schema = fields.numbers("HH")
            name, encoding = fields.text(), fields.text()
            if encoding == "cdr" and schema in self._schemas:
                self._channels[channel] = Topic(name, *self._schemas[schema])
        elif opcode == _METADATA:
            fields.text()
            (size,) = fields.numbers("I")
            end = fields.position + size
            while fields.position < end:
                key = fields.text()
                self.metadata[key] = fields.text()
        elif opcode == _METADATA_INDEX:
            place, length = fields.numbers("QQ")
            if place + length <= self._size:
                with self._path.open("rb") as file:
                    file.seek(place + _RECORD.size)
                    self._take_in(_METADATA, _Fields(file.read(length)))

    def _split(self, data: bytes, starts: list[int], topics: Collection[str]) -> Iterator[Block]:
        wanted = {key: topic.name for key, topic in self._channels.items() if topic.name in topics}
        if not wanted or not starts:
            return
        records = np.array(starts, np.int64)
        log_times = values_at(data, records + _LOG_TIME_AT, "<i8")
        self.log_times += [int(log_times.min()), int(log_times.max())]
        channels = values_at(data, records + _CHANNEL_AT, "<u2")
        order = np.argsort(channels, kind="stable")
        records, channels = records[order], channels[order]
        for channel, name in wanted.items():
            own = records[channels.searchsorted(channel) : channels.searchsorted(channel, "right")]
            if len(own):
                end = own + _RECORD.size + values_at(data, own + _LENGTH_AT, "<i8")
                log_time = values_at(data, own + _LOG_TIME_AT, "<i8")
                yield Block(name, log_time, data, own + _PAYLOAD_AT, end)
