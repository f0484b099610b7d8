"""Unpacks a file, and turns each format that is not delimited text into rows of cells."""

from __future__ import annotations

import gzip
import io
import os
import re
import zlib

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats.markup import read_xml
from platoon_cacc.data.formats.matlab import read_matlab
from platoon_cacc.data.formats.omnet import read_vectors
from platoon_cacc.data.formats.parquet import read_parquet
from platoon_cacc.data.formats.sheet import LIMIT_BYTES, Row, Sheet, check_size
from platoon_cacc.data.formats.workbook import read_workbook
from platoon_cacc.data.text import decode, read_bytes

__all__ = ["Row", "Sheet", "check_size", "sheets_or_text"]

_GZIP = b"\x1f\x8b"


def sheets_or_text(path: str | os.PathLike[str]) -> list[Sheet] | str:
    """Goes by content, since a name ending in .csv or .xls says little."""
    data, source = read_bytes(path, LIMIT_BYTES), str(path)
    if data.startswith(_GZIP):
        data = _unpacked(data, source)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, source)
    if data.startswith(b"PAR1"):
        return read_parquet(data, source)
    # Version 4 has no mark of its own, but starts with a small whole number.
    is_version_4 = source.lower().endswith((".mat", ".mat.gz")) and data[:4].count(0) > 1
    if re.match(rb"MATLAB \d\.\d MAT", data) or is_version_4:
        return read_matlab(data, source)
    text = decode(data, path)
    del data
    check_size(source, rows=text.count("\n"))
    if re.match(r"\s*<[?!a-zA-Z]", text):
        return read_xml(text, source)
    if re.match(r"\s*(\{\s*\"|\[\s*[\[{])", text):
        raise InputError(f"{path}: this is JSON, not a table; save it as CSV")
    if re.match(r"\s*(file \d.*\n)?version \d\s+run ", text):
        return read_vectors(text, source)
    return text


def _unpacked(data: bytes, source: str) -> bytes:
    """Counts before it keeps, so that a file past the limit takes no memory."""
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while file.read(1 << 22):
                check_size(source, file.tell())
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: a gzip file that is damaged or cut short ({error})") from None
