"""Decompression that gives back what precedes a cut, where the usual calls give nothing."""

from __future__ import annotations

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_PIECE_BYTES = 1 << 16  # below zstd's block size, so that a cut loses only the block it falls in


def decompress(data: bytes, method: str, limit_bytes: int = -1) -> bytes:
    """As much as can be unpacked of one frame. Raises ValueError if the frame is corrupt."""
    if method == "lz4":
        from lz4.frame import LZ4FrameDecompressor

        try:
            return bytes(LZ4FrameDecompressor().decompress(data, limit_bytes))
        except RuntimeError as error:
            raise ValueError(error) from error
    zstd = _zstd()
    try:
        return bytes(zstd.ZstdDecompressor().decompress(data, limit_bytes))
    except zstd.ZstdError as error:
        raise ValueError(error) from error


def unpack_file(source: Path, target: Path) -> bool:
    """Unpacks a zstd file as far as it goes, and says whether that was to its end."""
    zstd = _zstd()
    with zstd.open(source) as packed, target.open("wb") as unpacked:
        try:
            while piece := packed.read1(_PIECE_BYTES):
                unpacked.write(piece)
        except (EOFError, zstd.ZstdError):
            return False
    return True


def _zstd() -> ModuleType:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
