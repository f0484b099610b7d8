"""Takes chosen fields out of many CDR messages at once.

The walk through a type's fields is the ordinary one, but its cursor is an array with one position
per message, so a block of messages costs a few array operations per field.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from platoon_cacc.data.bags.records import Block, Columns, Integers, values_at

if TYPE_CHECKING:
    from rosbags.interfaces.typing import Typesdict

_DTYPES = {
    **{f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"uint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "float32": "f4",
    "float64": "f8",
    "bool": "?",
    "byte": "u1",
    "char": "u1",
}
_TIMES = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")
_ENCAPSULATION_BYTES = 4


def decode(block: Block, types: Typesdict, kind: str, fields: Collection[str]) -> Columns:
    """One array per dotted field name. Raises ValueError if messages or names do not fit `kind`."""
    if np.any(block.end - block.start < _ENCAPSULATION_BYTES):
        raise ValueError("a message is empty")
    encapsulation = values_at(block.data, block.start, ">u2")
    if np.any(encapsulation > 1):
        raise ValueError("its messages are not plain CDR")
    origin = block.start + _ENCAPSULATION_BYTES
    walk = _Walk(block.data, types, origin, block.end - origin, encapsulation == 0)
    walk.wanted.update(fields)
    walk.message(kind, "")
    if walk.wanted:
        raise ValueError(f"{kind} has no readable field {', '.join(sorted(walk.wanted))}")
    return walk.columns


class _Walk:
    def __init__(
        self,
        data: bytes,
        types: Typesdict,
        origin: Integers,
        size: Integers,
        big_endian: NDArray[np.bool_],
    ) -> None:
        self.data, self.types = data, types
        self.origin, self.size, self.big_endian = origin, size, big_endian
        self.position = np.zeros_like(origin)  # from the origin, against which CDR aligns
        self.wanted: set[str] = set()
        self.columns: Columns = {}

    def message(self, kind: str, prefix: str | None) -> None:
        """With no prefix, steps over the message. With one, stops at the last wanted field."""
        if kind not in self.types:
            raise ValueError(f"the bag does not hold the definition of {kind}")
        for name, description in self.types[kind][1]:
            if prefix is not None and not self.wanted:
                return
            self._field(description, None if prefix is None else prefix + name)

    def _field(self, description: Any, path: str | None) -> None:
        node, detail = description
        keep = path in self.wanted
        value: NDArray[Any] | None = None
        if node.name == "BASE":
            value = self._string(keep) if detail[0] == "string" else self._number(detail[0], keep)
        elif node.name != "NAME":
            element, length = detail
            fixed = node.name == "ARRAY"
            count = np.full_like(self.origin, length) if fixed else self._length()
            value = self._elements(element, count, keep)
        elif keep and detail in _TIMES:
            seconds = self._number("int32").astype(np.int64)
            value = seconds * 1_000_000_000 + self._number("uint32")
        else:
            self.message(detail, None if path is None else path + ".")
        if path is not None and keep and value is not None:
            self.columns[path] = value
            self.wanted.remove(path)

    def _advance(self, alignment: int, size: int | Integers) -> Integers:
        """Steps over `size` bytes, and returns where they start in the data."""
        start = (self.position + alignment - 1) & -alignment
        if not isinstance(size, int):
            start = np.where(size > 0, start, self.position)  # an empty sequence is not padded
        self.position = start + size
        if np.any(self.position > self.size):
            raise ValueError("a message is shorter than its definition says")
        return self.origin + start

    def _number(self, name: str, keep: bool = True) -> NDArray[Any]:
        dtype = _dtype(name)
        start = self._advance(dtype.itemsize, dtype.itemsize)
        return self._gather(start, dtype, self.big_endian) if keep else start[:0]

    def _length(self) -> Integers:
        return self._number("uint32").astype(np.int64)

    def _gather(
        self, start: Integers, dtype: np.dtype[Any], swap: NDArray[np.bool_]
    ) -> NDArray[Any]:
        values = values_at(self.data, start, dtype.str)
        return np.where(swap, values.byteswap(), values) if swap.any() else values

    def _string(self, keep: bool) -> NDArray[Any] | None:
        length = self._length()
        start = self._advance(1, length)
        if not keep:
            return None
        spans = zip(start.tolist(), (start + length).tolist(), strict=True)
        texts = [self.data[a:b].rstrip(b"\0").decode(errors="replace") for a, b in spans]
        return np.array(texts, object)

    def _elements(self, element: Any, count: Integers, keep: bool) -> NDArray[Any] | None:
        node, detail = element
        if node.name == "BASE" and detail[0] != "string":
            dtype = _dtype(detail[0])
            start = self._advance(dtype.itemsize, count * dtype.itemsize)
            if not keep:
                return None
            index = np.arange(count.max(initial=0))
            there = index < count[:, None]
            places = np.where(there, start[:, None] + index * dtype.itemsize, 0)
            values = self._gather(places, dtype, self.big_endian[:, None])
            values[~there] = np.nan if dtype.kind == "f" else 0
            return values
        # Elements of varying size are stepped over in turn, in the messages that have that many.
        for done in range(count.max(initial=0)):
            rows = np.flatnonzero(count > done)
            rest = _Walk(
                self.data, self.types, self.origin[rows], self.size[rows], self.big_endian[rows]
            )
            rest.position = self.position[rows]
            rest._field(element, None)
            self.position[rows] = rest.position
        return None


def _dtype(name: str) -> np.dtype[Any]:
    if name not in _DTYPES:
        raise ValueError(f"fields of type {name} are not supported")
    return np.dtype("<" + _DTYPES[name])
