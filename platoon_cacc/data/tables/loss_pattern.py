"""A recorded sequence of delivered and lost beacons."""

from __future__ import annotations

import os
import re

import numpy as np

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.cells import FALSE_WORDS, TRUE_WORDS, Column, clean, is_value
from platoon_cacc.data.tables.header import COMMENT
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.tables.sources import read_sheets
from platoon_cacc.data.tables.table import Table, table_in
from platoon_cacc.data.units import TIME

# The whole name must say it: under a title such as "Loss pattern", 1 could mean either.
_FLAG = re.compile(
    r"(?:(?:is|was|packet|beacon|message|msg) )*"
    r"(?:(?P<delivered>delivered|received)|lost|loss|dropped|drop)(?: flag| bool| \d+)*"
)
_INVERTED = re.compile(
    r"\b1 ?(?:=|:|is|means|for)? ?(?:a |packet |beacon )*(?:lost|loss|drop)"
    r"|\b0 ?(?:=|:|is|means|for)? ?(?:delivered|received)",
    re.IGNORECASE,
)
_SEQUENCE = re.compile(r"(seq|sequence)( (no|nr|number))?")
_LINK = re.compile(r"(link|receiver|sender|vehicle)( id)?")


def read_loss_pattern(path: str | os.PathLike[str]) -> str:
    """One character per beacon: "1" if it was delivered, "0" if it was lost."""
    sheets = read_sheets(path)
    if len(sheets) == 1 and sheets[0].text and (pattern := _plain_run(sheets[0].text)):
        return pattern
    table = table_in(sheets, str(path))
    if not any(_FLAG.fullmatch(name.words) for name in table.names) and _INVERTED.search(
        sheets[0].text
    ):
        raise InputError(
            f"{path}: says that it uses 1 for a lost beacon; make its first line the word lost, "
            "with one value on each line below"
        )
    index, true_means_delivered = _flag_column(table)
    checks = [
        i
        for i, name in enumerate(table.names)
        if _SEQUENCE.fullmatch(name.words) or _LINK.fullmatch(name.words)
    ]
    # A row with any value is a beacon, so that a blank flag is an error and not a skipped beacon.
    key = next((i for i in range(len(table.names)) if any(map(is_value, table.sample(i)))), index)
    _, flags, *others = table.read([key, index, *checks])
    for i, column in zip(checks, others, strict=True):
        (_check_one_link if _LINK.fullmatch(table.names[i].words) else _check_sequence)(column)
    if skipped := [note for note in table.notes if "with nothing in" in note]:
        raise InputError(f"{path}: every beacon needs a value, but it has {skipped[0]}")
    return "".join(
        "01"[_truth(flags, row) == true_means_delivered] for row in range(len(flags.cells))
    )


def _plain_run(text: str) -> str | None:
    """Digits alone, in one row or one column. A block of them could be one column per link."""
    if _INVERTED.search(text):
        return None
    lines = text.splitlines()
    if any(_FLAG.fullmatch(Name(line).words) for line in lines[:50] if COMMENT.match(line)):
        return None  # a header, as numpy writes one
    rows = [re.findall(r"[^\s,;\"'\[\]]+", line.partition("#")[0]) for line in lines]
    rows = [row for row in rows if row]
    pattern = "".join(cell for row in rows for cell in row)
    is_block = len(rows) > 1 and any(len(row) > 1 and len(row[0]) == 1 for row in rows)
    return pattern if set(pattern) <= {"0", "1"} and not is_block else None


def _flag_column(table: Table) -> tuple[int, bool]:
    if not table.has_header and not table.titles and len(table.names) == 1:
        return 0, True
    matches = (_FLAG.fullmatch(name.words) for name in table.names)
    found = [(i, bool(match["delivered"])) for i, match in enumerate(matches) if match]
    if len(found) == 1 or sorted(delivered for _, delivered in found) == [False, True]:
        return found[0]
    if found:
        labels = ", ".join(table.label(i) for i, _ in found)
        raise InputError(f"{table.source}: several columns hold losses ({labels}); keep one")
    raise InputError(
        f"{table.source}: expected a run of 1 (delivered) and 0 (lost), or a table with a column "
        "called delivered, received, lost or dropped"
    )


def _truth(column: Column, row: int) -> bool:
    cell = clean(column.cells[row]).lower()
    if cell in TRUE_WORDS or re.fullmatch(r"1([.,]0*(e\+0+)?)?", cell):
        return True
    if cell in FALSE_WORDS or re.fullmatch(r"0([.,]0*(e\+0+)?)?", cell):
        return False
    raise column.error(row, "is not 1, 0, true or false")


def _check_one_link(column: Column) -> None:
    for row, cell in enumerate(column.cells):
        if clean(cell) != clean(column.cells[0]):
            raise column.error(row, "is a second link; keep the rows of one")


def _check_sequence(column: Column) -> None:
    steps = np.diff(column.numbers(TIME, rising=True)[0])
    if len(faults := np.flatnonzero(steps != 1)):
        raise column.error(
            int(faults[0]) + 1, "does not follow the number above; every beacon needs one row"
        )
