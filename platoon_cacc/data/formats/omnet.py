"""OMNeT++ output vectors. Each kind of module that records a speed is a sheet."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats.sheet import Row, Sheet, check_size, headed_sheet

_WORD = r'("[^"\n]*"|\S+)'
_DECLARATION = re.compile(
    rf"^vector[ \t]+(\d+)[ \t]+{_WORD}[ \t]+{_WORD}[ \t]*([ETV]*).*((?:\nattr .*)*)", re.MULTILINE
)
_SAMPLE = re.compile(r"^(\d+)[ \t]+(.*)", re.MULTILINE)
_SPEED = re.compile(r"speed|veloc", re.IGNORECASE)


@dataclass
class _Kind:
    """Modules that differ only in their numbers, as node[0].appl and node[1].appl do."""

    columns: dict[str, int] = field(default_factory=dict)
    vectors: dict[str, tuple[str, int, str]] = field(default_factory=dict)  # car, column, fields


def read_vectors(text: str, source: str) -> list[Sheet]:
    if text.count("\nrun ") > 1:
        raise InputError(f"{source}: OMNeT++ vectors of several runs; keep one run in a file")
    kinds: dict[str, _Kind] = {}
    for number, module, name, fields, attributes in _DECLARATION.findall(text):
        module, name = module.strip('"'), name.strip('"').removesuffix(":vector")
        if unit := re.search(r"\nattr unit +\"?([^\s\"]+)", attributes):
            name += f" [{unit[1]}]"
        kind = kinds.setdefault(re.sub(r"\[\d+\]", "[*]", module.partition(".")[2]), _Kind())
        car = re.search(r"[^.]*\[\d+\]", module)
        column = kind.columns.setdefault(name, len(kind.columns))
        kind.vectors[number] = car[0] if car else module, column, fields or "TV"
    sheets = [
        headed_sheet(
            name, ["time [s]", "module", *kind.columns], partial(_rows, text, kind, source)
        )
        for name, kind in sorted(kinds.items(), key=lambda each: -len(each[1].columns))
        if any(map(_SPEED.search, kind.columns))
    ]
    if not sheets:
        raise InputError(f"{source}: an OMNeT++ result file, but with no vector of speeds")
    return sheets


def _rows(text: str, kind: _Kind, source: str) -> Iterator[Row]:
    """One row for each car and time, numbered by the line of its first value."""
    rows: dict[tuple[str, str], Row] = {}
    line, at = 1, 0
    for sample in _SAMPLE.finditer(text):
        if vector := kind.vectors.get(sample[1]):
            car, column, fields = vector
            line, at = line + text.count("\n", at, sample.start()), sample.start()
            if len(values := sample[2].split()) != len(fields) or not {"T", "V"} <= set(fields):
                if sample.end() == len(text):
                    break  # the simulation was stopped in the middle of a line
                raise InputError(f"{source}: line {line} does not fit its OMNeT++ vector")
            time = values[fields.index("T")]
            if (car, time) not in rows:
                rows[car, time] = line, [time, car, *[""] * len(kind.columns)]
                if len(rows) % 1000 == 0:
                    check_size(source, rows=len(rows), columns=len(kind.columns))
            rows[car, time][1][2 + column] = values[fields.index("V")]
    yield from rows.values()
