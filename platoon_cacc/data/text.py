"""The one place where a user's text file is turned into a string."""

from __future__ import annotations

import codecs
import os
import re

from platoon_cacc.core.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Which of every four bytes are zero when the text is mostly ASCII.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_BINARY_FORMATS = (
    (b"PK\x03\x04", "a zip archive or an office document"),
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Office file; save it as .xlsx or CSV"),
    (b"\x1f\x8b", "gzip-compressed; unpack it first"),
    (b"%PDF-", "a PDF"),
    (b"MATLAB 5.0 MAT", "a MATLAB file"),
    (b"MATLAB 7.3 MAT", "a MATLAB file"),
    (b"#ROSBAG V", "a ROS 1 bag"),
    (b"\x89MCAP", "a rosbag"),
    (b"SQLite format 3", "an SQLite database or a rosbag"),
)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def read_bytes(path: str | os.PathLike[str], limit_bytes: int) -> bytes:
    """The file's content, or an InputError that says why it cannot be had."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder, not a file")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_bytes
            data = b"" if too_large else file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes / 1e6:.3g} MB")
    return data


def read_text(path: str | os.PathLike[str], limit_bytes: int) -> str:
    """The file as text, with no byte-order mark and with "\\n" for every line ending."""
    return decode(read_bytes(path, limit_bytes), path)


def decode(data: bytes, path: str | os.PathLike[str]) -> str:
    """Decodes UTF-8, -16 or -32, and takes anything else as Windows-1252.

    Every legacy code page spells digits, separators and English words as ASCII does, so a wrong
    guess among them can garble a name or a comment but never a number.
    """
    for magic, what in _BINARY_FORMATS:
        if data.startswith(magic):
            raise InputError(f"{path}: not a text file: it is {what}")
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path}: not valid {encoding.upper()} text at byte {error.start}"
            ) from None
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Joined files keep a mark in the middle. DOS ends a file with Ctrl-Z, a power cut with zeros.
    text = text.replace("\ufeff", "").replace("\x1a\r\n", "").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}: not a text file: line {line} holds binary data")
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    lanes = [data[start:4096:4] for start in range(4)]
    a, b, c, d = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_PATTERNS.get((a, b, c, d))
