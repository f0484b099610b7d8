"""MATLAB files. Numeric variables and fields of one length make one sheet."""

from __future__ import annotations

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats.sheet import Row, Sheet, check_size, headed_sheet, needed

_HDF5 = b"\x89HDF"
_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of an element that zlib packed
_BATCH_CELLS = 100_000
_TIME_FIELD = re.compile(r"\.(t|time\w*)$", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D+)(\d{1,9})")
_OBJECTS = "objects such as a table or a timeseries are not read: save a struct, or use writetable"

Group = dict[str, Array]  # matrices of one length, by name
Found = Iterator[tuple[str, Array | None]]  # a dotted name, and its numbers or None for an object


def read_matlab(data: bytes, source: str) -> list[Sheet]:
    try:
        found = list((_hdf5 if data.startswith(_HDF5, 512) else _classic)(data, source))
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever a damaged file causes
        raise InputError(f"{source}: not a readable MATLAB file ({str(error)[:100]})") from None
    arrays = {name: each for name, each in found if each is not None}
    # A struct with a time of its own is a sheet of its own, so that it can be one car's.
    timed = {name.partition(".")[0] for name in arrays if _TIME_FIELD.search(name)}
    groups: dict[tuple[str, int], Group] = {}
    for name, each in arrays.items():
        if each.dtype.kind in "biuf" and each.size > 1 and each.squeeze().ndim <= 2:
            matrix = np.atleast_2d(each.squeeze())
            matrix = matrix.T if matrix.shape[0] < matrix.shape[1] else matrix
            top, _, rest = name.partition(".")
            key = top if top in timed else "", len(matrix)
            groups.setdefault(key, {})[rest if key[0] else name] = matrix
    has_objects = len(arrays) < len(found)
    if not groups:
        raise InputError(f"{source}: holds no vector of numbers" + f"; {_OBJECTS}" * has_objects)
    sheets = []
    for top, length, group in _parted(groups):
        check_size(source, rows=length, columns=sum(each.shape[1] for each in group.values()))
        header = [
            name + (f"_{i + 1}" if each.shape[1] > 1 else "")
            for name, each in group.items()
            for i in range(each.shape[1])
        ]
        name, rows = top or next(iter(group)), partial(_rows, list(group.values()), len(header))
        is_bare_matrix = len(group) == 1 < len(header)
        sheets.append(Sheet(name, rows) if is_bare_matrix else headed_sheet(name, header, rows))
        sheets[-1].notes.extend([_OBJECTS] * has_objects)
    return sheets


def _parted(groups: dict[tuple[str, int], Group]) -> Iterator[tuple[str, int, Group]]:
    """Longest first, but recordings with numbered times, as time{i} and vel{i}, by their number.

    Where those differ in length, two of one length are so by chance, and stay apart.
    """
    loose = {
        name: len(each)
        for (top, _), group in groups.items()
        if not top
        for name, each in group.items()
    }
    found = [match for name in loose if (match := _NUMBERED.fullmatch(name))]
    lengths: dict[str, set[int]] = {}
    for match in found:
        lengths.setdefault(match[1], set()).add(loose[match[0]])
    uneven = [match for match in found if len(lengths[match[1]]) > 1]
    timed = {match[2] for match in uneven if _TIME_FIELD.search(f".{match[1].rstrip('_')}")}
    owner = {match[0]: int(match[2]) for match in uneven if match[2] in timed}
    parts = []
    for (top, length), group in groups.items():
        for number in {owner[name] for name in group if name in owner and not top} or {-1}:
            own = {name: each for name, each in group.items() if owner.get(name) == number}
            shared = {name: each for name, each in group.items() if top or name not in owner}
            parts.append((number, top, length, own | shared))
    return (part[1:] for part in sorted(parts, key=lambda part: (part[0], -part[2])))


def _rows(matrices: list[Array], width: int) -> Iterator[Row]:
    step = max(_BATCH_CELLS // width, 1)
    for start in range(0, len(matrices[0]), step):
        columns = [column for each in matrices for column in each[start : start + step].T.tolist()]
        for line, values in enumerate(zip(*columns, strict=True), start=start + 1):
            yield line, list(map(str, values))


def _classic(data: bytes, source: str) -> Found:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB"):
        _check_unpacked_size(data, source)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which are reported below
        variables = loadmat(io.BytesIO(data))
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _leaves(name, value)


def _leaves(name: str, value: Any) -> Found:
    if type(value).__name__ == "MatlabOpaque":
        yield name, None
    elif isinstance(value, np.ndarray) and (value.dtype.names or value.dtype == object):
        for i, element in enumerate(value.flat):
            own = f"{name}{i + 1}" if value.size > 1 else name
            for field in value.dtype.names or ():
                yield from _leaves(f"{own}.{field}", element[field])
            if not value.dtype.names:
                yield from _leaves(own, element)
    elif isinstance(value, np.ndarray):
        yield name, value


def _check_unpacked_size(data: bytes, source: str) -> None:
    """Unpacks each variable once without keeping it, since the library sets no limit."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    at, size = _HEADER_BYTES, len(data)
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        start, at, unpacker = at + 8, at + 8 + length, zlib.decompressobj()
        for piece in range(start, min(at, len(data)), 16_384) if kind == _COMPRESSED else ():
            packed = data[piece : min(piece + 16_384, at)]
            size += len(unpacker.decompress(packed)) - len(packed)
            check_size(source, size)


def _hdf5(data: bytes, source: str) -> Found:
    h5py = needed("h5py", "a MATLAB 7.3 file", source)
    size = 0

    def leaves(name: str, node: Any) -> Found:
        nonlocal size
        size += 1000  # bounds a file whose references go round
        check_size(source, size)
        if "MATLAB_object_decode" in node.attrs:
            yield name, None
        elif isinstance(node, h5py.Group):
            for key in node:
                # Links and external data would read other files.
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from leaves(f"{name}.{key}".lstrip("."), node[key])
        elif not (node.external or node.is_virtual or "MATLAB_empty" in node.attrs):
            size += node.nbytes
            check_size(source, size)
            if h5py.check_ref_dtype(node.dtype):
                # A struct array keeps each field as references, and so has no class of its own.
                owner, dot, field = name.rpartition(".")
                parts = (name, "") if "MATLAB_class" in node.attrs else (owner, dot + field)
                for i, reference in enumerate(node[()].flat):
                    yield from leaves(str(i + 1).join(parts), node.file[reference])
            elif node.attrs.get("MATLAB_class") not in (b"char", "char"):
                yield name, np.asarray(node[()]).T

    with h5py.File(io.BytesIO(data), "r") as file:
        yield from leaves("", file)
