"""What every storage format hands to the reader."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Columns = dict[str, NDArray[Any]]

# Large enough that numpy's cost per call vanishes, small enough to keep memory flat.
BLOCK_BYTES = 16_000_000


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    definition: str = ""  # as embedded in the bag, in .msg or IDL form; empty if there is none


@dataclass(frozen=True)
class Block:
    """Serialised messages of one topic: message i is `data[start[i]:end[i]]`."""

    topic: str
    log_time: Integers  # ns
    data: bytes
    start: Integers
    end: Integers

    @classmethod
    def join(cls, topic: str, log_time: Sequence[int], messages: Sequence[bytes]) -> Block:
        size = np.fromiter(map(len, messages), np.int64, len(messages))
        end = np.cumsum(size)
        return cls(topic, np.array(log_time, np.int64), b"".join(messages), end - size, end)

    def messages(self) -> Iterator[bytes]:
        for start, end in zip(self.start.tolist(), self.end.tolist(), strict=True):
            yield self.data[start:end]


class Storage(Protocol):
    """One file of a bag."""

    topics: list[Topic]
    metadata: dict[str, str]
    damage: list[str]  # grows as damage is met
    log_times: list[int]  # ns; among them the first and the last, once `blocks` has run

    def blocks(self, topics: Collection[str]) -> Iterator[Block]: ...


def written_size(path: Path) -> int:
    """The file's size without the sectors of zeros that a power cut can leave at its end."""
    size = end = path.stat().st_size
    with path.open("rb") as file:
        while end:
            start = file.seek(max(end - 65536, 0))
            end = start + len(file.read(end - start).rstrip(b"\0"))
            if end > start:
                break
    return end if size - end >= 512 else size


def values_at(data: bytes, positions: Integers, dtype: str) -> NDArray[Any]:
    """The number that starts at each byte position, aligned or not."""
    count = max(len(data) - np.dtype(dtype).itemsize + 1, 0)
    everywhere: NDArray[Any] = np.ndarray((count,), dtype, data, strides=(1,))
    return everywhere[positions]
