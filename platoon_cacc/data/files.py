"""Writes a file in one step, so that a failure leaves what was there, and keeps text as text."""

from __future__ import annotations

import filecmp
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from platoon_cacc.core.errors import InputError

_TEXT_MARK = "'"


@contextmanager
def replacing(path: Path, *, keep: bool = True) -> Iterator[BinaryIO]:
    """A file that becomes `path` once it is whole.

    With `keep`, whatever else `path` holds by then is first renamed: report.html to report.1.html,
    the next time to report.2.html, and so on. Without it, a device or a pipe is written through.
    """
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        if path.exists() and not path.is_file():
            if keep:
                raise InputError(f"{path}: cannot be written: it is not a plain file")
            with path.open("wb") as file:
                yield file
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
            if keep and path.exists() and not filecmp.cmp(path, partial, shallow=False):
                names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
                path.rename(next(name for name in names if not os.path.lexists(name)))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_text(path: str | Path, text: str) -> None:
    with replacing(Path(path), keep=False) as file:
        file.write(text.encode())


def guarded(cell: str) -> str:
    """The text of a CSV cell, marked if a spreadsheet would take it for a formula."""
    risky = cell.startswith(("\t", "\r", _TEXT_MARK)) or cell.lstrip().startswith(tuple("=+-@"))
    return _TEXT_MARK * risky + cell


def unguarded(cell: str) -> str:
    return cell.removeprefix(_TEXT_MARK)
