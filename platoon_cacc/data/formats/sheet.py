"""What every format hands to the table reader, and the limits that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from platoon_cacc.core.errors import InputError

LIMIT_BYTES = 500_000_000  # unpacked
MAX_LINES = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000  # where a format can hold them in less room than text does

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Sheet:
    name: str  # empty if the format holds only one table
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    text: str = ""
    headed: bool = False  # the first row is known to be the header
    notes: list[str] = field(default_factory=list)


def headed_sheet(name: str, header: Sequence[str], rows: Callable[[], Iterable[Row]]) -> Sheet:
    def with_header() -> Iterator[Row]:
        yield 0, list(header)
        yield from rows()

    return Sheet(name, with_header, headed=True)


def check_size(source: str, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    for value, limit, what in (
        (size / 1e6, LIMIT_BYTES // 10**6, "MB unpacked"),
        (rows, MAX_LINES, "lines"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if value > limit:
            raise InputError(f"{source}: more than the limit of {limit:,} {what}")


def needed(module: str, purpose: str, source: str) -> Any:
    """An optional dependency, or an error that names it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{source}: reading {purpose} needs the {package} package (pip install {package})"
        ) from None
