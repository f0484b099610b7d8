"""A recorded sequence of delivered and lost beacons."""

from __future__ import annotations

import os
import re

import numpy as np

from platoon_cacc.data.tables.cells import FALSE_WORDS, TRUE_WORDS, is_value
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
_WORDS = dict.fromkeys(TRUE_WORDS, 1) | dict.fromkeys(FALSE_WORDS, 0)
_SEQUENCE = re.compile(r"(seq|sequence)( (no|nr|number))?")
_LINK = re.compile(r"(link|receiver|sender|vehicle)( id)?")


def read_loss_pattern(path: str | os.PathLike[str]) -> str:
    """One character per beacon: "1" if it was delivered, "0" if it was lost."""
    sheets = read_sheets(path)
    if len(sheets) == 1 and sheets[0].text and (pattern := _plain_run(sheets[0].text)):
        return pattern
    table = table_in(sheets, str(path))
    index, true_means_delivered = _flag_column(table)
    links = [i for i, name in enumerate(table.names) if _LINK.fullmatch(name.words)]
    counters = [i for i, name in enumerate(table.names) if _SEQUENCE.fullmatch(name.words)]
    # A row with any value is a beacon, so that a blank flag is an error and not a skipped beacon.
    key = next((i for i in range(len(table.names)) if any(map(is_value, table.sample(i)))), index)
    column = table.gather([key, index, *links, *counters])
    for link in map(column, links):
        labels = link.mapped(str)
        link.refuse(labels != labels[0], "is a second link; keep the rows of one")
    for counter in map(column, counters):
        skips = np.append(False, np.diff(counter.numbers(TIME, rising=True)[0]) != 1)
        counter.refuse(skips, "does not follow the number above; every beacon needs one row")
    if skipped := [note for note in table.notes if "with nothing in" in note]:
        raise table.error(f"every beacon needs a value, but it has {skipped[0]}")
    truth = column(index).mapped(_truth)
    column(index).refuse(truth < 0, "is not 1, 0, true or false")
    return "".join(np.where(truth == true_means_delivered, "1", "0"))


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
    matches = (_FLAG.fullmatch(name.words) for name in table.names)
    found = [(i, bool(match["delivered"])) for i, match in enumerate(matches) if match]
    if not found and _INVERTED.search(table.sheet.text):
        raise table.error(
            "says that it uses 1 for a lost beacon; make its first line the word lost, "
            "with one value on each line below"
        )
    if not table.has_header and not table.titles and len(table.names) == 1:
        return 0, True
    if len(found) == 1 or sorted(delivered for _, delivered in found) == [False, True]:
        return found[0]
    if found:
        labels = ", ".join(table.label(i) for i, _ in found)
        raise table.error(f"several columns hold losses ({labels}); keep one")
    raise table.error(
        "expected a run of 1 (delivered) and 0 (lost), or a table with a column "
        "called delivered, received, lost or dropped"
    )


def _truth(cell: str) -> int:
    """1 or 0, and -1 for anything else."""
    digit = re.fullmatch(r"([01])([.,]0*(e\+0+)?)?", cell.lower())
    return int(digit[1]) if digit else _WORDS.get(cell.lower(), -1)
