"""Salvages messages from a damaged sqlite3 file (https://sqlite.org/fileformat.html).

SQLite finds rows through a tree whose upper pages may lie beyond a cut, and then loses rows that
are still there. The leaves are enough: each holds whole rows, and a message row is told from the
rows of a bag's other tables by its column types.
"""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from pathlib import Path

from platoon_cacc.data.bags.records import written_size

Row = tuple[int, int, int, bytes]  # id, topic id, log time, message

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type; 8 is 0, 9 is 1


def is_cut_short(path: Path) -> bool:
    page_bytes, pages = _geometry(path)
    size = path.stat().st_size
    return size < pages * page_bytes or size % page_bytes != 0


def salvage_messages(path: Path, topic_ids: Collection[int], after: int) -> Iterator[Row]:
    """Messages with an id above `after`, except those longer than a page (4 kB by default)."""
    page_bytes, _ = _geometry(path)
    seen = bytearray(path.stat().st_size // 8)  # by id; no row is as short as 8 bytes
    with path.open("rb") as file:
        file.seek(page_bytes)
        for _ in range(written_size(path) // page_bytes - 1):
            page = file.read(page_bytes)
            if page[0] != _TABLE_LEAF:
                continue
            count = min(int.from_bytes(page[3:5], "big"), (page_bytes - 8) // 2)
            for position in struct.unpack_from(f">{count}H", page, 8):
                try:
                    row = _message_row(page, position)
                except IndexError:
                    break
                if row and row[1] in topic_ids and after < row[0] < len(seen) and not seen[row[0]]:
                    seen[row[0]] = True
                    yield row


def _geometry(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        page_bytes, pages = struct.unpack(">16xH10xI", file.read(32))
    return 65536 if page_bytes == 1 else page_bytes, pages


def _message_row(page: bytes, position: int) -> Row | None:
    length, position = _varint(page, position)
    row_id, start = _varint(page, position)
    if length > len(page) - 35:  # the rest is on other pages
        return None
    header_bytes, position = _varint(page, start)
    key_type, topic_type, time_type = page[position], page[position + 1], page[position + 2]
    data_type, position = _varint(page, position + 3)
    if (
        position != start + header_bytes
        or key_type != 0
        or not {topic_type, time_type} <= _INTEGER_BYTES.keys()
        or data_type < 12
        or data_type % 2
    ):
        return None
    topic, position = _integer(page, position, topic_type)
    log_time, position = _integer(page, position, time_type)
    end = position + (data_type - 12) // 2
    return (row_id, topic, log_time, page[position:end]) if end == start + length else None


def _integer(page: bytes, position: int, serial_type: int) -> tuple[int, int]:
    end = position + _INTEGER_BYTES[serial_type]
    return int.from_bytes(page[position:end], "big", signed=True) + (serial_type == 9), end


def _varint(page: bytes, position: int) -> tuple[int, int]:
    value = 0
    while page[position] & 0x80:
        value = (value | page[position] & 0x7F) << 7
        position += 1
    return value | page[position], position + 1
