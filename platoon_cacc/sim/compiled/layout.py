"""How an object lies in memory, worked out from the annotations of its class.

A number takes eight bytes. An object that is a field lies inside its owner. A list, `bytes` or a
numpy array is an address and a length, and its items lie elsewhere.
"""

from __future__ import annotations

import functools
import operator
import struct
import typing
from array import array
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from platoon_cacc.core.arithmetic import Bits
from platoon_cacc.core.arrays import Bytes, Floats

WORD = 8
_CODES: dict[Any, str] = {float: "d", int: "q", bool: "q", Bits: "Q"}


def is_number(kind: Any) -> bool:
    return kind in _CODES or (isinstance(kind, type) and issubclass(kind, IntEnum))


def item_of(kind: Any) -> Any:
    """What a sequence holds; None for anything else."""
    if typing.get_origin(kind) is list:
        return typing.get_args(kind)[0]
    return {Floats: float, Bytes: np.uint8, bytes: np.uint8}.get(kind)


@dataclass
class Layout:
    fields: dict[str, tuple[int, Any]] = field(default_factory=dict)  # offset and annotation
    size: int = 0
    # With inner objects spelt out, as dotted paths. `format` skips the sequences' places.
    numbers: list[str] = field(default_factory=list)
    sequences: list[tuple[str, int, Any]] = field(default_factory=list)  # path, offset, item
    format: str = ""

    @functools.cached_property
    def access(self) -> tuple[Any, Any, list[tuple[Any, int, Any]]]:
        """What packs the numbers, what fetches them, and what fetches each sequence."""
        sequences = [(operator.attrgetter(path), at, item) for path, at, item in self.sequences]
        # `__class__` makes the result a tuple even for one number.
        numbers = operator.attrgetter(*self.numbers, "__class__", "__class__")
        return struct.Struct("=" + self.format).pack_into, numbers, sequences


@functools.cache
def layout_of(owner: type) -> Layout:
    layout = Layout()
    for name, kind in typing.get_type_hints(owner, include_extras=True).items():
        layout.fields[name] = (layout.size, kind)
        if is_number(kind):
            layout.numbers.append(name)
            layout.format += _CODES.get(kind, "q")
        elif item := item_of(kind):
            layout.sequences.append((name, layout.size, item))
            layout.format += f"{2 * WORD}x"
        else:
            inner = layout_of(kind)
            layout.numbers += [f"{name}.{path}" for path in inner.numbers]
            layout.sequences += [
                (f"{name}.{path}", layout.size + at, item) for path, at, item in inner.sequences
            ]
            layout.format += inner.format
        layout.size = struct.calcsize("=" + layout.format)
    return layout


class Image:
    """A copy of `root` in flat memory, which lasts as long as this object."""

    def __init__(self, root: Any) -> None:
        self._blocks: list[Any] = []
        self.address = self._objects([root], type(root))

    def _objects(self, objects: list[Any], kind: type) -> int:
        layout = layout_of(kind)
        pack, numbers, sequences = layout.access
        block = array("Q", bytes(layout.size * len(objects)))
        for index, each in enumerate(objects):
            start = index * layout.size
            pack(block, start, *numbers(each)[:-2])
            for fetch, offset, item in sequences:
                if length := len(items := fetch(each)):
                    word = (start + offset) // WORD
                    block[word], block[word + 1] = self._items(items, item), length
        self._blocks.append(block)
        return block.buffer_info()[0]

    def _items(self, items: Any, kind: Any) -> int:
        if isinstance(items, np.ndarray):
            if items.dtype != kind or items.ndim != 1 or not items.flags.c_contiguous:
                raise TypeError(f"compiled code needs a flat array of {kind.__name__}")
            self._blocks.append(items)
            return items.ctypes.data
        if kind is not np.uint8 and not is_number(kind):
            return self._objects(items, kind)
        self._blocks.append(block := array("B" if kind is np.uint8 else _CODES[kind], items))
        return block.buffer_info()[0]
