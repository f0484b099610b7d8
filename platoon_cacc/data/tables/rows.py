"""A choice of rows: one trip, one lane, some cars, a span of time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress

import numpy as np

from platoon_cacc.core.words import count
from platoon_cacc.data.tables.cells import Column, label_of, shown, some
from platoon_cacc.data.tables.table import Table


def gather_rows(
    table: Table, indices: Sequence[int], choice: str, keep_blank: bool
) -> Callable[[int], Column]:
    """As `Table.gather`, for the rows that `choice` names. A bare column must hold one value."""
    parts = [each.partition("=") for each in choice.split(";") if each.strip()]
    conditions = [(table.named(name, "--rows"), wanted.strip("= ")) for name, _, wanted in parts]
    column = table.gather([*indices, *(index for index, _ in conditions)], keep_blank)
    kept = np.ones(len(column(indices[0]).lines), bool)

    def chosen(index: int) -> Column:
        whole = column(index)
        return table.column(index, list(compress(whole.cells, kept)), whole.lines[kept])

    for index, wanted in conditions:
        values = chosen(index).labels()
        kept &= column(index).mapped(partial(_fits, wanted=wanted))
        if not kept.any() or (not wanted and len(values) > 1):
            example = shown(f"{table.names[index].text or index + 1}={values[0]}")
            lack = f", but not {shown(wanted)}" if wanted else ""
            raise table.error(
                f"{table.label(index)} holds {some(values)}{lack}; choose with --rows {example}"
            )
    if kept.all():
        return column
    table.notes.append(f"{count(np.sum(~kept), 'row')} left out by --rows")
    return chosen


def _fits(label: str, wanted: str) -> bool:
    if span := re.fullmatch(r"(-?\d+(?:\.\d+)?)?\.\.(-?\d+(?:\.\d+)?)?", wanted):
        number = re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", label.lower().replace(",", "."))
        low, high = float(span[1] or "-inf"), float(span[2] or "inf")
        return number is not None and low <= float(number[0]) <= high
    return not wanted or label in map(label_of, wanted.split(","))
