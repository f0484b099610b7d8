"""Finds where the data starts, and which of the rows above it name the columns."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from platoon_cacc.data.formats import Row
from platoon_cacc.data.tables.cells import clean, is_blank, is_number, is_value
from platoon_cacc.data.tables.names import Name, promise
from platoon_cacc.data.tables.sources import SPACES
from platoon_cacc.data.units import LENGTH, SPEED, TIME, normalise

COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)[#%/]*\s*")
_BETWEEN_NAMES = (r"\t+", ";", ",", r"\s{2,}", r"(?<=[)\]])[\s,;]+")  # the last: after a unit


@dataclass(frozen=True)
class Header:
    names: list[str]  # one for each column; empty if the table has no header
    titles: list[list[str]]  # the other rows above the data
    data: list[Row]  # the rows of the sample from the first row of data on
    width: int  # of a usual row of data


def tidy(cells: list[str]) -> list[str]:
    """Cleaned cells, without the empty ones at the end."""
    cells = [clean(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(sample: list[Row], delimiter: str) -> Header | None:
    """`sample` is the first rows, tidied, none of them empty. None if there is no data in it."""
    start = _first_row_of_data([cells for _, cells in sample])
    if start is None:
        return None
    widths = Counter(len(cells) for _, cells in sample[start:] if any(map(is_value, cells)))
    width = max(widths, key=lambda each: (widths[each], each))
    above = [_uncommented(cells) for _, cells in sample[:start]]
    fitted = [_fit(cells, width, delimiter) for cells in above]
    ranks = [_rank(cells, width) for cells in fitted]
    if not any(ranks):
        return Header([], above, sample[start:], width)

    at = max(range(start), key=lambda i: (ranks[i], i))
    names, used = fitted[at], {at}
    for i in range(max(at - 1, 0), start):
        if i > at and any(map(is_value, above[i])) and not COMMENT.match(sample[i][1][0]):
            start = i  # data with a fault in it, which is reported later
            break
        if i != at and _is_units(fitted[i], len(names)):
            pairs = zip_longest(names, fitted[i], fillvalue="")
            names = [_with_unit(name, unit) for name, unit in pairs]
            used.add(i)
    titles = [cells for i, cells in enumerate(above[:start]) if i not in used]
    return Header([" ".join(name.split()) for name in names], titles, sample[start:], width)


def _first_row_of_data(rows: list[list[str]]) -> int | None:
    kinds = [
        {}
        if COMMENT.match(row[0])
        else {i: is_value(cell) for i, cell in enumerate(row[:200]) if not is_blank(cell)}
        for row in rows
    ]
    # Most rows are data, so the commonest pattern of values and text is that of the data.
    patterns = Counter(tuple(i for i in kind if kind[i]) for kind in kinds[::-1])
    del patterns[()]
    if not patterns:
        return None
    usual = max(patterns, key=lambda each: patterns[each] * min(len(each), 2) ** 2)
    start = next(i for i, kind in enumerate(kinds) if all(kind.get(j) for j in usual))
    below = rows[start + 1][:200] if start + 2 < len(rows) else []
    is_header = promise([Name(cell) for cell in below]) == 2 and not any(map(is_value, below))
    if is_header and below not in rows[:start]:
        return start + 2  # that was one row of facts about the drive, above the table
    # Earlier rows with blanks or faults are data too, back to one that starts with a word.
    for i in range(start - 1, -1, -1):
        if all(map(is_blank, rows[i])):
            start = i
        elif filled := [kinds[i][j] for j in usual if j in kinds[i]]:
            if not filled[0] or (len(rows[i]) == 1 < len(usual) and not is_number(rows[i][0])):
                break
            start = i
    return start


def _uncommented(cells: list[str]) -> list[str]:
    mark = COMMENT.match(cells[0])
    return [cells[0][mark.end() :], *cells[1:]] if mark else cells


def _fit(cells: list[str], width: int, delimiter: str) -> list[str]:
    """Splits a header that is not delimited as its data is."""
    filled = [cell for cell in cells if cell]
    if delimiter == "," and len(cells) > width > 1:  # perhaps "Time, s,Speed, mph"
        joined = "".join((", " if _is_bare_unit(c) else "\0") + c for c in cells).split("\0")
        return joined[1:] if len(joined) == width + 1 and not joined[0] else cells
    if width == 1 or (delimiter != SPACES and len(filled) > 1):
        return cells
    text = " ".join(filled)
    words = [word for word in re.split(r"[\s,;]+(?![\s(\[])(?![^(\[]*[)\]])", text) if word]
    ways = [re.split(mark, text) for mark in _BETWEEN_NAMES]
    for parts in (*ways, _split_after_time(text), words):
        if len(parts) == width and all(Name(part).stem or len(parts) == 2 for part in parts):
            return [part.strip(" ,;") for part in parts]
    return filled if _is_units(filled, width) else [text]


def _is_bare_unit(cell: str) -> bool:
    return bool(Name(cell).words) and not Name(cell).stem


def _split_after_time(text: str) -> list[str]:
    """Parts "Test Time, secs Target Speed, mph" where the time and its unit end."""
    words = text.split()
    for cut in range(len(words) - 1, 0, -1):
        left, right, last = " ".join(words[:cut]), " ".join(words[cut:]), Name(words[cut - 1])
        is_end = last.time_rank is not None and Name(left).time_rank is not None
        if is_end and Name(right).speed_rank is not None:
            return [left, right]
    return [text]


def _rank(cells: list[str], width: int) -> int:
    """How much a row looks like the header; 0 if it cannot be."""
    names = [Name(cell) for cell in cells[:200] if cell and not is_value(cell)]
    known, fits = promise(names), len(cells) >= width
    is_setting = len(names) < sum(map(bool, cells[:200])) and not known  # and its value
    if not any(name.words for name in names) or is_setting:
        return 0
    if not fits and (known < 2 or len(cells) < 2):
        return 0
    return 1 if _is_units(cells, width) else 2 + 2 * known + fits


def _is_units(cells: list[str], width: int) -> bool:
    def is_unit(cell: str) -> bool:
        taken = [quantity.take(normalise(cell)) for quantity in (SPEED, TIME, LENGTH)]
        return any(found and not re.search(r"[^\W\d]{3}", rest) for found, rest in taken)

    filled = [cell for cell in cells[:200] if not is_blank(cell)]
    units = [cell for cell in filled if is_unit(cell)]
    others = [Name(cell) for cell in filled if cell not in units]
    wordy = sum(len(name.stem) > 7 for name in others)  # more than "percent" or "deg c"
    names = any(name.stem in ("t", "v", "time", "speed") for name in map(Name, filled))
    return min(width, 2) <= len(cells) and len(units) > 2 * wordy and not names


def _with_unit(name: str, unit: str) -> str:
    return name if is_blank(unit) else f"{name} [{unit.strip('[]()')}]".strip()
