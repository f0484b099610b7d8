"""Writes an analysis's files, and keeps any that were there before."""

from __future__ import annotations

import filecmp
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from platoon_cacc.core.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that becomes `path` once it is whole.

    If `path` holds something else by then, that is first renamed: report.html to report.1.html,
    the next time to report.2.html, and so on.
    """
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot be written: it is not a plain file")
        try:
            with partial.open("wb") as file:
                yield file
            if path.exists() and not filecmp.cmp(path, partial, shallow=False):
                names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
                path.rename(next(name for name in names if not os.path.lexists(name)))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
